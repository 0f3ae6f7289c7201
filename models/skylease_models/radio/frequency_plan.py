"""Carrier assignment for UAVs, which limits co-channel interference.

Stations cannot hear each other. So each has a home carrier, fixed before the run as in an
operator's frequency plan, and knows those of the stations around it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import dist

_SWEEPS = 3
# Distances are floored at this, which caps the interference between two UAVs.
_NEAR_M = 30.0


@dataclass(frozen=True)
class CarrierUse:
    """A carrier that is in use around a place."""

    position_m: tuple[float, float]
    carrier: int


@dataclass(frozen=True)
class FrequencyPlan:
    """A station's own carrier, and its neighbours'."""

    home: int = 0
    neighbours: tuple[CarrierUse, ...] = ()

    def choose(
        self,
        carriers: int,
        positions_m: Sequence[tuple[float, float]],
        staying: Sequence[CarrierUse] = (),
    ) -> list[int]:
        """A carrier for a new UAV at each position, by greedy assignment in a few sweeps.

        Neighbours avoid the home carrier, so the UAV nearest to them takes it if it is
        free. The others take the carrier with the least interference.
        """
        order = sorted(
            range(len(positions_m)), key=lambda i: -_interference(positions_m[i], self.neighbours)
        )
        chosen: dict[int, CarrierUse] = {}
        if order and all(use.carrier != self.home for use in staying):
            first = order.pop(0)
            chosen[first] = CarrierUse(positions_m[first], self.home)
        for index in order * _SWEEPS:
            chosen.pop(index, None)
            around = [*self.neighbours, *staying, *chosen.values()]
            carrier = least_interfered_carrier(carriers, positions_m[index], around, self.home)
            chosen[index] = CarrierUse(positions_m[index], carrier)
        return [chosen[index].carrier for index in range(len(positions_m))]


def least_interfered_carrier(
    carriers: int, position_m: tuple[float, float], around: Sequence[CarrierUse], first: int = 0
) -> int:
    """The carrier with the least interference at a position. Ties go to the next from `first`."""
    return min(
        ((first + step) % carriers for step in range(carriers)),
        key=lambda carrier: _interference(position_m, [c for c in around if c.carrier == carrier]),
    )


def _interference(position_m: tuple[float, float], uses: Sequence[CarrierUse]) -> float:
    """Relative interference, with a path-loss exponent of 3, since far links are mostly NLOS."""
    return sum(max(dist(position_m, use.position_m), _NEAR_M) ** -3 for use in uses)
