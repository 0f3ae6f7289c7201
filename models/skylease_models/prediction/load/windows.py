"""Means over windows of a series with gaps, for many moments at once."""

import math

import numpy as np

from skylease_models.base.arrays import Floats, Ints


class Windows:
    """An origin is the index of the last sample known. A window with no sample has a NaN mean."""

    def __init__(self, rates: Floats) -> None:
        seen = ~np.isnan(rates)
        self.rates = rates
        self.seen: Ints = np.flatnonzero(seen)
        self._sums = np.append(0.0, np.where(seen, rates, 0.0).cumsum())
        self._counts = np.append(0.0, seen.cumsum())

    def mean(self, starts: Ints, ends: Ints) -> Floats:
        """Over start ≤ index < end."""
        return ratio(*self._totals(starts, ends))

    def behind(self, origins: Ints, lengths: Ints) -> Floats:
        """The mean of the last samples, with a row for each origin and a column for each length."""
        ends = origins[:, None] + 1
        return self.mean(ends - lengths, ends)

    def latest(self, origins: Ints) -> Floats:
        return self.rates[self.seen[self.seen.searchsorted(origins, side="right") - 1]]

    def ahead(self, origins: Ints, horizon: float) -> Floats:
        """The mean over the horizon after each origin, or NaN if under half of it was seen."""
        whole, part = math.floor(horizon), horizon % 1
        total, count = self._totals(origins + 1, origins + 1 + whole)
        extra, there = self._totals(origins + 1 + whole, origins + 2 + whole)
        count = count + part * there
        known = (count >= horizon / 2) & (origins + horizon <= len(self.rates) - 1)
        return ratio(total + part * extra, count * known)

    def _totals(self, starts: Ints, ends: Ints) -> tuple[Floats, Floats]:
        sums, counts = self._sums, self._counts
        return (
            sums.take(ends, mode="clip") - sums.take(starts, mode="clip"),
            counts.take(ends, mode="clip") - counts.take(starts, mode="clip"),
        )


def median(values: Floats) -> Floats:
    """Along the last axis, skipping NaN. It is far quicker than `nanmedian`, and never warns."""
    ordered, count = np.sort(values), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    middles = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    return np.asarray(np.take_along_axis(ordered, middles, axis=-1).mean(axis=-1))


def weighted_mean(values: Floats, weights: Floats) -> Floats:
    """Of (n, k) values that may be NaN, with (k,) or (k, m) weights."""
    seen = ~np.isnan(values)
    return ratio(np.where(seen, values, 0.0) @ weights, seen @ weights)


def filled(values: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


def ratio(totals: Floats, counts: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    return totals / np.where(counts > 0, counts, np.nan)
