"""The classical forecasts, and the other features that learners get.

Each looks only at samples up to its origin. Rates come divided by the history's mean.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.prediction.load.windows import Windows, filled, median, ratio, weighted_mean

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
WEEK_S = 7 * DAY_S
FLOOR = 0.05
"""Added to a rate before dividing by it or taking its logarithm."""

_BLOCKS = 48
_MEMORIES = np.array([1.5, 3.0, 6.0, 16.0])
_SMOOTHING = np.exp(-np.arange(_BLOCKS)[:, None] / _MEMORIES)
_PROFILE_WIDTH_S = 1.5 * HOUR_S
_DISTANCE_FLOOR = 0.05
_CYCLES = {"daily": DAY_S * np.arange(1, 22), "weekly": WEEK_S * np.arange(1, 5)}


class Features(NamedTuple):
    """What learners see, with a row for each origin."""

    rates: Floats
    """The classical forecasts, and further summaries of the past."""
    clock: Floats
    """The cosine and sine of the origin's phase in each cycle."""


@dataclass(frozen=True)
class Classical:
    step_s: float
    horizon: float
    """In steps."""
    cycles: tuple[str, ...]

    @classmethod
    def for_history(cls, step_s: float, horizon: float, samples: int) -> "Classical":
        """With a profile for each cycle that the history holds more than once."""
        repeats = (
            cycle
            for cycle, lags_s in _CYCLES.items()
            if samples * step_s >= 1.4 * lags_s[0] and max(horizon, 2) * step_s <= lags_s[0]
        )
        return cls(step_s, horizon, tuple(repeats))

    def forecasts(
        self, windows: Windows, origins: Ints, *, hindsight: bool = False
    ) -> dict[str, Floats]:
        """With `hindsight`, profiles draw on later cycles too, but never on the origin's own.

        That is for training, where the profiles at early origins would otherwise have little data.
        """
        found = self._levels(windows, origins)
        for cycle in self.cycles:
            lags = np.rint(_CYCLES[cycle] / self.step_s).astype(np.intp)
            lags = lags[: max(1, lags.searchsorted(len(windows.rates)))]
            lags = np.append(lags, -lags) if hindsight else lags
            for name, forecast in self._profiles(windows, origins, lags).items():
                otherwise = found.get(f"daily {name}", found["last window"])
                found[f"{cycle} {name}"] = filled(forecast, otherwise)
        return found

    def shift_forecast(self, forecasts: dict[str, Floats], segments: Floats) -> Floats:
        """The forecast that takes any jump as a lasting level shift, and adds the usual change."""
        if not self.cycles:
            return segments
        usual = forecasts[f"{self.cycles[-1]} profile + excess"]
        # Where the last window is one sample, it has already followed the jump in full.
        return usual if self.horizon == 1 else (usual + segments - forecasts["last window"]).clip(0)

    def features(self, windows: Windows, origins: Ints, forecasts: dict[str, Floats]) -> Features:
        ahead, now = math.ceil(self.horizon), origins[:, None] + 1
        blocks = self._blocks(windows, origins)
        hourly = now - np.rint(np.arange(1, 13) * HOUR_S / self.step_s).astype(np.intp)
        earlier = now - ahead * np.arange(1, 4)
        details = [
            blocks[:, 1:3],
            windows.mean(earlier - ahead, earlier),
            median(windows.mean(hourly, np.minimum(hourly + ahead, now))),
            windows.behind(origins, np.array([math.ceil(DAY_S / self.step_s)])),
            *(pick.reduce(blocks[:, :9], axis=1) for pick in (np.fmin, np.fmax)),
        ]
        rates = np.column_stack([*forecasts.values(), *details])
        periods_s = np.array([_CYCLES[cycle][0] for cycle in self.cycles])
        angles = math.tau * (now * self.step_s % periods_s) / periods_s
        clock = np.hstack([np.cos(angles), np.sin(angles)])
        return Features(filled(rates, forecasts["last window"][:, None]), clock)

    @property
    def _block(self) -> int:
        """The length of a block, in steps. Finer detail adds little to a whole horizon's mean."""
        return max(1, math.ceil(self.horizon) // 9)

    def _blocks(self, windows: Windows, origins: Ints) -> Floats:
        """The recent past, newest first."""
        ends = origins[:, None] + 1 - self._block * np.arange(_BLOCKS)
        return windows.mean(ends - self._block, ends)

    def _levels(self, windows: Windows, origins: Ints) -> dict[str, Floats]:
        blocks = self._blocks(windows, origins)
        last = filled(blocks[:, 0], windows.latest(origins))
        lengths = np.array([math.ceil(self.horizon), 4 * _BLOCKS * self._block])
        window, long = windows.behind(origins, lengths).T
        found = {"last window": window, "long mean": long, "last sample": last}
        found |= {f"median of {count}": median(blocks[:, :count]) for count in (3, 9, 27)}
        smoothed = weighted_mean(blocks, _SMOOTHING).T
        found |= {
            f"exponential smoothing over {memory:g}": forecast
            for memory, forecast in zip(_MEMORIES, smoothed, strict=True)
        }
        return {name: filled(forecast, last) for name, forecast in found.items()}

    def _profiles(self, windows: Windows, origins: Ints, lags: Ints) -> dict[str, Floats]:
        """What followed this moment in other cycles, alone and adjusted to the present level."""
        ahead, now = math.ceil(self.horizon), origins[:, None] + 1
        first, last = (
            np.where(lags > 0, 0, now + ahead),
            np.where(lags > 0, now, len(windows.rates)),
        )

        def others(start: int, end: int) -> Floats:
            return windows.mean(
                np.maximum(now - lags + start, first), np.minimum(now - lags + end, last)
            )

        # With fine steps, the few other cycles are too noisy unless neighbours are pooled.
        width = max(ahead, round(_PROFILE_WIDTH_S / self.step_s))
        margin = (width - ahead) // 2
        followed = others(-margin, ahead + margin)
        usual, distance = median(followed), np.zeros(followed.shape)
        found = {"profile": usual}
        if margin:
            found["sharp profile"] = median(others(0, ahead))
            found["smooth profile"] = median(others(-margin - width, ahead + margin + width))
        lengths = np.array([12 * ahead, 3 * ahead, ahead])
        for length, recent in zip(lengths, windows.behind(origins, lengths).T, strict=True):
            pad = max(0, (width - length) // 2)
            before = others(-length - pad, pad)
            usual_before = median(before)
            found[f"profile × ratio over {length}"] = _scaled(usual, usual_before, recent)
            distance += np.log((before + FLOOR) / (recent[:, None] + FLOOR)) ** 2
        found["profile + excess"] = np.maximum(usual + recent - usual_before, 0.0)
        # The method of analogues: cycles that began most like this one get the most weight.
        outcomes = _scaled(followed, before, recent[:, None])
        similarity = np.where(
            np.isnan(outcomes + distance), 0.0, (distance + _DISTANCE_FLOOR) ** -2
        )
        found["analogues"] = ratio(np.nansum(similarity * outcomes, axis=1), similarity.sum(axis=1))
        return found


def _scaled(usual: Floats, usual_before: Floats, recent: Floats) -> Floats:
    return np.maximum((usual + FLOOR) * (recent + FLOOR) / (usual_before + FLOOR) - FLOOR, 0.0)
