"""The plan behind a bound's `schedule`, as rows."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skylease_data.positions import Plane
from skylease_models.base.arrays import Floats
from skylease_orchestrator.bound.result import Bound, PlannedUav
from skylease_protocol.fields import Point3


class PlanLegRow(NamedTuple):
    """Straight and steady motion, or none. A `charge` and a `swap` are phases too."""

    uav: str
    depot: str | None
    phase: str
    start_s: float
    end_s: float
    start_x_m: float
    start_y_m: float
    start_altitude_m: float
    end_x_m: float
    end_y_m: float
    end_altitude_m: float
    battery_left: float
    """At the end, as a share of a full battery."""


class PlanServiceRow(NamedTuple):
    """One UAV's time on air for one station, from one place."""

    uav: str
    station: str
    label: str
    start_s: float
    end_s: float
    x_m: float
    y_m: float
    altitude_m: float
    lon: float | None
    lat: float | None
    power_w: float
    carrier: int
    carried_bits: float
    """Some may be bits that the station could have carried, and those relieve nothing."""


class PlanMinuteRow(NamedTuple):
    """What the accounts count for one station. `schedule` is all relieved over all excess bits."""

    station: str
    start_s: float
    end_s: float
    excess_bits: float
    relieved_bits: float


def leg_rows(bound: Bound) -> Iterator[PlanLegRow]:
    flight = bound.header.rules.flight
    for uav in bound.uavs:
        depot = flight.depots[uav.setup.depot or 0].name if flight else None
        steps: list[tuple[float, float, str, Point3, Point3]]
        steps = [(leg.start_s, leg.end_s, leg.phase, leg.start_m, leg.end_m) for leg in uav.legs]
        for kind, start_s, end_s, _ in uav.turnarounds:
            before_m = [leg.end_m for leg in uav.legs if leg.start_s < start_s]
            at_m = before_m[-1] if before_m else uav.setup.position_m
            steps.append((start_s, end_s, kind, at_m, at_m))
        times_s, shares = battery_levels(uav)
        for start_s, end_s, phase, start_m, end_m in sorted(steps, key=lambda step: step[:2]):
            left = float(np.interp(end_s, times_s, shares))
            yield PlanLegRow(uav.name, depot, phase, start_s, end_s, *start_m, *end_m, left)


def service_rows(bound: Bound) -> Iterator[PlanServiceRow]:
    labels, origin = {site.name: site.label for site in bound.header.sites}, bound.header.origin
    for uav in bound.uavs:
        for each in uav.services:
            point_m = np.array([each.position_m[:2]])
            lon, lat = Plane(origin).from_metres(point_m)[0].tolist() if origin else (None, None)
            yield PlanServiceRow(
                uav.name,
                each.station,
                labels[each.station],
                each.start_s,
                each.end_s,
                *each.position_m,
                lon=lon,
                lat=lat,
                power_w=each.power_w,
                carrier=each.carrier,
                carried_bits=each.carried_bits,
            )


def minute_rows(bound: Bound) -> Iterator[PlanMinuteRow]:
    """Of the stations that have any excess."""
    for station, excess_bits in bound.excess_bits.items():
        bits = zip(excess_bits.tolist(), bound.relieved_bits[station].tolist(), strict=True)
        for (start_s, end_s), pair in zip(pairwise(bound.edges_s.tolist()), bits, strict=True):
            yield PlanMinuteRow(station, start_s, end_s, *pair)


def battery_levels(uav: PlannedUav) -> tuple[Floats, Floats]:
    """Times, and shares of a full battery. It changes linearly from each to the next."""
    draws = [(leg.start_s, leg.end_s, leg.draw_w) for leg in uav.legs]
    draws += [(each.start_s, each.end_s, each.power_w) for each in uav.services]
    spans_s = [*(draw[:2] for draw in draws), *((t.start_s, t.end_s) for t in uav.turnarounds)]
    times_s = np.unique([0.0, *np.ravel(spans_s)])
    levels_j = np.full(len(times_s), uav.setup.battery_j)
    for start_s, end_s, draw_w in draws:
        levels_j -= draw_w * (times_s.clip(start_s, end_s) - start_s)
    for each in sorted(uav.turnarounds, key=lambda each: each.end_s):
        gain_j = each.battery_j - np.interp(each.end_s, times_s, levels_j)
        levels_j += gain_j * np.interp(times_s, (each.start_s, each.end_s), (0.0, 1.0))
    return times_s, levels_j / uav.setup.craft.battery_j
