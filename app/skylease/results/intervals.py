"""Means of independent replications, with 95% confidence intervals from Student's t."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from skylease_models.base.arrays import Floats

CONFIDENCE = 0.95


class Interval(NamedTuple):
    """What `n` replications show. Whatever too few of them leave unknown is NaN."""

    mean: float
    low: float
    high: float
    n: int


def mean_interval(values: ArrayLike) -> Interval:
    """The mean of the values that are not None or NaN."""
    (known,) = _known(values)
    n = len(known)
    if n < 2:
        return Interval(float(known[0]) if n else math.nan, math.nan, math.nan, n)
    mean = float(known.mean())
    margin = float(stdtrit(n - 1, (1 + CONFIDENCE) / 2) * known.std(ddof=1) / math.sqrt(n))
    return Interval(mean, mean - margin, mean + margin, n)


def interval_of(runs: Iterable[Mapping[str, Any]], metric: str) -> Interval:
    return mean_interval([run[metric] for run in runs])


def paired_difference(first: ArrayLike, second: ArrayLike) -> Interval:
    """The mean of first − second, where values at the same index share a replication."""
    return mean_interval(np.subtract(*_known(first, second)))


def paired_ratio(first: ArrayLike, second: ArrayLike) -> Interval:
    """The ratio of the two means, by the delta method. `second` should be well clear of zero."""
    above, below = _known(first, second)
    if not below.sum():
        return Interval(math.nan, math.nan, math.nan, len(below))
    ratio = above.sum() / below.sum()
    return mean_interval(ratio + (above - ratio * below) / below.mean())


def _known(*samples: ArrayLike) -> list[Floats]:
    """The replications in which every sample has a value."""
    rows = np.array(samples, dtype=float)
    return list(rows[:, np.isfinite(rows).all(axis=0)])
