"""Demand: where a cell's traffic is, estimated from the records of a period of steady load."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Self

import numpy as np

from skylease_models.base.arrays import Bools, Floats
from skylease_models.traffic.records import Records

# Two spans are of different loads if their means are this many standard errors apart.
_SHIFT_ERRORS = 4.0


@dataclass(frozen=True, eq=False)
class Demand:
    """Users at `xy_m` (n, 2), who were seen at `time_s` (n,) and want `rates_bps` (n,)."""

    time_s: Floats
    xy_m: Floats
    rates_bps: Floats

    @classmethod
    def of(cls, records: Records, window_s: float) -> Self:
        """The demand if traffic goes on as in the records of this many seconds."""
        return cls(records.time_s, records.xy_m, records.bits / window_s)

    def __len__(self) -> int:
        return len(self.time_s)

    @cached_property
    def total_bps(self) -> float:
        return float(self.rates_bps.sum())

    def scaled_to(self, total_bps: float) -> Self:
        """The same users, with rates scaled to this total. A demand of zero stays zero."""
        factor = max(total_bps, 0.0) / (self.total_bps or 1.0)
        return type(self)(self.time_s, self.xy_m, self.rates_bps * factor)

    def thinned(self, count: int) -> Self:
        """At most this many users, who want as much in all.

        Systematic resampling picks each by its rate, so no heavy user is lost.
        """
        if len(self) <= count or not self.total_bps:
            return self
        step_bps = self.total_bps / count
        picks = np.diff(np.floor(self.rates_bps.cumsum() / step_bps + 0.5), prepend=0.0)
        return type(self)(self.time_s, self.xy_m, picks * step_bps).where(picks > 0)

    def where(self, kept: Bools) -> Self:
        xy_m = self.xy_m.compress(kept, axis=0)
        return type(self)(self.time_s[kept], xy_m, self.rates_bps[kept])


def steady_span_s(ages_s: Floats, bits: Floats, shortest_s: float, longest_s: float) -> float:
    """How long the present load lasts, given each record's distance in time from the present."""
    if longest_s <= shortest_s or not len(bits):
        return longest_s
    steps = int(longest_s / shortest_s + 1e-9)
    step_of = np.minimum(ages_s // shortest_s, steps).astype(np.intp)
    sums, squares = (np.bincount(step_of, w, steps + 1)[:steps] for w in (bits, bits**2))
    return steady_count(np.asarray(sums), np.asarray(squares)) * shortest_s


def steady_count(loads: Floats, variances: Floats) -> int:
    """How many steps share the load of the first, given each one's load and its variance.

    This is Lepski's method: a span is lengthened until its mean disagrees with that of a shorter
    one, by more than the records' own noise explains.
    """
    means: list[float] = []
    sums = zip(accumulate(loads.tolist()), accumulate(variances.tolist()), strict=True)
    for count, (load, variance) in enumerate(sums, 1):
        mean = load / count
        # With equal loads, each step has the variance that the longer span shows.
        gaps = [(mean - other) ** 2 / (1 / n - 1 / count) for n, other in enumerate(means, 1)]
        if gaps and max(gaps) > _SHIFT_ERRORS**2 * variance / count:
            return gaps.index(max(gaps)) + 1
        means.append(mean)
    return len(means)
