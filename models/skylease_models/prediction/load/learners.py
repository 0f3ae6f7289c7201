"""Regressions from the classical forecasts to the actual load, judged by absolute error.

They work on logarithms, and trees only correct the linear regression, so all can follow a load to
levels that the history never reached. scikit-learn is imported when a tree is grown.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.prediction.load.classical import FLOOR, Features

_REWEIGHTINGS = 15
_RIDGE = 100.0


@dataclass(frozen=True, eq=False)
class Learned:
    weights: Floats
    """The weight of each forecast's logarithm. They add up to 1."""
    bias: float
    trees: Any = None

    def __call__(self, features: Features) -> Floats:
        logs, tree_inputs = self._linear(features)
        if self.trees is not None:
            logs = logs + self.trees.predict(tree_inputs)
        # The result is capped at twice the highest of the forecasts that went in.
        highest = 2 * (features.rates.max(axis=1) + FLOOR)
        return np.asarray(np.exp(logs).clip(FLOOR, highest) - FLOOR)

    def corrected(self, trees: Any, features: Features, truth: Floats) -> "Learned":
        logs, tree_inputs = self._linear(features)
        trees.fit(tree_inputs, np.log(truth + FLOOR) - logs)
        return replace(self, trees=trees)

    def _linear(self, features: Features) -> tuple[Floats, Floats]:
        """The linear regression's result, and the inputs for the trees that correct it."""
        logs = np.log(features.rates + FLOOR)
        level = logs @ self.weights + self.bias
        return level, np.column_stack([logs - level[:, None], level, features.clock])


Learner = Callable[[Features, Floats], Learned]


def median_regression(features: Features, truth: Floats) -> Learned:
    """Least absolute deviations by iteratively reweighted least squares (IRLS).

    A ridge penalty shrinks the weights toward the mean of the three best forecasts.

    scikit-learn's `QuantileRegressor` solves a linear program, which takes seconds at this size.
    """
    forecasts = features.rates
    logs, prior = np.log(forecasts + FLOOR), np.zeros(forecasts.shape[1])
    prior[np.abs(forecasts - truth[:, None]).sum(axis=0).argsort(kind="stable")[:3]] = 1 / 3
    level = logs @ prior
    X = np.column_stack([logs - level[:, None], np.ones(len(logs))])
    errors = targets = np.log(truth + FLOOR) - level
    # An error in the logarithm costs in proportion to the load.
    costs, ridge = np.exp(level) / np.exp(level).mean(), _RIDGE * np.eye(X.shape[1])
    for _ in range(_REWEIGHTINGS):
        sizes = np.abs(errors)
        weighted = X.T * (costs / np.maximum(sizes, 0.1 * sizes.mean() + 1e-6))
        found = np.linalg.solve(weighted @ X + ridge, weighted @ targets)
        errors = targets - X @ found
    return Learned(found[:-1] + prior * (1 - found[:-1].sum()), float(found[-1]))


def gradient_boosting(features: Features, truth: Floats) -> Learned:
    from sklearn.ensemble import HistGradientBoostingRegressor
    from threadpoolctl import threadpool_limits

    trees = HistGradientBoostingRegressor(
        loss="absolute_error",
        max_iter=min(80, 15 + len(truth) // 60),
        max_leaf_nodes=8,
        min_samples_leaf=max(10, len(truth) // 80),
        max_features=0.5,
        max_bins=31,
        early_stopping=False,
        random_state=0,
    )
    with threadpool_limits(1, "openmp"):  # Sums over threads would depend on the machine.
        return median_regression(features, truth).corrected(trees, features, truth)


def extra_trees(features: Features, truth: Floats) -> Learned:
    from sklearn.ensemble import ExtraTreesRegressor

    leaf = max(3, len(truth) // 200)
    trees = ExtraTreesRegressor(24, min_samples_leaf=leaf, max_features=0.5, random_state=0)
    return median_regression(features, truth).corrected(trees, features, truth)


LINEAR: dict[str, Learner] = {"median regression": median_regression}
TREES: dict[str, Learner] = {"gradient boosting": gradient_boosting, "extra trees": extra_trees}
