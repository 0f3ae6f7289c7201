"""Chooses a forecasting method by a rolling-origin backtest on the history.

Every candidate forecasts from past moments with only what was known then. Learners are trained
afresh for each fold, on outcomes that were complete before the fold began.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.prediction.load.classical import DAY_S, Classical
from skylease_models.prediction.load.learners import LINEAR, TREES, Learned, Learner
from skylease_models.prediction.load.windows import Windows

SEGMENTS = "segments"

_FEWEST_HORIZONS = 10
_FEWEST_ORIGINS = 30
_FEWEST_WITHOUT_A_CYCLE = 120
_MOST_ORIGINS = 6000
_FEWEST_FOR_REGRESSION = 500
_FEWEST_FOR_TREES = 1000
_FOLDS = (0.5, 0.75, 1.0)
_BLOCKS = 10
_STANDARD_ERRORS = 1.5
_GAP_FLOOR = 0.25


@dataclass(frozen=True)
class Choice:
    """The methods whose mean did best, and what the backtest showed."""

    methods: tuple[str, ...]
    learned: dict[str, Learned]
    scores: dict[str, float]
    """Each candidate's total absolute error, as a share of the total load."""
    forecast: Floats
    truth: Floats
    surprise: float
    """A gap from `Classical.shift_forecast` beyond this is taken as a level shift."""

    def predict(self, classical: Classical, windows: Windows, segments: float) -> float:
        if self.methods == (SEGMENTS,):
            return segments
        origin = np.array([len(windows.rates) - 1])
        found = classical.forecasts(windows, origin)
        if self.learned:
            features = classical.features(windows, origin, found)
            found |= {name: model(features) for name, model in self.learned.items()}
        forecast = np.mean([found[name] for name in self.methods], axis=0)
        shift_forecast = classical.shift_forecast(found, np.array([segments]))
        return float(
            (shift_forecast if _gap(forecast, shift_forecast) > self.surprise else forecast)[0]
        )


def origins_to_test(classical: Classical, windows: Windows) -> Ints | None:
    """The past moments whose outcome is known, if there are enough to tell methods apart."""
    horizon = classical.horizon
    fewest = _FEWEST_ORIGINS if classical.cycles else _FEWEST_WITHOUT_A_CYCLE
    if len(windows.seen) < max(fewest, _FEWEST_HORIZONS * horizon):
        return None
    origins = windows.seen[~np.isnan(windows.ahead(windows.seen, horizon))]
    return origins[:: len(origins) // _MOST_ORIGINS + 1] if len(origins) >= _BLOCKS * 2 else None


def choose(classical: Classical, windows: Windows, origins: Ints, segments: Floats) -> Choice:
    """`segments` is that method's forecast at each origin. It stays unless it is clearly beaten."""
    learners = _trainable(classical, origins)
    first = round(_FOLDS[0] * len(origins)) if learners or classical.cycles else 0
    tested, truth = origins[first:], windows.ahead(origins[first:], classical.horizon)
    tried = classical.forecasts(windows, tested)
    if learners:
        tried |= _out_of_sample(learners, classical, windows, origins)
    errors = {name: float(np.abs(each - truth).sum()) for name, each in tried.items()}
    methods = _best_blend(tried, truth, sorted(errors, key=errors.__getitem__))
    forecast, segments = np.mean([tried[name] for name in methods], axis=0), segments[first:]
    errors[SEGMENTS] = float(np.abs(segments - truth).sum())
    if not _clearly_better(forecast, segments, truth):
        methods, forecast = (SEGMENTS,), segments
    kept = {name: learners[name] for name in methods if name in learners}
    return Choice(
        methods,
        _trained(kept, classical, windows, origins) if kept else {},
        {name: error / (float(truth.sum()) or 1.0) for name, error in errors.items()},
        forecast,
        truth,
        _level_shift_threshold(forecast, classical.shift_forecast(tried, segments), truth),
    )


def _trained(
    learners: dict[str, Learner], classical: Classical, windows: Windows, origins: Ints
) -> dict[str, Learned]:
    truth = windows.ahead(origins, classical.horizon)
    origins, truth = origins[~np.isnan(truth)], truth[~np.isnan(truth)]
    forecasts = classical.forecasts(windows, origins, hindsight=True)
    features = classical.features(windows, origins, forecasts)
    return {name: learner(features, truth) for name, learner in learners.items()}


def _out_of_sample(
    learners: dict[str, Learner], classical: Classical, windows: Windows, origins: Ints
) -> dict[str, Floats]:
    folds = []
    for start, end in pairwise(round(share * len(origins)) for share in _FOLDS):
        tested, known = origins[start:end], Windows(windows.rates[: origins[start] + 1])
        features = classical.features(windows, tested, classical.forecasts(windows, tested))
        models = _trained(learners, classical, known, origins[:start])
        folds.append({name: model(features) for name, model in models.items()})
    return {name: np.concatenate([fold[name] for fold in folds]) for name in learners}


def _trainable(classical: Classical, origins: Ints) -> dict[str, Learner]:
    """The learners that the history can train. On less, trees take a second and only overfit."""
    span = origins[-1] - origins[0]
    if min(span, 4 * (origins[len(origins) // 2] - origins[0])) < 30 * classical.horizon:
        return {}
    if span * classical.step_s >= 2 * DAY_S and len(origins) >= 150:
        return LINEAR | TREES if len(origins) >= _FEWEST_FOR_TREES else LINEAR
    return LINEAR if len(origins) >= _FEWEST_FOR_REGRESSION else {}


def _best_blend(tried: dict[str, Floats], truth: Floats, ranked: list[str]) -> tuple[str, ...]:
    """The best method, averaged with up to two runners-up if that adds at most 2% of error."""
    blends = np.cumsum([tried[name] for name in ranked[:3]], axis=0) / [[1], [2], [3]]
    errors = np.abs(blends - truth).sum(axis=1)
    return tuple(ranked[: 1 + np.flatnonzero(errors <= 1.02 * errors.min())[-1]])


def _clearly_better(forecast: Floats, baseline: Floats, truth: Floats) -> bool:
    """A paired t-test on blocks of time, since neighbouring forecasts' errors are correlated."""
    gains = np.abs(baseline - truth) - np.abs(forecast - truth)
    blocks = np.add.reduceat(gains, np.arange(_BLOCKS) * len(gains) // _BLOCKS)
    return bool(blocks.mean() > _STANDARD_ERRORS * blocks.std(ddof=1) / math.sqrt(_BLOCKS))


def _gap(forecast: Floats, shift_forecast: Floats) -> Floats:
    return np.abs(np.log((forecast + _GAP_FLOOR) / (shift_forecast + _GAP_FLOOR)))


def _level_shift_threshold(forecast: Floats, shift_forecast: Floats, truth: Floats) -> float:
    """The gap from `shift_forecast` beyond which it replaces the chosen forecast.

    A history with no level shifts favours methods that ignore them. So an unusually large gap
    is taken as a level shift, unless such gaps in the history were only short bursts.
    """
    gaps = _gap(forecast, shift_forecast)
    rare = 3 * float(np.sort(gaps)[int(0.95 * len(gaps))])
    guarded = np.where(gaps > rare, shift_forecast, forecast)
    harmless = np.abs(guarded - truth).sum() <= 1.005 * np.abs(forecast - truth).sum()
    return rare if harmless else 1.2 * float(gaps.max())
