"""The baseline of a series without its surges: its seasonal profile and its trend."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from skylease_data.series import Series
from skylease_data.times import DAY_S
from skylease_models.base.arrays import Floats, Ints

# A median of fewer than three values cannot reject an outlier.
FEWEST_DAYS = 3
_TREND_DAYS = 7
_SHORT_WINDOW_S = 12 * 3600


def usual_values(series: Series) -> tuple[Floats, float]:
    """The usual value at each step, and the factor by which fitting it shrank the noise.

    It is the median daily profile. Weekends, weekdays and a trend are told apart only where
    that predicts better, by Akaike's final prediction error.
    """
    seen = np.isfinite(series.values)
    local_s = series.time_s + series.clock.offset_s(series.time_s)
    day = (local_s // DAY_S).astype(np.intp)
    slot = (local_s % DAY_S // series.step_s).astype(np.intp)
    fits: list[tuple[Floats, int]] = []
    for group in _groupings(day, slot):
        sizes = np.bincount(group[seen])
        if np.median(sizes[sizes > 0]) < FEWEST_DAYS:
            continue
        used = int(np.count_nonzero(sizes))
        fits.append((_profile(series.values, group), used))
        if (days := len(np.unique(day[seen]))) > FEWEST_DAYS:
            trending = _with_trend(series.values, group, day - day.min())
            fits.append((trending, used + 4 * max(days, _TREND_DAYS) // _TREND_DAYS))
    count = int(seen.sum())
    shrunk = [(usual, (count + used) / max(count - used, 1)) for usual, used in fits]
    if not shrunk:
        return _from_few_days(series, slot)
    usual, factor = min(shrunk, key=lambda fit: np.nanmean(np.abs(series.values - fit[0])) * fit[1])
    return usual, factor**0.5


def _groupings(day: Ints, slot: Ints) -> Iterator[Ints]:
    """Which steps are alike: by time of day, then also by weekend, then also by weekday."""
    weekday = (day + 3) % 7
    yield slot
    if len(np.unique(day[weekday >= 5])) >= 2:
        yield slot * 2 + (weekday >= 5)
    yield slot * 7 + weekday


def _profile(values: Floats, group: Ints) -> Floats:
    """Each group's median. Of two values it takes the lower, which a surge does not move."""
    alike = pd.Series(values).groupby(group)
    medians = alike.transform("median").where(alike.transform("count") != 2, alike.transform("min"))
    return medians.to_numpy(dtype=float)


def _with_trend(values: Floats, group: Ints, day: Ints) -> Floats:
    """The profile, with its level and amplitude each drifting slowly, fitted by backfitting."""
    trend = np.zeros(len(values))
    for _ in range(4):
        profile = _profile(values - trend, group)
        seasonal = profile - _daily_mean(profile, day)[day]
        residual = values - profile
        level = _daily_mean(residual, day)
        with np.errstate(invalid="ignore", divide="ignore"):
            gain = _daily_mean((residual - level[day]) * seasonal, day) / _daily_mean(
                seasonal**2, day
            )
        trend = _drift(level, day) + _drift(gain, day) * seasonal
    return profile + trend


def _daily_mean(values: Floats, day: Ints) -> Floats:
    means = pd.Series(values).groupby(day).mean()
    return np.asarray(means.reindex(range(day.max() + 1)), dtype=float)


def _drift(daily: Floats, day: Ints) -> Floats:
    """A smooth curve through daily values: a Theil–Sen line over the week around each day."""
    days, span = np.arange(len(daily)), min(len(daily), _TREND_DAYS)
    week = np.clip(days - span // 2, 0, len(days) - span)[:, None] + np.arange(span)
    values = np.where(np.isfinite(daily), daily, np.nan)[week]
    early, late = np.triu_indices(span, 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A week can be all gaps.
        slope = np.nanmedian((values[:, late] - values[:, early]) / (late - early), axis=1)
        level = np.nanmedian(values - slope[:, None] * (week - days[:, None]), axis=1)
    steps = pd.Series(np.arange(len(day)))
    from_noon = (steps - steps.groupby(day).transform("mean")).to_numpy() / np.bincount(day).max()
    return np.asarray(np.nan_to_num(level[day] + slope[day] * from_noon))


def _from_few_days(series: Series, slot: Ints) -> tuple[Floats, float]:
    """The lower of two days at each time of day. With less than that, a running median."""
    if (np.bincount(slot, np.isfinite(series.values)) >= 2).mean() > 0.75:
        return _profile(series.values, slot), 2**0.5
    window = max(int(_SHORT_WINDOW_S / series.step_s), 12) | 1
    running = pd.Series(series.values).rolling(window, center=True, min_periods=1)
    return running.median().to_numpy(dtype=float), 1.0
