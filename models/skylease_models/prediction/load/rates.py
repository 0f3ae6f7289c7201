"""The forecaster for evenly spaced rates. With under a thousand of them it needs only NumPy."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from skylease_models.base.arrays import Floats
from skylease_models.prediction.load import segments
from skylease_models.prediction.load.backtest import SEGMENTS, Choice, choose, origins_to_test
from skylease_models.prediction.load.classical import WEEK_S, Classical
from skylease_models.prediction.load.windows import Windows

_HORIZONS_FOR_QUANTILES = 30
_ERROR_FLOOR = 0.2
"""Errors grow with the forecast, from what they would be at this share of the mean load."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """The mean rate over a horizon. It is as likely to be above `level` as below."""

    level: float
    _scale: float
    _errors: Floats | None = None
    """Past errors in units of the scale. Without them, errors are taken to be normal."""

    def quantile(self, share: float) -> float:
        """The rate that the mean will stay under, with this probability."""
        if not 0 < share < 1:
            raise ValueError(f"a quantile must lie between 0 and 1, and {share!r} does not")
        if self._errors is None:
            error = NormalDist().inv_cdf(share)
        else:
            error = float(np.subtract(*np.quantile(self._errors, (share, 0.5))))
        return max(0.0, self.level + self._scale * error)


class RateForecaster:
    """Forecasts the mean of a rate over the `horizon_s` after its last sample.

    Samples are `step_s` apart, and NaN marks a gap. `start_s` is the time of an array's first
    sample, on any clock that `fit` and `predict` share.
    """

    def __init__(self, step_s: float, horizon_s: float) -> None:
        self.step_s = checked_span("step_s", step_s)
        self.horizon_s = checked_span("horizon_s", horizon_s)
        self._horizon = max(1.0, round(horizon_s / step_s, 6))
        self._history = np.empty(0)
        self._start_s, self._unit, self._noise = 0.0, 1.0, 0.0
        self._noise_is_known = False
        self._choice: Choice | None = None

    @property
    def method(self) -> str:
        """What the backtest chose. Several names stand for the mean of their forecasts."""
        return " + ".join(self._choice.methods) if self._choice else SEGMENTS

    @property
    def scores(self) -> dict[str, float]:
        """Each candidate's absolute error in the backtest, as a share of the load."""
        return dict(self._choice.scores) if self._choice else {}

    def fit(
        self, rates: ArrayLike, start_s: float = 0.0, *, noise_bps: ArrayLike | None = None
    ) -> Self:
        """`noise_bps` is the sampling noise, if known: a standard deviation for each sample, or
        one for the last. Otherwise it is judged from the rates, which takes several of them.
        """
        history = checked_rates(rates)
        if np.isnan(history).all():
            raise ValueError("the history has no rate to learn from")
        self._start_s, self._unit = start_s, _mean(history) or 1.0
        self._history = history / self._unit
        self._classical = Classical.for_history(self.step_s, self._horizon, len(history))
        self._choice, self._noise = None, 0.0
        if noise_bps is not None:
            self._noise = _known_noise(history, noise_bps) / self._unit
        self._noise_is_known = self._noise > 0
        windows = Windows(self._history)
        if (origins := origins_to_test(self._classical, windows)) is not None:
            values = self._history[windows.seen]
            self._noise = self._noise or segments.estimate_noise(values)
            levels = segments.continuation(windows.seen, values, self._horizon, self._noise).level
            at_origins = levels[windows.seen.searchsorted(origins)]
            self._choice = choose(self._classical, windows, origins, at_origins)
        return self

    def predict(self, recent: ArrayLike | None = None, start_s: float | None = None) -> Outlook:
        """What follows `recent`, or else the history.

        By default `recent` begins where the history ends. The history stands in for what came
        before it, and none of the history from its start on is used.
        """
        if not len(self._history):
            raise ValueError("call fit before predict")
        windows = Windows(self._history if recent is None else self._joined(recent, start_s))
        if not len(windows.seen):
            raise ValueError("there is no rate to forecast from")
        level, deviation = self._continuation(windows)
        choice, unit = self._choice, self._unit
        if choice is None:
            return Outlook(level * unit, deviation * unit)
        level = choice.predict(self._classical, windows, level)
        if len(choice.truth) < _HORIZONS_FOR_QUANTILES * self._horizon:
            return Outlook(level * unit, deviation * unit)
        errors = (choice.truth - choice.forecast) / (choice.forecast + _ERROR_FLOOR)
        return Outlook(level * unit, (level + _ERROR_FLOOR) * unit, errors)

    def _joined(self, recent: ArrayLike, start_s: float | None) -> Floats:
        history = self._history
        first = len(history) if start_s is None else round((start_s - self._start_s) / self.step_s)
        # Shifting by whole weeks shortens a long gap, or fixes an early start, and keeps the phase.
        weeks = (first - len(history) if first > 0 else first) * self.step_s // WEEK_S
        if first < 0 or weeks > 0:
            history = history[: max(first, 0)]
            first -= round(weeks * WEEK_S / self.step_s)
        gap = np.full(max(0, first - len(history)), np.nan)
        return np.concatenate([history[:first], gap, checked_rates(recent) / self._unit])

    def _continuation(self, windows: Windows) -> tuple[float, float]:
        """The forecast of `segments`, and the error to expect of it if the load does not jump."""
        steps = windows.seen[-segments.LONGEST :]
        values = windows.rates[steps]
        noise = (
            self._noise
            if self._noise_is_known
            else max(self._noise, segments.estimate_noise(values))
        )
        levels, deviations = segments.continuation(steps, values, self._horizon, noise)
        level = float(levels[-1])
        drift = _drift_variance(
            windows.rates[windows.seen[-4 * segments.LONGEST :]], self._horizon, noise
        )
        return level, math.sqrt(deviations[-1] ** 2 + drift * level)


def _drift_variance(values: Floats, horizon: float, noise: float) -> float:
    """The variance that drift adds over a horizon, as a multiple of the load.

    It compares neighbouring blocks, so short that one jump cannot move the median.
    """
    length = min(math.ceil(horizon), len(values) // 8)
    if length < 2:
        return 0.0
    roots = 2 * np.sqrt(np.convolve(values, np.full(length, 1 / length), "valid"))
    sizes = np.sort(np.abs(roots[length:] - roots[:-length]))
    variance = (segments.MAD_TO_DEVIATION * float(sizes[len(sizes) // 2])) ** 2
    return max(0.0, variance - 2 * noise / length) * min(horizon / length / 2, 1.0)


def _known_noise(rates: Floats, noise_bps: ArrayLike) -> float:
    """A sample's variance as a multiple of its mean, or 0 if these samples are all empty."""
    deviations = np.asarray(noise_bps, dtype=float)
    if deviations.shape not in {(), rates.shape} or (deviations < 0).any():
        raise ValueError("noise_bps must be one number, or one for each rate, and not negative")
    if not deviations.ndim:
        rates, deviations = rates[~np.isnan(rates)][-1:], deviations[None]
    known = np.isfinite(rates + deviations)
    total = float(rates[known].sum())
    return float(deviations[known] @ deviations[known]) / total if total else 0.0


def checked_span(name: str, span_s: float) -> float:
    if isinstance(span_s, bool | str) or not 0 < span_s < math.inf:
        raise ValueError(f"{name} must be a positive number of seconds, and is {span_s!r}")
    return float(span_s)


def checked_rates(rates: ArrayLike) -> Floats:
    values = np.asarray(rates, dtype=float)
    if values.ndim != 1:
        raise ValueError(f"rates must be one series, and these have the shape {values.shape}")
    if (wrong := (values < 0) | np.isinf(values)).any():
        raise ValueError(f"rates must be finite and not negative, and one is {values[wrong][0]:g}")
    return values


def _mean(values: Floats) -> float:
    return float(values[~np.isnan(values)].mean())
