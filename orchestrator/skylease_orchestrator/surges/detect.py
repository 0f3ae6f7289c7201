"""Surges: runs of unusually high traffic that rise or fall sharply.

The paper marks the hours with large details in a two-level wavelet transform, and picks a
sustained window by eye. Details alone favour one-hour spikes, so here they only say which runs
of excess over the usual traffic count, and the total excess ranks those runs.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pywt

from skylease_models.arrays import Bools, Floats
from skylease_orchestrator.data.series import Series
from skylease_orchestrator.data.times import DAY_S
from skylease_orchestrator.surges.baseline import FEWEST_DAYS, usual_values

_LEVELS = 2
_PEAK_DEVIATIONS = 3.0
_HOUR_S = 3600.0
_NORMAL_UPPER_QUARTILE = 1.1503  # Of the absolute value of a standard normal variable.


@dataclass(frozen=True)
class Surge:
    """A window from `start_s` up to `end_s`. Its score is its total excess, in the values' unit."""

    start_s: float
    end_s: float
    score: float


@dataclass(frozen=True, eq=False)
class Detection:
    """The surges of a series, strongest first, and the working behind them.

    `usual` and `large` have a value for each step. `details` is (2, steps): the excess's wavelet
    details at levels 1 and 2. A detail is large if its size passes its level's `thresholds`.
    """

    series: Series
    usual: Floats
    details: Floats
    thresholds: Floats
    large: Bools
    surges: list[Surge]

    @property
    def notes(self) -> list[str]:
        """What a user should know before trusting the result."""
        if len(self.series.values) * self.series.step_s >= FEWEST_DAYS * DAY_S:
            return []
        return [f"with under {FEWEST_DAYS} days of data, a daily peak cannot be told from a surge"]


def detect_surges(series: Series) -> Detection:
    """Find and rank the surges of a series."""
    usual, shrinkage = usual_values(series)
    excess = series.values - usual
    # Without a floor, rounding errors would be the surges of a series that has no noise.
    floor = 1e-9 * float(np.nanmax(np.abs(series.values)))
    details, thresholds = _details(excess, shrinkage, floor)
    large = np.zeros(len(excess), dtype=bool)
    raised = np.zeros(len(excess), dtype=bool)
    for width in _widths(series.step_s):
        means: Floats = np.array(pd.Series(excess).groupby(np.arange(len(excess)) // width).mean())
        coarse, limits = _details(means, shrinkage, floor)
        sharp = np.asarray((np.abs(coarse) > limits[:, None]).any(axis=0))
        noise = max(_deviation(means) * shrinkage, floor)
        large |= np.repeat(sharp, width)[: len(excess)]
        for first, end in _runs(means > noise, 0):
            # The detail that marks an edge can sit on the step just outside it.
            edged = sharp[max(first - 1, 0) : end + 1].any()
            if edged and means[first:end].max() > _PEAK_DEVIATIONS * noise:
                raised[first * width : end * width] = True
    return Detection(series, usual, details, thresholds, large, _windows(series, excess, raised))


def _widths(step_s: float) -> list[int]:
    """How many steps to average at each look: a rise over an hour is not sharp by the minute."""
    hour = max(round(_HOUR_S / step_s), 1)
    return sorted({hour, *(4**power for power in range(12) if 2 * 4**power <= hour), 1})


def _deviation(values: Floats) -> float:
    """The noise's standard deviation, undisturbed by the surges among the values."""
    sizes = np.abs(values[np.isfinite(values)])
    return float(np.quantile(sizes, 0.75)) / _NORMAL_UPPER_QUARTILE


def _details(excess: Floats, shrinkage: float, floor: float) -> tuple[Floats, Floats]:
    """Haar details and their universal thresholds (Donoho and Johnstone).

    The transform is the stationary one, so the result does not depend on where the series starts.
    """
    margin, count, seen = 2**_LEVELS, len(excess), np.isfinite(excess)
    padded = np.pad(np.nan_to_num(excess), (margin, margin + -count % margin))
    _, second, first = pywt.swt(padded, "haar", level=_LEVELS, trim_approx=True)
    # Shift each level so that a detail sits on the first step after the change that it measures.
    details = np.array([first[margin - 1 :][:count], second[margin - 2 :][:count]])
    noise = np.maximum([_deviation(level[seen]) * shrinkage for level in details], floor)
    return details, noise * max(math.sqrt(2 * math.log(seen.sum())), _PEAK_DEVIATIONS)


def _runs(marked: Bools, bridge: int) -> list[tuple[int, int]]:
    """The (first, end) of each run of marks. Runs at most `bridge` steps apart are one."""
    at = np.flatnonzero(marked)
    pieces = np.split(at, np.flatnonzero(np.diff(at) > bridge + 1) + 1)
    return [(int(piece[0]), int(piece[-1]) + 1) for piece in pieces if len(piece)]


def _windows(series: Series, excess: Floats, raised: Bools) -> list[Surge]:
    surges = []
    noise = _deviation(excess)
    for first, end in _runs(raised, bridge=max(round(_HOUR_S / series.step_s), 1)):
        # Averaging blurs the edges, so they are drawn in to the steps that are high themselves.
        high = first + np.flatnonzero(excess[first:end] > noise)
        if len(high) and (score := float(np.nansum(excess[high[0] : high[-1] + 1]))) > 0:
            end_s = float(series.time_s[high[-1]]) + series.step_s
            surges.append(Surge(float(series.time_s[high[0]]), end_s, score))
    return sorted(surges, key=lambda surge: -surge.score)
