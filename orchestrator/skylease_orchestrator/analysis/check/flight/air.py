"""The wind that a segment meets, and the least power that it takes, by formulas of our own."""

from bisect import bisect_right
from collections.abc import Iterator
from math import hypot, inf
from typing import NamedTuple

from skylease_orchestrator.analysis.check.flight.segment import TrackSegment
from skylease_orchestrator.analysis.check.flight.tracks import UavTrack
from skylease_orchestrator.analysis.check.rule import SLACK
from skylease_protocol.airspace import Wind

_GRAVITY_MPS2 = 9.8
# Airspeed lowers a rotor's induced power, but not its blades', its motors' or its avionics'.
_LEAST_SHARE = 0.8


class Exposure(NamedTuple):
    """A part of a segment in one row of the wind table, at the worse of its two heights."""

    start_s: float
    duration_s: float
    wind_mps: float
    through_air_m: float
    """How far it moves through the air, on the level."""


def exposures(segment: TrackSegment, wind: Wind | None) -> Iterator[Exposure]:
    rows, height_m = (wind.rows, wind.height_m) if wind else (((0.0, 0.0, 0.0),), None)
    index = max(0, bisect_right(rows, segment.start_s, key=lambda row: row[0]) - 1)
    start_s = segment.start_s
    while start_s < segment.end_s:
        (_, east_mps, north_mps), index = rows[index], index + 1
        end_s = min(segment.end_s, rows[index][0] if index < len(rows) else inf)
        if (duration_s := end_s - start_s) > SLACK:
            (x, y, z), (to_x, to_y, to_z) = segment.position_m(start_s), segment.position_m(end_s)
            shears = [(max(h, 0.0) / height_m) ** (1 / 7) if height_m else 1.0 for h in (z, to_z)]
            drifts_s = [shear * duration_s for shear in shears]
            air_m = max(hypot(to_x - x - east_mps * s, to_y - y - north_mps * s) for s in drifts_s)
            yield Exposure(start_s, duration_s, hypot(east_mps, north_mps) * max(shears), air_m)
        start_s = end_s


def least_energy_j(segment: TrackSegment, track: UavTrack, wind: Wind | None) -> float:
    """To stay up and to climb: the hover power in still air, and the work against gravity."""
    craft, rise_m = track.craft, max(0.0, segment.end_m[2] - segment.start_m[2])
    moving_w = _LEAST_SHARE * min(craft.hover_w, craft.propulsion_w)
    return track.airframe.mass_kg * _GRAVITY_MPS2 * rise_m + sum(
        each.duration_s * (moving_w if each.through_air_m > 0 else craft.hover_w)
        for each in exposures(segment, wind)
    )
