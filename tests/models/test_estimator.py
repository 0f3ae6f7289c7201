import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from sklearn.utils.estimator_checks import parametrize_with_checks

from skylease_models import WeightedGaussianMixture

UTM_M = np.array([320_000.0, 5_812_000.0])


def blobs(count=300, dimensions=2, seed=0):
    """Three skewed clusters that overlap a little."""
    rng = np.random.default_rng(seed)
    skew = np.eye(dimensions) + 0.3 * rng.random((dimensions, dimensions))
    centres = np.array([[0, 0, 0, 0], [100, 60, 0, 30], [-110, 90, 50, 0]])[:, :dimensions]
    return centres[np.arange(count) % 3] + 20 * rng.standard_normal((count, dimensions)) @ skew


def fit(X, weights=None, n_components=3, **options):
    model = WeightedGaussianMixture(n_components, **{"random_state": 0} | options)
    return model.fit(X, sample_weight=weights)


def assert_same_fit(found, expected, shift=0.0):
    assert found.n_iter_ == expected.n_iter_
    np.testing.assert_allclose(found.weights_, expected.weights_, atol=1e-8)
    np.testing.assert_allclose(found.means_ - shift, expected.means_, atol=1e-6)
    np.testing.assert_allclose(found.covariances_, expected.covariances_, rtol=1e-6, atol=1e-6)


def both_fits(X):
    start = {
        "weights_init": [0.2, 0.3, 0.5],
        "means_init": X[:3],
        "precisions_init": np.tile(np.eye(X.shape[1]) / 100**2, (3, 1, 1)),
    }
    theirs = GaussianMixture(3, init_params="random_from_data", **start).fit(X)
    return fit(X, np.full(len(X), 7.0), **start), theirs


@pytest.mark.parametrize(("count", "dimensions"), [(300, 1), (300, 2), (9000, 2), (300, 4)])
def test_equal_weights_match_scikit_learn(count, dimensions):
    assert_same_fit(*both_fits(blobs(count, dimensions)))


@pytest.mark.parametrize("method", ["predict", "predict_proba", "score_samples", "score", "bic"])
def test_methods_match_scikit_learn(method):
    ours, theirs = (getattr(model, method)(blobs(seed=1)) for model in both_fits(blobs()))
    np.testing.assert_allclose(ours, theirs, atol=1e-7)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("start", ["k-means++", "paper"])
def test_integer_weights_equal_repeated_rows(dimensions, start):
    X, repeats = blobs(dimensions=dimensions), np.random.default_rng(1).integers(1, 5, 300)
    repeated = np.random.default_rng(2).permutation(X.repeat(repeats, axis=0))
    assert_same_fit(fit(X, repeats, init_params=start), fit(repeated, init_params=start))


@pytest.mark.parametrize("n_components", [3, "bic"])
def test_zero_weights_change_nothing(n_components):
    X = np.vstack([np.full((50, 2), 1e9), blobs()])
    weights = np.r_[np.zeros(50), np.ones(300)]
    assert_same_fit(fit(X, weights, n_components), fit(blobs(), None, n_components))


@pytest.mark.parametrize("unit", [1e-300, 1e12, 1e307])
def test_the_unit_of_the_weights_changes_nothing(unit):
    weights = np.random.default_rng(1).uniform(0.1, 1, 300)
    assert_same_fit(fit(blobs(), weights * unit, "bic"), fit(blobs(), weights, "bic"))


def test_one_component_has_the_weighted_mean_and_covariance():
    X, weights = blobs(), np.random.default_rng(1).exponential(size=300)
    model = fit(X, weights, 1)
    np.testing.assert_allclose(model.means_[0], np.average(X, axis=0, weights=weights))
    np.testing.assert_allclose(model.covariances_[0], np.cov(X.T, aweights=weights, bias=True))


@settings(max_examples=30)
@given(st.integers(0, 2**31), st.integers(1, 6), st.integers(1, 3), st.sampled_from([1, 4]))
def test_weighted_likelihood_never_falls(seed, components, dimensions, tail):
    weights = np.random.default_rng(seed).exponential(size=150) ** tail
    model = fit(blobs(150, dimensions, seed), weights, components, tol=0, max_iter=25)
    assert np.diff(model.lower_bounds_).min() > -1e-9


def test_utm_coordinates_only_shift_the_means():
    assert_same_fit(fit(blobs() + UTM_M), fit(blobs()), shift=UTM_M)


LINE = np.linspace(0, 1, 60)[:, None]
DEGENERATE = {
    "one point": np.array([[3.0, 4.0]]),
    "identical points": np.tile([3.1, 4.7], (40, 1)),
    "two places": np.tile([[0.0, 0.0], [900.0, 300.0]], (20, 1)),
    "a level line": LINE * [500, 0],
    "a slanted line": LINE * [300, 400],
    "a very long line": LINE * [3e6, 4e6],
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("shape", DEGENERATE)
@pytest.mark.parametrize("origin_m", [0.0, UTM_M], ids=["local", "utm"])
@pytest.mark.parametrize(("n_components", "start"), [(3, "k-means++"), ("bic", "paper")])
def test_degenerate_points_give_a_proper_mixture(shape, origin_m, n_components, start):
    X = DEGENERATE[shape] + origin_m
    model = fit(X, None, n_components, init_params=start, max_components=3, max_iter=20)
    assert model.weights_.sum() == pytest.approx(1)
    np.testing.assert_allclose(model.weights_ @ model.means_, X.mean(axis=0), atol=1e-6)
    assert np.linalg.eigvalsh(model.covariances_).min() > 0
    assert np.isfinite(model.score(X))


def test_bic_finds_the_number_of_clusters():
    assert fit(blobs(), None, "bic").n_components_ == 3


def test_bic_gives_one_point_one_component():
    assert fit(DEGENERATE["one point"], None, "bic").n_components_ == 1


def test_more_starts_never_fit_worse():
    X = np.random.default_rng(0).random((200, 2))
    assert fit(X, None, 5, n_init=6).lower_bound_ >= fit(X, None, 5).lower_bound_


def test_samples_follow_the_fitted_mixture():
    model = fit(blobs())
    points, labels = model.sample(30_000)
    np.testing.assert_allclose(np.bincount(labels) / 30_000, model.weights_, atol=0.01)
    np.testing.assert_allclose(points[labels == 0].mean(axis=0), model.means_[0], atol=1)
    np.testing.assert_allclose(np.cov(points[labels == 0].T), model.covariances_[0], atol=20)


def test_stopping_early_warns():
    with pytest.warns(ConvergenceWarning):
        assert not fit(blobs(), max_iter=1).converged_


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"weights": np.full(300, -1)}, "sample_weight must be non-negative"),
        ({"weights": np.zeros(300)}, "some weight above zero"),
        ({"weights": np.full(300, np.nan)}, "sample_weight must be finite"),
        ({"weights": [1, 2]}, "sample_weight must have shape"),
        ({"n_components": 0}, "n_components"),
        ({"n_components": "aic"}, "n_components must be an integer or 'bic'"),
        ({"max_iter": 0}, "max_iter"),
        ({"tol": -1}, "tol"),
        ({"reg_covar": np.nan}, "reg_covar"),
        ({"init_params": "random"}, "init_params"),
        ({"means_init": [[0, 0]]}, "means_init must have shape"),
        ({"weights_init": [1, 1, 1]}, "sum to 1"),
        ({"precisions_init": np.zeros((3, 2, 2))}, "positive definite"),
        ({"n_components": "bic", "means_init": [[0, 0]]}, "fixes K"),
    ],
)
def test_bad_input_is_named(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        fit(blobs(), **options)


def test_a_collapse_without_a_floor_says_what_to_do():
    with pytest.raises(ValueError, match="Raise reg_covar"):
        fit(DEGENERATE["one point"], None, 1, reg_covar=0)


@parametrize_with_checks([WeightedGaussianMixture(2)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)
