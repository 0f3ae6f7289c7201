"""Surges: runs of unusually high traffic that rise or fall sharply.

The paper marks the hours with large details in a two-level wavelet transform, and picks a
sustained window by eye. Details alone favour one-hour spikes, so here they only say which runs
of excess over the usual traffic count, and the total excess ranks those runs.

1. Add up the rows that share a time. A step with no row is a gap, not a zero.
2. Subtract the median daily profile. Weekends, weekdays and a trend are fitted too where they
   lower Akaike's final prediction error.
3. Take a two-level stationary Haar transform of the excess. A detail is large past σ·√(2 ln n),
   and 3σ at least, where the noise σ rises with the usual traffic.
4. Keep the runs of excess above σ that peak above 3σ and hold a large detail.
5. Repeat steps 3 and 4 on averages over up to three hours, which finds gradual rises.
6. Merge runs at most an hour apart, and trim their weak edges.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pywt

from skylease_data.baseline import FEWEST_DAYS, usual_values
from skylease_data.series import Series
from skylease_data.times import DAY_S
from skylease_models.base.arrays import Bools, Floats

_LEVELS = 2
_PEAK_DEVIATIONS = 3.0
_FEWEST_STEPS = 12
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
    """The surges of a series, strongest first, and the intermediate results.

    `usual` has a value for each step. `details` and `thresholds` are (2, steps): the excess's
    wavelet details at levels 1 and 2, and the sizes past which they count as large.
    """

    series: Series
    usual: Floats
    details: Floats
    thresholds: Floats
    surges: list[Surge]

    @property
    def notes(self) -> list[str]:
        """What a user should know before trusting the result."""
        if len(self.series.values) * self.series.step_s >= FEWEST_DAYS * DAY_S:
            return []
        return [f"with under {FEWEST_DAYS} days of data, the daily rhythm can pass for a surge"]


@dataclass(frozen=True, eq=False)
class _View:
    """A series at one resolution. `floor` keeps rounding errors from counting as surges."""

    excess: Floats
    usual: Floats
    shrinkage: float
    floor: float

    def averaged(self, width: int) -> "_View":
        """The means of every `width` steps."""
        both = pd.DataFrame({"excess": self.excess, "usual": self.usual})
        excess, usual = both.groupby(both.index // width).mean().to_numpy().T
        return _View(excess, usual, self.shrinkage, self.floor)

    def noise(self, values: Floats) -> Floats:
        """The deviation of `values` at each step.

        Busy hours are noisier than quiet ones, so it follows the line through the quieter and
        the busier half of the steps. It is never less than the deviation over all of them.
        """
        seen = np.isfinite(self.excess)
        usual, values = self.usual[seen], values[seen]
        noise = np.full(len(seen), _deviation(values))
        busy = usual > np.median(usual)
        if busy.any() and (apart := usual[busy].mean() - usual[~busy].mean()) > self.floor:
            low, high = _deviation(values[~busy]), _deviation(values[busy])
            noise = np.fmax(noise, high + (high - low) / apart * (self.usual - usual[busy].mean()))
        return np.asarray(np.maximum(noise * self.shrinkage, self.floor))

    def details(self) -> tuple[Floats, Floats]:
        """Haar details and their universal thresholds (Donoho and Johnstone).

        The transform is the stationary one, so where the series starts does not matter.
        """
        margin, count = 2**_LEVELS, len(self.excess)
        padded = np.pad(np.nan_to_num(self.excess), (margin, margin + -count % margin))
        _, second, first = pywt.swt(padded, "haar", level=_LEVELS, trim_approx=True)
        # Shift each level so that a detail sits on the first step after the change it measures.
        details = np.array([first[margin - 1 :][:count], second[margin - 2 :][:count]])
        deviations = max(math.sqrt(2 * math.log(count)), _PEAK_DEVIATIONS)
        return details, deviations * np.array([self.noise(level) for level in details])

    def in_surge(self) -> Bools:
        """The runs of excess that have both a high peak and a large detail."""
        details, thresholds = self.details()
        large = np.asarray((np.abs(details) > thresholds).any(axis=0))
        noise = self.noise(self.excess)
        peaks = self.excess > _PEAK_DEVIATIONS * noise
        in_surge = np.zeros(len(noise), dtype=bool)
        for first, end in _runs(self.excess > noise, bridge=0):
            # The detail that marks an edge can sit on the step just outside it.
            in_surge[first:end] = (
                peaks[first:end].any() and large[max(first - 1, 0) : end + 1].any()
            )
        return in_surge


def detect_surges(series: Series) -> Detection:
    """Find and rank the surges of a series."""
    usual, shrinkage = usual_values(series)
    floor = 1e-9 * float(np.nanmax(np.abs(series.values)))
    view = _View(series.values - usual, usual, shrinkage, floor)
    hour = max(round(_HOUR_S / series.step_s), 1)
    in_surge = view.in_surge()
    # A rise over an hour is not sharp by the minute, so coarser resolutions are tested too.
    for width in _widths(hour, len(in_surge)):
        in_surge |= np.repeat(view.averaged(width).in_surge(), width)[: len(in_surge)]

    surges, noise = [], view.noise(view.excess)
    for first, end in _runs(in_surge, bridge=hour):
        excess = np.nan_to_num(view.excess[first:end])
        core = _max_subarray(excess - np.minimum(noise[first:end], excess.mean() / 2))
        if (score := float(excess[core].sum())) > 0:
            time_s = series.time_s[first:end][core].tolist()
            surges.append(Surge(time_s[0], time_s[-1] + series.step_s, score))
    return Detection(series, usual, *view.details(), sorted(surges, key=lambda each: -each.score))


def _widths(hour: int, count: int) -> set[int]:
    """How many steps each coarser view averages: 4, 16 and so on, an hour, and three hours."""
    widths = {hour, 3 * hour, *(4**power for power in range(12) if 2 * 4**power <= hour)}
    return {width for width in widths if 1 < width <= count / _FEWEST_STEPS}


def _deviation(values: Floats) -> float:
    """A robust estimate of the noise's standard deviation, from the upper quartile."""
    return float(np.quantile(np.abs(values), 0.75)) / _NORMAL_UPPER_QUARTILE


def _max_subarray(gains: Floats) -> slice:
    """The maximum subarray (Kadane). It sharpens the edges that averaging has blurred."""
    totals = np.concatenate([[0.0], gains.cumsum()])
    end = int((totals - np.minimum.accumulate(totals)).argmax())
    return slice(int(totals[: end + 1].argmin()), end)


def _runs(marked: Bools, bridge: int) -> list[tuple[int, int]]:
    """The (first, end) of each run of marks. Runs at most `bridge` steps apart are one."""
    at = np.flatnonzero(marked)
    firsts = at[np.diff(at, prepend=-np.inf) > bridge + 1]
    lasts = at[np.diff(at, append=np.inf) > bridge + 1]
    return list(zip(firsts.tolist(), (lasts + 1).tolist(), strict=True))
