"""The forecast that needs no training: find the last change point, and extrapolate from there.

The samples are cut into level and sloping segments by optimal partitioning, which minimises the
squared error in units of the noise, plus a penalty for each cut and each slope. The last segment
gives the forecast, with a damped trend. So a long quiet spell is averaged, a jump is followed at
once, and only a steady rise or fall is extrapolated. A jump seldom falls just between two samples,
so one sample that lies between its neighbours may belong to neither segment.

Noise is taken to have a variance in proportion to the load, as a sum of records has.
"""

import math
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats, Ints

LONGEST = 48
"""The most samples in a segment, and so all that one forecast needs."""

_CUT_PENALTY = 14.0
_SLOPE_PENALTY = 7.0
_STRADDLE_PENALTY = 1.0
_FEWEST_IN_A_SLOPE = 4  # A jump in the middle of a sample makes three in a line.
_FEWEST_TO_JUDGE_NOISE = 6
_ASSUMED_VARIATION = 0.12
_LEAST_VARIATION = 0.005
_TINY = 1e-12
MAD_TO_DEVIATION = 1.4826


class Continuation(NamedTuple):
    """For each sample, the forecast of the mean over the next horizon, from the samples so far."""

    level: Floats
    deviation: Floats
    """The error to expect if the segment goes on."""


def estimate_noise(values: Floats) -> float:
    """The variance of a sample, as a multiple of its mean. Jumps and slopes do not count."""
    values = values[max(0, int(np.argmax(values > 0)) - 1) :]  # An empty cell shows no noise.
    mean = float(values.mean())
    if len(values) < _FEWEST_TO_JUDGE_NOISE:
        return max(_ASSUMED_VARIATION**2 * mean, _TINY)
    changes = np.diff(2 * np.sqrt(values))
    # Taking the smaller would understate the noise, unless it is smaller because of a slope.
    deviation = min(_trimmed_rms(changes) / 2**0.5, 1.5 * _trimmed_rms(np.diff(changes)) / 6**0.5)
    return max(deviation**2, _LEAST_VARIATION**2 * mean, _TINY)


def _trimmed_rms(changes: Floats) -> float:
    """The deviation of changes about zero, leaving out the few that are far larger."""
    sizes = np.sort(np.abs(changes))
    usual = sizes[sizes <= 3.5 * MAD_TO_DEVIATION * sizes[(len(sizes) - 1) // 2]]
    return math.sqrt(usual @ usual / len(usual))


def continuation(steps: Ints, values: Floats, horizon: float, noise: float) -> Continuation:
    """`steps` number the samples in time, and `horizon` is in steps."""
    # Row t, column k: the segment that ends at sample t and holds k + 1 samples.
    back = np.arange(len(values))[:, None] - np.arange(min(LONGEST, len(values)))
    counts = np.arange(1.0, back.shape[1] + 1)
    y = values.take(back, mode="clip")
    x = (steps.take(back, mode="clip") - steps[:, None]).astype(float)
    sum_x, sum_y = x.cumsum(axis=1), y.cumsum(axis=1)
    mean_x, mean_y = sum_x / counts, sum_y / counts
    xx = (x * x).cumsum(axis=1) - sum_x * mean_x + _TINY
    xy = (x * y).cumsum(axis=1) - sum_x * mean_y
    yy = (y * y).cumsum(axis=1) - sum_y * mean_y
    variance = noise * mean_y + _TINY
    saving = xy * xy / xx / variance - _SLOPE_PENALTY
    saving[:, : _FEWEST_IN_A_SLOPE - 1] = 0.0
    costs = yy / variance - np.maximum(saving, 0.0)
    last = np.arange(len(values)), _last_segments(costs, _between_neighbours(values))

    count, sloping = counts[last[1]], saving[last] > 0
    slope = np.where(sloping, xy[last] / xx[last], 0.0)
    # A damped trend: a slope decays over about its own length, and a weak one is shrunk.
    span, ahead = 1 - x[last], max(horizon, 1.0)
    damping = np.exp(-1 / span)
    limit = damping / (1 - damping)
    reach = limit * (1 - limit * (1 - damping**ahead) / ahead)  # The mean of Σ dampingʰ.
    rise = slope * reach * saving[last].clip(0) / (saving[last].clip(0) + _SLOPE_PENALTY)
    level = np.maximum(mean_y[last] - slope * mean_x[last] + rise, 0.0)
    scatter = variance[last] * (np.where(sloping, 4, 1) / count + 1 / ahead)
    return Continuation(level, np.sqrt(scatter + (slope * reach / 2) ** 2))


def _between_neighbours(values: Floats) -> list[bool]:
    """Whether the sample before each one could straddle a jump."""
    changes = np.diff(values)
    return [False, False, *(changes[1:] * changes[:-1] > 0).tolist()][: len(values)]


def _last_segments(costs: Floats, after_straddle: list[bool]) -> Ints:
    """For each sample, the column of the last segment in the best partition that ends there."""
    samples, longest = costs.shape
    costs[:, : LONGEST - 1] += _CUT_PENALTY  # A cut forced by `LONGEST` has no penalty.
    # The best totals so far, newest first, so that each row lines up with a slice.
    totals = np.full(samples + longest, np.inf)
    totals[samples] = 0.0
    columns, earlier, latest = [], math.inf, 0.0
    for start, row, straddled in zip(range(samples, 0, -1), costs, after_straddle, strict=True):
        if straddled:  # This uses only the samples so far, so no forecast sees the future.
            totals[start] = min(latest, earlier + _STRADDLE_PENALTY)
        row += totals[start : start + longest]
        columns.append(column := row.argmin())
        earlier, latest = latest, row[column]
        totals[start - 1] = latest
    return np.array(columns)
