"""A UAV's physics. Its course is the telemetry that it last sent, and changes linearly."""

from itertools import pairwise
from math import dist, inf
from typing import NamedTuple

from skylease_models.flight.routing import between, length_m, route
from skylease_protocol.buildings import Skyline
from skylease_protocol.fields import Point3
from skylease_protocol.messages.observation import Telemetry, UavState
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
    """When a flight arrives or a recharge is full. Other courses never end by themselves."""
    if course.target_m is not None:
        return course.at_s + dist(course.position_m, course.target_m) / craft.speed_mps
    if course.draw_w < 0:
        return course.at_s + (craft.battery_j - course.battery_j) / -course.draw_w
    return inf


def project(course: Telemetry, craft: Craft, time_s: float) -> Snapshot:
    """The body at a time on this course."""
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


def flight_s(craft: Craft, skyline: Skyline | None, start_m: Point3, end_m: Point3) -> float:
    """How long a flight takes, over any buildings that are in the way."""
    return length_m(start_m, route(skyline, start_m, end_m)) / craft.speed_mps


def part_way(
    craft: Craft, skyline: Skyline | None, start_m: Point3, end_m: Point3, time_s: float
) -> list[Point3]:
    """The route of a flight that stops after this long."""
    points_m: list[Point3] = []
    for leg in pairwise([start_m, *route(skyline, start_m, end_m)]):
        leg_s = dist(*leg) / craft.speed_mps
        if time_s <= leg_s:
            return [*points_m, between(*leg, time_s / leg_s)]
        points_m.append(leg[1])
        time_s -= leg_s
    return points_m


def turn(
    course: Telemetry,
    craft: Craft,
    time_s: float,
    state: UavState,
    *,
    target_m: Point3 | None = None,
    power_w: float = 0.0,
) -> Telemetry:
    """The course that follows from changing state at this time."""
    body = project(course, craft, time_s)
    draws_w: dict[UavState, float] = {
        "idle": 0.0,
        "moving": craft.propulsion_w,
        "flying": craft.propulsion_w,
        "serving": craft.hover_w + power_w,
        "recharging": (body.battery_j - craft.battery_j) / craft.recharge_s,
    }
    return Telemetry(
        at_s=time_s,
        state=state,
        position_m=body.position_m,
        target_m=target_m,
        battery_j=body.battery_j,
        draw_w=draws_w[state],
        power_w=power_w,
        spent_j=body.spent_j,
    )
