"""Weighted EM as a scikit-learn estimator."""

import math
import warnings
from dataclasses import replace
from itertools import islice
from numbers import Integral, Real
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state, check_scalar
from sklearn.utils.validation import check_is_fitted, validate_data

from skylease_models.arrays import Floats, Ints
from skylease_models.em import Fit, WeightedEM
from skylease_models.mixture import Mixture, Sample, bic
from skylease_models.seeding import STARTS, around


class WeightedGaussianMixture(DensityMixin, BaseEstimator):  # type: ignore[misc]
    """A Gaussian mixture with full covariances, fitted by EM to weighted points.

    It follows `sklearn.mixture.GaussianMixture`, and adds `sample_weight`. A weight of 2 is the
    same as a repeated row, and a weight of 0 as a missing one. The method is from "Predictive
    Deployment of UAV Base Stations in Wireless Networks: Machine Learning Meets Contract Theory"
    (Zhang, Saad, Bennis, Lu, Debbah and Zuo).

    Parameters
    ----------
    n_components : int or "bic"
        The number of components K, or "bic" for the best K up to `max_components`.
    max_components : int
        The largest K that "bic" tries.
    tol : float
        EM stops when the weighted mean log-likelihood changes by less than this.
    reg_covar : float
        Added to every variance, so that no component collapses.
    max_iter : int
        The most iterations from one start.
    n_init : int
        The number of starts. The best fit is kept.
    init_params : "k-means++" or "paper"
        Weighted k-means++, or the K heaviest points with unit covariances.
    weights_init, means_init, precisions_init : arrays of shape (K,), (K, d) and (K, d, d)
        Each one given replaces that part of the start.
    random_state : int, RandomState, Generator or None
        Fixes the starts and `sample`.

    Attributes
    ----------
    weights_, means_, covariances_, precisions_ : arrays of shape (K,), (K, d) and (K, d, d)
    n_components_, n_iter_ : int
    converged_ : bool
    lower_bounds_ : list of float
        The weighted mean log-likelihood going into each iteration. `lower_bound_` is the last.
    """

    def __init__(
        self,
        n_components: int | Literal["bic"] = 1,
        *,
        max_components: int = 8,
        tol: float = 1e-3,
        reg_covar: float = 1e-6,
        max_iter: int = 100,
        n_init: int = 1,
        init_params: str = "k-means++",
        weights_init: ArrayLike | None = None,
        means_init: ArrayLike | None = None,
        precisions_init: ArrayLike | None = None,
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
    ) -> None:
        self.n_components = n_components
        self.max_components = max_components
        self.tol = tol
        self.reg_covar = reg_covar
        self.max_iter = max_iter
        self.n_init = n_init
        self.init_params = init_params
        self.weights_init = weights_init
        self.means_init = means_init
        self.precisions_init = precisions_init
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: None = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit to points (n, d) with non-negative weights (n,) in any unit. `y` is ignored."""
        self._check_parameters()
        sample = _sample(validate_data(self, X, dtype=np.float64), sample_weight)
        em, rng = WeightedEM(sample, self.reg_covar, self.max_iter, self.tol), self._rng()
        try:
            fit = min((self._fit_once(em, rng) for _ in range(self.n_init)), key=em.bic)
            self.precisions_ = np.linalg.inv(fit.mixture.covariances)
        except np.linalg.LinAlgError:
            raise ValueError("A component collapsed. Raise reg_covar, or use fewer.") from None
        self.weights_, self.means_ = fit.mixture.weights, fit.mixture.means
        self.covariances_, self.n_components_ = fit.mixture.covariances, len(fit.mixture)
        self.lower_bounds_, self.lower_bound_ = fit.log_likelihoods, fit.log_likelihoods[-1]
        self.n_iter_, self.converged_ = len(fit.log_likelihoods), fit.converged
        if not fit.converged and self.tol > 0:
            message = f"EM did not converge in {self.max_iter} iterations. Raise max_iter or tol."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return self

    def fit_predict(
        self, X: ArrayLike, y: None = None, sample_weight: ArrayLike | None = None
    ) -> Ints:
        """Fit, and give each point's likeliest component."""
        return self.fit(X, sample_weight=sample_weight).predict(X)

    def predict(self, X: ArrayLike) -> Ints:
        """Each point's likeliest component, with shape (n,)."""
        return np.asarray(self._mixture().log_joint(self._points(X)).argmax(axis=0))

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Each component's responsibility for each point, with shape (n, K)."""
        return self._mixture().posterior(self._points(X))[1].T

    def score_samples(self, X: ArrayLike) -> Floats:
        """The log density at each point, with shape (n,)."""
        return self._mixture().posterior(self._points(X))[0]

    def score(self, X: ArrayLike, y: None = None, sample_weight: ArrayLike | None = None) -> float:
        """The weighted mean log-likelihood."""
        mixture, sample = self._mixture(), _sample(self._points(X), sample_weight)
        return float(sample.shares @ mixture.posterior(sample.points)[0])

    def bic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The Bayesian information criterion. Lower is better.

        The sample's size is taken as (Σw)² / Σw², so the unit of the weights does not matter.
        Here alone, a weight of 2 says less than a repeated row.
        """
        log_likelihood = self.score(X, sample_weight=sample_weight)
        size = _sample(self._points(X), sample_weight).effective_size
        return bic(log_likelihood, size, *self.means_.shape)

    def sample(self, n_samples: int = 1) -> tuple[Floats, Ints]:
        """Random points (n_samples, d), and the component of each (n_samples,)."""
        mixture, rng = self._mixture(), self._rng()
        check_scalar(n_samples, "n_samples", Integral, min_val=1)
        labels = rng.choice(len(mixture), size=n_samples, p=mixture.weights)
        points = rng.standard_normal((n_samples, mixture.means.shape[1]))
        for label, root in enumerate(np.linalg.cholesky(mixture.covariances)):
            points[labels == label] = points[labels == label] @ root.T + mixture.means[label]
        return points, labels

    def _fit_once(self, em: WeightedEM, rng: np.random.Generator) -> Fit:
        if self.n_components == "bic":
            starts = STARTS[self.init_params](em.sample.merged(), rng)
            return em.select(islice(starts, self.max_components), patience=self.max_components)
        return em.run(self._start(em.sample, self.n_components, rng))

    def _start(self, sample: Sample, count: int, rng: np.random.Generator) -> Mixture:
        dimensions = len(sample.centre)
        if self.means_init is None:
            start = next(islice(STARTS[self.init_params](sample.merged(), rng), count - 1, None))
        else:
            start = around(sample, _array(self.means_init, "means_init", count, dimensions))
        if self.weights_init is not None:
            weights = _array(self.weights_init, "weights_init", count)
            if weights.min() < 0 or not math.isclose(weights.sum(), 1, abs_tol=1e-6):
                raise ValueError("weights_init must be non-negative and sum to 1.")
            start = replace(start, weights=weights)
        if self.precisions_init is not None:
            given = _array(self.precisions_init, "precisions_init", count, dimensions, dimensions)
            if not np.allclose(given, given.mT) or np.linalg.eigvalsh(given).min() <= 0:
                raise ValueError("precisions_init must be symmetric and positive definite.")
            start = replace(start, covariances=np.linalg.inv(given).astype(float))
        return start

    def _check_parameters(self) -> None:
        inits = self.weights_init, self.means_init, self.precisions_init
        if isinstance(self.n_components, str) and self.n_components != "bic":
            raise ValueError(
                f"n_components must be an integer or 'bic', not {self.n_components!r}."
            )
        if self.n_components != "bic":
            check_scalar(self.n_components, "n_components", Integral, min_val=1)
        elif any(init is not None for init in inits):
            raise ValueError("A given start fixes K, so n_components cannot be 'bic'.")
        for name in ("max_components", "max_iter", "n_init"):
            check_scalar(getattr(self, name), name, Integral, min_val=1)
        for name in ("tol", "reg_covar"):
            if not math.isfinite(check_scalar(getattr(self, name), name, Real, min_val=0)):
                raise ValueError(f"{name} must be finite.")
        if self.init_params not in STARTS:
            raise ValueError(f"init_params must be in {list(STARTS)}, not {self.init_params!r}.")

    def _rng(self) -> np.random.Generator:
        if isinstance(self.random_state, np.random.Generator):
            return self.random_state
        return np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))

    def _mixture(self) -> Mixture:
        check_is_fitted(self, "means_")
        return Mixture(self.weights_, self.means_, self.covariances_)

    def _points(self, X: ArrayLike) -> Floats:
        return np.asarray(validate_data(self, X, dtype=np.float64, reset=False))


def _sample(points: Floats, sample_weight: ArrayLike | None) -> Sample:
    if sample_weight is None:
        return Sample(points, np.ones(len(points)))
    weights = _array(sample_weight, "sample_weight", len(points))
    if weights.min() < 0 or not weights.any():
        raise ValueError("sample_weight must be non-negative, with some weight above zero.")
    # Scaling by a power of two is exact, and keeps the sum of huge weights finite.
    return Sample(points, np.ldexp(weights, -math.frexp(weights.max())[1]))


def _array(values: ArrayLike, name: str, *shape: int) -> Floats:
    array = np.asarray(values, dtype=float)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite.")
    return array
