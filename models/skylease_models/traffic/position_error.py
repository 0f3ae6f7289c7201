"""A cell's records as its station sees them, with an error in each position."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.geometry.cells import Polygon, redrawn_inside
from skylease_models.traffic.records import Records, joined

# Errors are drawn a block at a time, from its own seed, so the order of queries cannot change them.
_BLOCK_S, _BLOCKS_KEPT = 300.0, 16


class NoisyPositions:
    """Each record has a Gaussian error of its own, whose root mean square length is `error_m`.

    A station knows that its users are in its cell, so a position outside it is drawn again.
    """

    def __init__(
        self, records: Callable[[float, float], Records], cell: Polygon, error_m: float, seed: int
    ) -> None:
        self._true, self._cell, self._seed = records, cell, seed
        self._deviation_m = error_m / math.sqrt(2)
        self._block = lru_cache(_BLOCKS_KEPT)(self._draw)

    def records(self, start_s: float, end_s: float) -> Records:
        """The records with start_s ≤ time < end_s."""
        first = max(int(start_s // _BLOCK_S), 0)
        blocks = range(first, max(math.ceil(end_s / _BLOCK_S), first + 1))
        return joined([self._block(index).between(start_s, end_s) for index in blocks])

    def _draw(self, block: int) -> Records:
        true = self._true(block * _BLOCK_S, (block + 1) * _BLOCK_S)
        rng = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(block,)))

        def draw(which: Ints) -> Floats:
            return rng.normal(true.xy_m[which], self._deviation_m)

        return replace(true, xy_m=redrawn_inside(rng, self._cell, draw(np.arange(len(true))), draw))
