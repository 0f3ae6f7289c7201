"""The best matching of lots to UAVs, by longest augmenting paths (Bellman-Ford).

A lot that is added to a best matching takes a UAV, whose own lot takes another, and so on. The best
such chain gives the best matching with that lot. Surpluses are whole numbers here, so that rounding
can never make a chain that loops.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

_STEPS = 2.0**52  # The sum over the most lots in a batch still fits in 64 bits.


@dataclass(frozen=True)
class BestMatching:
    _surplus: NDArray[np.int64]
    _step: float
    """What 1 stands for, in money."""
    _uavs: dict[int, int]
    """Of each lot that has one."""
    _barred: tuple[int, ...] = ()

    @classmethod
    def of(cls, surplus: NDArray[np.float64]) -> Self:
        """`surplus` is (lots, UAVs), and 0 where there is no valid bid."""
        most = float(surplus.max(initial=0.0)) or 1.0
        whole = np.rint(surplus / most * _STEPS).astype(np.int64)
        return cls(whole, most / _STEPS, _extended(whole, {}, range(len(whole)), ()))

    @property
    def total(self) -> float:
        """W, the sum of its surpluses."""
        return self._step * sum(map(self._surplus.item, self._uavs.items()))

    def without_uavs(self, uavs: Collection[int]) -> Self:
        barred = (*self._barred, *uavs)
        kept = {lot: uav for lot, uav in self._uavs.items() if uav not in uavs}
        refilled = _extended(self._surplus, kept, self._uavs.keys() - kept.keys(), barred)
        return replace(self, _uavs=refilled, _barred=barred)

    def total_without_lot(self, lot: int) -> float:
        """Its UAV is then added to the rest, as a lot would be."""
        if lot not in self._uavs:
            return self.total
        kept = {uav: other for other, uav in self._uavs.items() if other != lot}
        lots = _extended(self._surplus.T, kept, [self._uavs[lot]], (lot,))
        return self._step * sum(map(self._surplus.T.item, lots.items()))


def _extended(
    surplus: NDArray[np.int64], best: dict[int, int], rows: Iterable[int], barred: tuple[int, ...]
) -> dict[int, int]:
    """The best column for each row once these rows are added. Barred columns go to none."""
    best = dict(best)
    for row in rows:
        if not surplus[row].any():
            continue
        held, taken = [*best, row], list(best.values())
        free = surplus[held]
        swaps = free[:, taken] - free[range(len(taken)), taken]
        free[:, [*taken, *barred]] = 0
        # What each row gains if it has to find a column, and from which other row it takes one.
        gains, onward = free.max(axis=1), np.full(len(held), -1)
        while taken and (better := (longer := swaps + gains[:-1]).max(axis=1) > gains).any():
            gains[better], onward[better] = longer[better].max(1), longer[better].argmax(1)
        at = len(taken)
        while (other := int(onward[at])) >= 0:
            best[held[at]], at = taken[other], other
        if free[at].any():
            best[held[at]] = int(free[at].argmax())
        else:
            best.pop(held[at], None)
    return best
