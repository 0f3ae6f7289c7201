"""Fits and pickles the installed release's models, and notes what each predicts."""

import pickle
from datetime import timedelta, timezone
from importlib.metadata import version

import numpy as np
import pandas as pd
import sklearn

from released.models import answers, classes_in
from skylease import LoadForecaster
from skylease_models import WeightedGaussianMixture

LIBRARIES = f"sklearn-{'-'.join(sklearn.__version__.split('.')[:2])}"
_STEP_S = 1800


def fitted():
    """Each model's name, its pickle, and what a test needs to ask it again."""
    for name, model, question in (*_mixtures(), *_forecasters()):
        pickled = pickle.dumps(model, protocol=5)
        expected = {
            "versions": {each: version(each) for each in ("numpy", "pandas", "scikit-learn")},
            "classes": classes_in(pickled),
            "question": question,
            "answers": answers(model, question),
        }
        yield name, pickled, expected


def _mixtures():
    rng = np.random.default_rng(0)
    points = np.concatenate([rng.normal(c, (4, 9), (80, 2)) for c in ((0, 0), (25, 10), (5, 45))])
    weights = rng.uniform(0.2, 3, len(points))
    question = {"points": points[::40].round(1).tolist()}
    for name, settings in {
        "full": {"n_components": "bic", "max_components": 4},
        "diag": {"n_components": 3, "covariance_type": "diag", "init_params": "kmeans"},
    }.items():
        model = WeightedGaussianMixture(random_state=0, **settings)
        yield f"mixture-{name}", model.fit(points, sample_weight=weights), question


def _forecasters():
    """One for each kind of thing that a forecaster may hold."""
    for name, method, make, count in (
        ("short", "segments", _daily, 8),
        ("regression", "median regression", _daily, 400),
        ("boosting", "gradient boosting", _daily, 1020),
        ("trees", "extra trees", _sawtooth, 1020),
    ):
        model, history = _choosing(method, (make(count, seed) for seed in range(20)))
        if "extra trees" in model.method_:
            # All 24 trees would pack to 180 kB, and name no further class.
            del model._core._choice.learned["extra trees"].trees.estimators_[2:]
        recent = {time.isoformat(): rate for time, rate in history[-3:].items()}
        yield f"forecaster-{name}", model, {"recent": recent}


def _choosing(method, histories):
    """The first forecaster to choose this method, and no other kind of tree."""
    for history in histories:
        model = LoadForecaster(_STEP_S).fit(history[:-3])
        chosen = set(model.method_.split(" + "))
        if method in chosen and chosen & {"gradient boosting", "extra trees"} <= {method}:
            return model, history
    raise SystemExit(f"no forecaster chose {method}: change its history")


def _daily(count, seed):
    rng, drift = np.random.default_rng(seed), [0.0]
    while len(drift) < count:
        drift.append(0.7 * drift[-1] + rng.normal(0, 0.1))
    return _series(np.exp(drift + 0.6 * np.sin(2 * np.pi * np.arange(count) * _STEP_S / 86_400)))


def _sawtooth(count, seed):
    """Only trees can learn when it drops."""
    rng, levels = np.random.default_rng(seed), [0.0]
    while len(levels) < count:
        levels.append(0.0 if levels[-1] > 1 else levels[-1] + rng.uniform(0.15, 0.35))
    return _series(np.add(levels, 0.5))


def _series(levels):
    zone, step = timezone(timedelta(hours=2)), timedelta(seconds=_STEP_S)
    times = pd.date_range("2024-03-04", periods=len(levels), freq=step, tz=zone)
    return pd.Series((levels * 100).round(1) * 1e6, times)
