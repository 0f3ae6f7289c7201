"""The legs that have been cleared, and whether others would keep their distance from them."""

from collections.abc import Iterable
from math import sqrt

from skylease_models.flight.sortie import IN_THE_AIR, Legs, SortieLeg

_MARGIN_M = 1e-3  # So that rounding never takes a gap under the separation.


class Reservations:
    """The legs that each UAV may fly. While it changes course, those are of two flights."""

    def __init__(self, separation_m: float) -> None:
        self.separation_m = separation_m
        self._legs: dict[str, Legs] = {}

    def hold(self, uav: str, legs: Iterable[SortieLeg]) -> None:
        """These take the place of all that the UAV held."""
        self._legs[uav] = [leg for leg in legs if leg.phase in IN_THE_AIR]

    def forget_before(self, time_s: float) -> None:
        kept = {uav: [x for x in legs if x.end_s >= time_s] for uav, legs in self._legs.items()}
        self._legs = {uav: legs for uav, legs in kept.items() if legs}

    def is_clear(self, uav: str, legs: Iterable[SortieLeg]) -> bool:
        least_m = self.separation_m + _MARGIN_M
        return not any(
            closest_m(leg, theirs) < least_m
            for leg in legs
            if leg.phase in IN_THE_AIR
            for other, held in self._legs.items()
            if other != uav
            for theirs in held
            if theirs.start_s <= leg.end_s and leg.start_s <= theirs.end_s
        )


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
