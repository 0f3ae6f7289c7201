"""`LoadForecaster`: puts a pandas Series on an even grid, and hands it to the array core."""

import math
from datetime import tzinfo
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from skylease_models.base.arrays import Floats
from skylease_models.prediction.load.rates import (
    Outlook,
    RateForecaster,
    checked_rates,
    checked_span,
)
from skylease_models.prediction.load.windows import ratio

_MOST_STEPS_IN_A_HORIZON = 120
_MOST_STEPS = 200_000
_UNITS_S = (0.001, 1.0, 10.0, 60.0, 600.0)


class _Samples(NamedTuple):
    """In time order."""

    times_s: Floats
    rates: Floats


class LoadForecaster:
    """Forecasts the mean of a rate over the `horizon_s` that follow its last sample.

    `fit` backtests classical and learned forecasts on the history, and keeps those with the least
    absolute error. The same history always gives the same forecaster.

    A series holds rates, in any unit, and is indexed by times or by seconds. It may be unsorted or
    uneven, and NaN marks a gap. With a time zone, the daily rhythm follows the local clock.

    Attributes after `fit`: `step_s_`, the spacing that it works at; `method_`, what it chose; and
    `scores_`, each candidate's backtest error as a share of the load, best first.

        forecaster = LoadForecaster(horizon_s=3600).fit(history)
        expected, high = forecaster.predict(recent), forecaster.predict(recent, quantile=0.9)
    """

    def __init__(self, horizon_s: float = 1080.0) -> None:
        self.horizon_s = checked_span("horizon_s", horizon_s)

    def __repr__(self) -> str:
        return f"LoadForecaster(horizon_s={self.horizon_s:g})"

    def fit(self, history: "pd.Series[float]") -> Self:
        times = _times(history, "history")
        zone = times.tz if isinstance(times, pd.DatetimeIndex) else None
        samples = _samples(times, history, zone)
        step_s = self._step_s(samples)
        self._core = RateForecaster(step_s, self.horizon_s).fit(*_on_grid(samples, step_s))
        self._history, self._zone = samples, zone
        self.step_s_, self.method_ = step_s, self._core.method
        self.scores_ = pd.Series(self._core.scores, dtype=float).sort_values(kind="stable")
        return self

    def predict(
        self, recent: "pd.Series[float] | None" = None, quantile: float | None = None
    ) -> float:
        """The mean rate over the horizon after `recent`, or after the history if there is none.

        The history stands in for what came before `recent`. With `quantile=0.9`, the result is the
        rate that the mean will stay under nine times in ten.
        """
        outlook = self._outlook(recent)
        return outlook.level if quantile is None else outlook.quantile(quantile)

    def _outlook(self, recent: "pd.Series[float] | None") -> Outlook:
        if not hasattr(self, "_core"):
            raise ValueError("call fit(history) before predict")
        if recent is None or not len(recent):
            return self._core.predict()
        samples = _samples(_times(recent, "recent"), recent, self._zone)
        if len(self._history.times_s) > 2:
            return self._core.predict(*_on_grid(samples, self.step_s_))
        # So short a history has not shown how far apart the samples are.
        step_s = self._step_s(samples)
        core = RateForecaster(step_s, self.horizon_s).fit(*_on_grid(self._history, step_s))
        return core.predict(*_on_grid(samples, step_s))

    def _step_s(self, samples: _Samples) -> float:
        gaps_s = np.diff(np.unique(samples.times_s))
        if not len(gaps_s):
            return self.horizon_s
        usual_s = float(np.quantile(gaps_s, 0.5, method="lower"))
        # A logger's jitter is rounded away, or the grid would slip against the samples.
        roundest_s = max(unit_s for unit_s in _UNITS_S if unit_s <= max(usual_s / 5, _UNITS_S[0]))
        rounded_s = round(usual_s / roundest_s) * roundest_s
        step_s = rounded_s if abs(rounded_s - usual_s) < 0.03 * usual_s else usual_s
        return step_s * math.ceil(self.horizon_s / _MOST_STEPS_IN_A_HORIZON / step_s)


def _times(series: object, name: str) -> pd.Index:
    if not isinstance(series, pd.Series):
        raise TypeError(
            f"{name} must be a pandas Series of rates by time, not {type(series).__name__}"
        )
    index = series.index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind in "Mmiuf":
        return index
    try:
        # Offsets may differ along the series, as they do when the clocks change.
        return pd.to_datetime(index, utc=bool(len(index) and pd.Timestamp(index[0]).tz))
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} must be indexed by times or by seconds") from error


def _samples(times: pd.Index, series: "pd.Series[float]", zone: tzinfo | None) -> _Samples:
    rates = checked_rates(series.to_numpy(dtype=float, na_value=np.nan))
    true_s = clock_s = _seconds(times)
    if isinstance(times, pd.DatetimeIndex) and times.tz:
        clock_s = _seconds(times.tz_convert(zone or times.tz).tz_localize(None))
    order = np.lexsort((rates, true_s))
    order = order[np.isfinite(true_s[order])]
    if not len(order):
        raise ValueError("there is no rate with a time to forecast from")
    # When the clocks go back, the later pass through the repeated hour is the one kept.
    order = order[clock_s[order] <= np.minimum.accumulate(clock_s[order][::-1])[::-1]]
    return _Samples(clock_s[order], rates[order])


def _seconds(times: pd.Index) -> Floats:
    if times.dtype.kind not in "Mm":
        return times.to_numpy(dtype=float, na_value=np.nan)
    if isinstance(times, pd.DatetimeIndex) and times.tz:
        times = times.tz_convert(None)
    values = times.to_numpy()
    return np.asarray((values - np.zeros((), values.dtype)) / np.timedelta64(1, "s"))


def _on_grid(samples: _Samples, step_s: float) -> tuple[Floats, float]:
    """The mean of the samples nearest to each step, counted back from the last, and the start."""
    back = np.rint((samples.times_s[-1] - samples.times_s) / step_s)
    kept = (back < _MOST_STEPS) & ~np.isnan(samples.rates)
    steps = back[kept].astype(np.intp)
    totals, counts = np.bincount(steps, samples.rates[kept], 1), np.bincount(steps, minlength=1)
    rates = ratio(totals.astype(float), counts.astype(float))[::-1]
    return rates, float(samples.times_s[-1]) - (len(rates) - 1) * step_s
