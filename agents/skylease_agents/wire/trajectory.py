"""Where a UAV is at any time, and with how much battery, from the telemetry that it last sent.

A `telemetry` message begins a course, along which the position and the battery change linearly.
"""

from math import inf
from typing import NamedTuple

from skylease_models.flight.model import FlightModel
from skylease_models.flight.routing import between
from skylease_protocol.fields import Point3
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.world import Craft, UavSetup


class Snapshot(NamedTuple):
    position_m: Point3
    battery_j: float
    spent_j: float


def parked(setup: UavSetup) -> Telemetry:
    """The course of a UAV that has done nothing yet."""
    return Telemetry(
        at_s=0.0,
        state="idle",
        position_m=setup.position_m,
        battery_j=setup.battery_j,
        draw_w=0.0,
        spent_j=0.0,
    )


def course_end_s(course: Telemetry, craft: Craft) -> float:
    """When a leg arrives or a recharge is full. Other courses never end by themselves."""
    if course.arrives_s is not None:
        return course.arrives_s
    if course.target_m is not None:
        return FlightModel(craft).leg(course.position_m, course.target_m, course.at_s).end_s
    if course.draw_w < 0:
        battery = FlightModel(craft).battery
        return course.at_s + battery.time_to_fill_s(course.battery_j, -course.draw_w)
    return inf


def project(course: Telemetry, craft: Craft, time_s: float) -> Snapshot:
    """The UAV at a time on this course."""
    if course.target_m is None and course.draw_w == 0:
        return Snapshot(course.position_m, course.battery_j, course.spent_j)
    end_s = course_end_s(course, craft)
    elapsed_s = max(0.0, min(time_s, end_s) - course.at_s)
    position_m = course.position_m
    if course.target_m is not None:
        share = 1.0 if time_s >= end_s else elapsed_s / (end_s - course.at_s)
        position_m = between(position_m, course.target_m, share)
    used_j = course.draw_w * elapsed_s
    battery_j = min(course.battery_j - used_j, craft.battery_j)
    return Snapshot(position_m, battery_j, course.spent_j + max(0.0, used_j))
