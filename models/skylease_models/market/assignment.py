"""Clears a batch: the assignment with the greatest surplus W, at Vickrey-Clarke-Groves prices.

An operator is charged what its UAVs take from the others: W₋ₖ, the optimum without all of them,
less the others' part of W. Its gain is then W − W₋ₖ, which no bid of its own can raise.

The charge is split among the operator's lots. Without it, each would go to another UAV, whose own
lot would go to a third, and so on. These chains never meet, and each lot is charged the gain along
its own. So the charges of any subset of the lots add up to at least what that subset alone would
be charged, and it does not pay to win a lot and then decline it. A split in proportion to surplus
lacks that property.

Only a holder of the lock imports this module, since it needs NumPy.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from skylease_models.base.arrays import Floats, Ints


class Pairing(NamedTuple):
    lot: int
    uav: int
    replacements: list[tuple[int, int | None]]
    """Without the UAV's operator: its lot and each that follows, with the UAV that would get it."""
    charge: float
    """The surplus that those replacements would add for the other operators."""


def clear(surplus: Floats, operators: Ints) -> list[Pairing]:
    """`surplus` is (lots, UAVs), and 0 where there is no bid. `operators` labels each UAV."""
    cost = -surplus
    winners = _best(cost, np.arange(len(operators)))
    lot_of = {uav: lot for lot, uav in winners.items()}
    instead: dict[int, dict[int, int]] = {}
    matches = []
    for lot, uav in winners.items():
        if (operator := int(operators[uav])) not in instead:
            instead[operator] = _best(cost, np.flatnonzero(operators != operator))
        chain: list[tuple[int, int | None]] = []
        vacant: int | None = lot
        charge = 0.0
        while vacant is not None:
            chain.append((vacant, other := instead[operator].get(vacant)))
            if other is None:
                break
            charge += surplus.item(vacant, other)
            if (vacant := lot_of.get(other)) is not None:
                charge -= surplus.item(vacant, other)
        # The charge lies within these bounds, but for rounding.
        matches.append(Pairing(lot, uav, chain, min(max(charge, 0.0), surplus.item(lot, uav))))
    return matches


def _best(cost: Floats, among: Ints) -> dict[int, int]:
    """The UAV of each lot that gets one of these, by the Hungarian method."""
    lots, columns = linear_sum_assignment(cost.take(among, axis=1))
    hired = cost[lots, uavs := among[columns]] < 0
    return dict(zip(lots[hired].tolist(), uavs[hired].tolist(), strict=True))
