"""The legs that have been cleared, and whether others would keep their distance from them."""

from collections.abc import Iterable
from math import sqrt
from typing import NamedTuple

from skylease_models.flight.routing import Point
from skylease_models.flight.sortie import IN_THE_AIR, SortieLeg

_MARGIN_M = 1e-3  # So that rounding never takes a gap under the separation.


class _Boxed(NamedTuple):
    """A leg, and two opposite corners of the box round it."""

    leg: SortieLeg
    low_m: Point
    high_m: Point


class Reservations:
    """The legs that each UAV may fly. While it changes course, those are of two flights."""

    def __init__(self, separation_m: float) -> None:
        self.separation_m = separation_m
        self._held: dict[str, list[_Boxed]] = {}

    def hold(self, uav: str, legs: Iterable[SortieLeg]) -> None:
        """These take the place of all that the UAV held."""
        self._held[uav] = _boxed(legs, 0.0)

    def forget_before(self, time_s: float) -> None:
        kept = {uav: [x for x in held if x.leg.end_s >= time_s] for uav, held in self._held.items()}
        self._held = {uav: held for uav, held in kept.items() if held}

    def is_clear(self, uav: str, legs: Iterable[SortieLeg]) -> bool:
        least_m = self.separation_m + _MARGIN_M
        return not any(
            closest_m(leg, theirs) < least_m
            for leg, (west, south, bottom), (east, north, top) in _boxed(legs, least_m)
            for other, held in self._held.items()
            if other != uav
            for theirs, low_m, high_m in held
            if (theirs.start_s <= leg.end_s and leg.start_s <= theirs.end_s)
            and (low_m[2] <= top and bottom <= high_m[2])
            and (low_m[0] <= east and west <= high_m[0])
            and (low_m[1] <= north and south <= high_m[1])
        )


def _boxed(legs: Iterable[SortieLeg], margin_m: float) -> list[_Boxed]:
    """Only those in the air."""
    boxed = []
    for leg in legs:
        if leg.phase in IN_THE_AIR:
            axes = list(zip(leg.start_m, leg.end_m, strict=True))
            west, south, bottom = (min(axis) - margin_m for axis in axes)
            east, north, top = (max(axis) + margin_m for axis in axes)
            boxed.append(_Boxed(leg, (west, south, bottom), (east, north, top)))
    return boxed


def closest_m(one: SortieLeg, other: SortieLeg) -> float:
    """The closest approach of two legs that overlap in time."""
    start_s, end_s = max(one.start_s, other.start_s), min(one.end_s, other.end_s)
    (ax, ay, az), (bx, by, bz) = one.position_m(start_s), other.position_m(start_s)
    x, y, z = ax - bx, ay - by, az - bz
    (ax, ay, az), (bx, by, bz) = one.position_m(end_s), other.position_m(end_s)
    dx, dy, dz = ax - bx - x, ay - by - y, az - bz - z
    squared = dx * dx + dy * dy + dz * dz
    share = min(max(-(x * dx + y * dy + z * dz) / squared, 0.0), 1.0) if squared else 0.0
    return sqrt((x + share * dx) ** 2 + (y + share * dy) ** 2 + (z + share * dz) ** 2)
