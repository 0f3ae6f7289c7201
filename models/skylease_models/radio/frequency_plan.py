"""Which carrier each UAV sends on, so that neighbours are kept apart.

Stations cannot hear each other. So each has a home carrier, fixed before the run as in an
operator's frequency plan, and knows those of the stations around it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import dist

_SWEEPS = 3
# Nearer than this, two UAVs are as bad for each other as they can be.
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
        spots_m: Sequence[tuple[float, float]],
        staying: Sequence[CarrierUse] = (),
    ) -> list[int]:
        """A carrier for a new UAV at each spot.

        Neighbours keep clear of the home carrier, so the UAV nearest to them takes it if it is
        free. The others take the one that is least in use around them.
        """
        order = sorted(range(len(spots_m)), key=lambda i: -_crowding(spots_m[i], self.neighbours))
        chosen: dict[int, CarrierUse] = {}
        if order and all(claim.carrier != self.home for claim in staying):
            first = order.pop(0)
            chosen[first] = CarrierUse(spots_m[first], self.home)
        for index in order * _SWEEPS:
            chosen.pop(index, None)
            around = [*self.neighbours, *staying, *chosen.values()]
            carrier = quietest(carriers, spots_m[index], around, self.home)
            chosen[index] = CarrierUse(spots_m[index], carrier)
        return [chosen[index].carrier for index in range(len(spots_m))]


def quietest(
    carriers: int, spot_m: tuple[float, float], around: Sequence[CarrierUse], first: int = 0
) -> int:
    """The carrier that is least in use around a spot. Ties go to the next from `first`."""
    return min(
        ((first + step) % carriers for step in range(carriers)),
        key=lambda carrier: _crowding(spot_m, [c for c in around if c.carrier == carrier]),
    )


def _crowding(spot_m: tuple[float, float], claims: Sequence[CarrierUse]) -> float:
    """Interference falls faster than in free space, since far links are out of sight."""
    return sum(max(dist(spot_m, claim.position_m), _NEAR_M) ** -3 for claim in claims)
