"""What users got in a run, in a few kilobytes: percentiles, and a grid of who was left short.

Max-min sharing takes from those who want the most, so a low percentile of the rate mostly tells how
little some users want. The share that users got of what they wanted has no such fault. It is taken
where a cell was overloaded, or else a city's quiet cells would hide it.
"""

from collections.abc import Sequence
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat

from skylease_models.base.arrays import Floats
from skylease_orchestrator.analysis.throughput.offload import MINUTE_S
from skylease_orchestrator.analysis.throughput.users import UserMinutes, is_short

Rate = Literal["wanted_bps", "got_bps", "alone_bps"]
Curve = Literal[Rate, "got_share", "alone_share"]

PERCENTS = (0.1, 0.5, 1, 2, 3, 4, *(step / 2 for step in range(10, 200, 5)), 99, 99.9)

FIFTH_PERCENTILES: dict[str, Curve] = {
    "rate_p5_bps": "got_bps",
    "rate_p5_alone_bps": "alone_bps",
    "share_p5": "got_share",
    "share_p5_alone": "alone_share",
}
"""The metrics that the curves give."""

# Histograms let a run of any size fit in memory. Their bins are 0.23% wide.
_BINS_IN_A_DECADE, _LEAST_DECADE, _DECADES = 1000, -9, 24
_FINEST_M = 8.0

_Percentiles = Annotated[
    list[FiniteFloat], Field(min_length=len(PERCENTS), max_length=len(PERCENTS))
]


class UserRates(BaseModel, frozen=True):
    curves: dict[Curve, _Percentiles]
    """The value at each of `PERCENTS`. A curve of nobody, or one that is unknown, is absent."""
    side_m: Annotated[FiniteFloat, Field(ge=_FINEST_M)]
    """A power of two, so that two runs' grids can be laid over each other."""
    squares: list[tuple[int, int, FiniteFloat, FiniteFloat]]
    """A square's column and row from the origin, and its short user-minutes with UAVs and alone."""

    def fifth_percentile(self, curve: Curve) -> float | None:
        return self.curves[curve][PERCENTS.index(5)] if curve in self.curves else None

    def metrics(self) -> dict[str, float | None]:
        return {name: self.fifth_percentile(curve) for name, curve in FIFTH_PERCENTILES.items()}

    def squares_of(self, side_m: float) -> Floats:
        """`squares` on a grid that is no finer, as an array."""
        return _merged(np.reshape(self.squares, (-1, 4)), side_m / self.side_m)

    @classmethod
    def mean(cls, runs: Sequence[Self]) -> Self:
        """Of each percentile, over the runs that have it, and of each square."""
        curves = {
            name: np.mean(found, axis=0).tolist()
            for name in get_args(Curve)
            if (found := [run.curves[name] for run in runs if name in run.curves])
        }
        side_m = max(run.side_m for run in runs)
        squares = _merged(np.vstack([run.squares_of(side_m) for run in runs]))
        squares[:, 2:] /= len(runs)
        return cls(curves=curves, side_m=side_m, squares=squares.tolist())


class UserTally:
    """Takes a run's user-minutes a piece at a time. Its squares grow to stay `most_squares`."""

    def __init__(self, most_squares: int) -> None:
        self._counts = {name: np.zeros(_DECADES * _BINS_IN_A_DECADE) for name in get_args(Curve)}
        self._unknown: set[Curve] = set()
        self._most_squares, self._side_m, self._squares = most_squares, _FINEST_M, np.empty((0, 4))

    def add(self, rows: UserMinutes) -> None:
        self._count("wanted_bps", rows.wanted_bits / MINUTE_S)
        self._count("got_bps", rows.got_bits / MINUTE_S)
        self._count("alone_bps", rows.alone_bits / MINUTE_S)
        over = np.flatnonzero(rows.is_overloaded)
        wanted, got, alone = rows.wanted_bits[over], rows.got_bits[over], rows.alone_bits[over]
        self._count("got_share", got / wanted)
        self._count("alone_share", alone / wanted)
        short = is_short(alone, wanted)  # UAVs take from nobody, so nobody else is short with them.
        places = rows.xy_m[over[short]] // self._side_m
        found = np.column_stack([places, is_short(got, wanted)[short], np.ones(len(places))])
        self._squares = _merged(np.vstack([self._squares, found]))
        while len(self._squares) > self._most_squares:
            self._side_m, self._squares = 2 * self._side_m, _merged(self._squares, 2)

    def rates(self) -> UserRates:
        curves = {
            name: _percentiles(counts)
            for name, counts in self._counts.items()
            if counts.any() and name not in self._unknown
        }
        return UserRates(curves=curves, side_m=self._side_m, squares=self._squares.tolist())

    def _count(self, curve: Curve, values: Floats) -> None:
        if np.isnan(values).any():
            self._unknown.add(curve)
            return
        decades = np.log10(np.maximum(values, 10.0**_LEAST_DECADE)) - _LEAST_DECADE
        bins, counts = np.rint(decades * _BINS_IN_A_DECADE).astype(int), self._counts[curve]
        np.add.at(counts, np.minimum(bins, len(counts) - 1), 1.0)


def _percentiles(counts: Floats) -> list[float]:
    totals = counts.cumsum()
    bins = totals.searchsorted(np.array(PERCENTS) * totals[-1] / 100)
    return [float(f"{each:.4g}") for each in 10 ** (bins / _BINS_IN_A_DECADE + _LEAST_DECADE)]


def _merged(squares: Floats, scale: float = 1) -> Floats:
    """One row for each square of a grid that is `scale` times as coarse."""
    places, where = np.unique(squares[:, :2] // scale @ [1, 1j], return_inverse=True)
    counts = (np.bincount(where, column) for column in squares[:, 2:].T)
    return np.column_stack([places.real, places.imag, *counts])
