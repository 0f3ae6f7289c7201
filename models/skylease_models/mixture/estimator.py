"""Weighted EM as a scikit-learn estimator."""

import math
import warnings
from collections.abc import Iterator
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

from skylease_models.base.arrays import Floats, Ints
from skylease_models.mixture.covariance import FORMS, Form
from skylease_models.mixture.em import MixtureFit, WeightedEM
from skylease_models.mixture.em_2d import single_is_faster
from skylease_models.mixture.gaussian import Mixture, Sample
from skylease_models.mixture.initialization import STARTS, around
from skylease_models.mixture.sklearn_init import RESPONSIBILITY_INITS
from skylease_models.mixture.verbose import VerboseLog

# Single precision leaves errors of about 1e-7 in a fit to this many points.
_FEWEST_FOR_SINGLE = 20_000
_FINEST_TOL_FOR_SINGLE = 1e-6

_Random = np.random.Generator | np.random.RandomState
"""Our starts draw from the first, and scikit-learn's from the second."""


class WeightedGaussianMixture(DensityMixin, BaseEstimator):  # type: ignore[misc]
    """A Gaussian mixture, fitted by EM to weighted points.

    It takes the place of `sklearn.mixture.GaussianMixture`, and adds `sample_weight`. A weight of
    2 is the same as a repeated row, and a weight of 0 as a missing one. The method is from
    "Predictive Deployment of UAV Base Stations in Wireless Networks: Machine Learning Meets
    Contract Theory" (Zhang, Saad, Bennis, Lu, Debbah and Zuo).

    The unit of the weights has no effect, so `bic` and `aic` take the sample's size as (Σw)²/Σw².
    One point, identical points, points on a line and UTM coordinates all fit.

    With equal weights and `init_params` "kmeans", "random" or "random_from_data", a seed gives
    scikit-learn's own fit. The exception is the last with tied covariances, where scikit-learn's
    start depends on the origin. `sample` draws other points than scikit-learn's.

    Results are float64. On a processor with AVX2 but no AVX-512, a fit to 20,000 or more planar
    points takes its exponentials in float32, unless 0 < `tol` < 1e-6. It then agrees with
    scikit-learn's to about 1e-7.

    Parameters
    ----------
    n_components : int or "bic"
        The number of components K, or "bic" for the best K up to `max_components`.
    max_components : int
        The largest K that "bic" tries.
    covariance_type : "full", "tied", "diag" or "spherical"
        A matrix for each component, one for all, a diagonal each, or one variance each. Covariances
        and precisions then have the shape (K, d, d), (d, d), (K, d) or (K,).
    tol : float
        EM stops when the weighted mean log-likelihood changes by less than this.
    reg_covar : float
        Added to every variance, so that no component collapses.
    max_iter : int
        The most iterations from one start. With 0, the fit is the start itself.
    n_init : int
        The number of starts. The best fit is kept.
    init_params : "k-means++", "paper", "kmeans", "random" or "random_from_data"
        The default is weighted k-means++, and "paper" is the K heaviest points with unit
        covariances. Neither depends on the order of rows. The others draw as scikit-learn does, so
        "kmeans", its default, repeats its fit for equal weights and the same `random_state`.
    weights_init, means_init, precisions_init : arrays
        Each one given replaces that part of the start.
    random_state : int, RandomState, Generator or None
        Fixes the starts and `sample`.
    warm_start : bool
        Go on from the last fit, if there is one, instead of starting afresh.
    verbose, verbose_interval : int
        1 prints each start and every `verbose_interval`-th iteration, and 2 adds times and gains.

    Attributes
    ----------
    weights_, means_ : arrays of shape (K,) and (K, d)
    covariances_, precisions_, precisions_cholesky_ : arrays shaped by `covariance_type`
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
        covariance_type: str = "full",
        tol: float = 1e-3,
        reg_covar: float = 1e-6,
        max_iter: int = 100,
        n_init: int = 1,
        init_params: str = "k-means++",
        weights_init: ArrayLike | None = None,
        means_init: ArrayLike | None = None,
        precisions_init: ArrayLike | None = None,
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
        warm_start: bool = False,
        verbose: int = 0,
        verbose_interval: int = 10,
    ) -> None:
        self.n_components = n_components
        self.max_components = max_components
        self.covariance_type = covariance_type
        self.tol = tol
        self.reg_covar = reg_covar
        self.max_iter = max_iter
        self.n_init = n_init
        self.init_params = init_params
        self.weights_init = weights_init
        self.means_init = means_init
        self.precisions_init = precisions_init
        self.random_state = random_state
        self.warm_start = warm_start
        self.verbose = verbose
        self.verbose_interval = verbose_interval

    def fit(self, X: ArrayLike, y: None = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit to points (n, d) with non-negative weights (n,) in any unit. `y` is ignored."""
        self._check_parameters()
        warm = self.warm_start and hasattr(self, "converged_")
        sample = _sample(validate_data(self, X, dtype=np.float64, reset=not warm), sample_weight)
        em = self._em(sample)
        try:
            fit = self._continued(em) if warm else min(self._fits(em), key=em.bic)
            covariances = em.form.compact(fit.mixture)
            self.precisions_cholesky_ = em.form.precision_cholesky(covariances)
            self.precisions_, self.covariances_ = em.form.inverse(covariances), covariances
        except np.linalg.LinAlgError:
            raise ValueError("A component collapsed. Raise reg_covar, or use fewer.") from None
        self.weights_, self.means_ = fit.mixture.weights, fit.mixture.means
        self.n_components_, self.lower_bounds_ = len(fit.mixture), fit.log_likelihoods
        self.lower_bound_ = fit.log_likelihoods[-1] if fit.log_likelihoods else -math.inf
        self.n_iter_, self.converged_ = len(fit.log_likelihoods), fit.converged
        if not fit.converged and self.tol > 0 and self.max_iter > 0:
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
        return sample.log_likelihood(mixture)

    def bic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The Bayesian information criterion. Lower is better.

        The sample's size is taken as (Σw)² / Σw², so the unit of the weights does not matter.
        So here, unlike in `fit`, a weight of 2 counts for less than a repeated row.
        """
        deviance, size = self._deviance(X, sample_weight)
        return deviance + self._n_parameters() * math.log(size)

    def aic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The Akaike information criterion, with the sample's size as in `bic`. Lower is better."""
        return self._deviance(X, sample_weight)[0] + 2 * self._n_parameters()

    def sample(self, n_samples: int = 1) -> tuple[Floats, Ints]:
        """Random points (n_samples, d), and the component of each (n_samples,)."""
        mixture, rng = self._mixture(), self._rng()
        check_scalar(n_samples, "n_samples", Integral, min_val=1)
        labels = rng.choice(len(mixture), size=n_samples, p=mixture.weights)
        points = rng.standard_normal((n_samples, mixture.means.shape[1]))
        for label, root in enumerate(np.linalg.cholesky(mixture.matrices)):
            points[labels == label] = points[labels == label] @ root.T + mixture.means[label]
        return points, labels

    def _em(self, sample: Sample) -> WeightedEM:
        single_is_enough = len(sample.points) >= _FEWEST_FOR_SINGLE
        single_is_enough &= not 0 < self.tol < _FINEST_TOL_FOR_SINGLE
        return WeightedEM(
            sample,
            self.reg_covar,
            self.max_iter,
            self.tol,
            form=self._form,
            single=single_is_enough and single_is_faster(),
            progress=VerboseLog(self.verbose, self.verbose_interval),
        )

    def _continued(self, em: WeightedEM) -> MixtureFit:
        same_count = self.n_components in ("bic", len(self.means_))
        if not same_count or self.covariances_.shape != em.form.shape(*self.means_.shape):
            raise ValueError("warm_start needs the last fit's n_components and covariance_type.")
        return em.run(self._mixture(), self.lower_bound_)

    def _fits(self, em: WeightedEM) -> Iterator[MixtureFit]:
        """One for each of the `n_init` starts."""
        random = self._rng() if self.init_params in STARTS else self._random()
        for _ in range(self.n_init):
            if self.n_components != "bic":
                yield em.run(self._start(em, self.n_components, random))
            else:
                most = self.max_components
                yield em.select(self._starts(em, range(1, most + 1), random), patience=most)

    def _starts(self, em: WeightedEM, counts: range, random: _Random) -> Iterator[Mixture]:
        """A start by `init_params` for each number of components."""
        if isinstance(random, np.random.Generator):
            starts = STARTS[self.init_params](em.sample.merged(), random)
            yield from map(em.form.constrained, islice(starts, counts.start - 1, counts.stop - 1))
            return
        if (points := len(em.sample.points)) < counts.start:
            raise ValueError(
                f"init_params={self.init_params!r} needs n_samples >= n_components, "
                f"and n_samples = {points} have any weight."
            )
        for count in range(counts.start, min(counts.stop, points + 1)):
            start = em.m_step(RESPONSIBILITY_INITS[self.init_params](em.sample, count, random))
            yield replace(start, weights=start.weights / start.weights.sum())

    def _start(self, em: WeightedEM, count: int, random: _Random) -> Mixture:
        """A start by `init_params`, with the parts that were given put in."""
        form, dimensions = em.form, len(em.sample.centre)
        drawn = self._starts(em, range(count, count + 1), random)
        if self.means_init is None:
            start = next(drawn)
        else:
            means = _array(self.means_init, "means_init", count, dimensions)
            if self.weights_init is not None and self.precisions_init is not None:
                start = Mixture(np.empty(0), means, np.empty(0))  # The rest is put in below.
            elif self.init_params in STARTS:
                start = form.constrained(around(em.sample, means))
            else:
                start = replace(next(drawn), means=means)
        if self.weights_init is not None:
            weights = _array(self.weights_init, "weights_init", count)
            if weights.min() < 0 or not math.isclose(weights.sum(), 1, abs_tol=1e-6):
                raise ValueError("weights_init must be non-negative and sum to 1.")
            start = replace(start, weights=weights)
        if self.precisions_init is not None:
            given = _array(self.precisions_init, "precisions_init", *form.shape(count, dimensions))
            if not form.is_positive_definite(given):
                raise ValueError("precisions_init must be symmetric and positive definite.")
            start = form.mixture(start.weights, start.means, form.inverse(given))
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
        for name in ("max_components", "n_init", "verbose_interval"):
            check_scalar(getattr(self, name), name, Integral, min_val=1)
        check_scalar(self.max_iter, "max_iter", Integral, min_val=0)
        check_scalar(self.verbose, "verbose", (Integral, np.bool_), min_val=0)
        check_scalar(self.warm_start, "warm_start", (bool, np.bool_))
        for name in ("tol", "reg_covar"):
            if not math.isfinite(check_scalar(getattr(self, name), name, Real, min_val=0)):
                raise ValueError(f"{name} must be finite.")
        for name, choices in (
            ("init_params", [*STARTS, *RESPONSIBILITY_INITS]),
            ("covariance_type", [*FORMS]),
        ):
            if (given := getattr(self, name)) not in choices:
                raise ValueError(f"{name} must be in {choices}, not {given!r}.")

    @property
    def _form(self) -> Form:
        return FORMS[self.covariance_type]

    def _n_parameters(self) -> int:
        return self._form.parameters(*self.means_.shape)

    def _deviance(self, X: ArrayLike, sample_weight: ArrayLike | None) -> tuple[float, float]:
        """Minus twice the log-likelihood, and the effective size of the sample."""
        mixture, sample = self._mixture(), _sample(self._points(X), sample_weight)
        return -2 * sample.effective_size * sample.log_likelihood(mixture), sample.effective_size

    def _random(self) -> np.random.RandomState:
        if isinstance(self.random_state, np.random.Generator):
            return np.random.RandomState(self.random_state.bit_generator)
        random: np.random.RandomState = check_random_state(self.random_state)
        return random

    def _rng(self) -> np.random.Generator:
        if isinstance(self.random_state, np.random.Generator):
            return self.random_state
        return np.random.default_rng(self._random().randint(2**31 - 1))

    def _mixture(self) -> Mixture:
        check_is_fitted(self, "means_")
        return self._form.mixture(self.weights_, self.means_, self.covariances_)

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
    array = np.array(values, dtype=float)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite.")
    return array
