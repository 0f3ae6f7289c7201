import re
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from sklearn.utils.estimator_checks import parametrize_with_checks

from skylease_models import WeightedGaussianMixture

FORMS = ["full", "tied", "diag", "spherical"]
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


def twins(n_components=3, **options):
    options = {"random_state": 4, "init_params": "kmeans"} | options
    return [kind(n_components, **options) for kind in (WeightedGaussianMixture, GaussianMixture)]


def assert_twins(ours, theirs, X):
    assert_same_fit(ours, theirs)
    assert ours.converged_ == theirs.converged_
    for name in ("covariances_", "precisions_", "precisions_cholesky_", "lower_bound_"):
        assert np.shape(getattr(ours, name)) == np.shape(getattr(theirs, name))
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-6, 1e-12)
    for method in ("predict", "predict_proba", "score_samples", "bic", "aic"):
        np.testing.assert_allclose(getattr(ours, method)(X), getattr(theirs, method)(X), 1e-7, 1e-7)


def test_it_has_every_parameter_of_scikit_learns_class_and_all_defaults_but_the_start():
    ours, theirs = WeightedGaussianMixture().get_params(), GaussianMixture().get_params()
    assert {name for name in theirs if ours[name] != theirs[name]} == {"init_params"}


@pytest.mark.parametrize("dimensions", [1, 2, 4])
@pytest.mark.parametrize(
    ("form", "start"),
    # From single points, scikit-learn's tied covariance depends on where the origin is.
    [
        pair
        for pair in product(FORMS, ["kmeans", "random", "random_from_data"])
        if pair != ("tied", "random_from_data")
    ],
)
def test_one_seed_gives_scikit_learns_fit(form, dimensions, start):
    X = blobs(90, dimensions)
    models = twins(covariance_type=form, init_params=start)
    assert_twins(*(model.fit(X) for model in models), X)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("part", ["weights", "means", "precisions"])
def test_a_part_of_the_start_is_taken_as_scikit_learn_takes_it(form, part):
    X = blobs(90)
    given = {f"{part}_init": getattr(fit(blobs(seed=1), covariance_type=form), f"{part}_")}
    assert_twins(*(model.fit(X) for model in twins(covariance_type=form, **given)), X)


def test_several_starts_end_with_scikit_learns_choice():
    X = np.random.default_rng(0).random((100, 2))
    assert_twins(*(model.fit(X) for model in twins(5, n_init=4)), X)


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize("form", FORMS)
def test_no_iterations_leave_the_start(form):
    X = blobs(90)
    assert_twins(*(model.fit(X) for model in twins(covariance_type=form, max_iter=0)), X)
    assert fit(X, None, "bic", covariance_type=form, max_iter=0).n_components_ >= 3


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("form", FORMS)
def test_a_warm_start_goes_on_as_scikit_learns_does(form):
    X, models = blobs(90), twins(4, covariance_type=form, warm_start=True, max_iter=1, tol=0.01)
    for _ in range(6):
        assert_twins(*(model.fit(X) for model in models), X)
    assert models[0].converged_


@pytest.mark.parametrize("change", [{"n_components": 2}, {"covariance_type": "diag"}])
def test_a_warm_start_of_another_shape_is_refused(change):
    with pytest.raises(ValueError, match="warm_start needs"):
        fit(blobs(), warm_start=True).set_params(**change).fit(blobs())


@pytest.mark.parametrize("level", [0, 1, 2])
def test_verbose_prints_what_scikit_learn_prints(level, capsys):
    printed = []
    for model in twins(4, verbose=level, verbose_interval=2, n_init=2):
        model.fit(blobs(90))
        printed.append(re.sub(r"lapse \S+", "", capsys.readouterr().out))
    assert printed[0] == printed[1]
    assert ("Iteration 2" in printed[0]) == bool(level)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("dimensions", [2, 3])
def test_weights_give_scikit_learns_fit_to_repeated_rows(form, dimensions):
    X, repeats = blobs(90, dimensions), np.random.default_rng(1).integers(0, 5, 90)
    begun = fit(X, covariance_type=form, max_iter=0)
    start = {f"{p}_init": getattr(begun, f"{p}_") for p in ("weights", "means", "precisions")}
    ours, theirs = twins(covariance_type=form, **start)
    assert_twins(ours.fit(X, sample_weight=repeats), theirs.fit(X.repeat(repeats, axis=0)), X)


@pytest.mark.parametrize("start", ["kmeans", "random_from_data"])
def test_a_start_goes_where_the_weight_is(start):
    X, weights = blobs(), np.where(np.arange(300) % 3 == 1, 1, 1e-9)
    means = fit(X, weights, init_params=start, max_iter=0).means_
    assert np.abs(means - [100, 60]).max() < 70


@pytest.mark.parametrize("form", ["full", "tied"])
@pytest.mark.parametrize("spread", [0, 1.5], ids=["equal weights", "heavy-tailed weights"])
def test_single_precision_barely_changes_a_large_fit(form, spread, monkeypatch):
    X = np.vstack([blobs(20_000), [[900, -900]]])
    weights = np.random.default_rng(0).lognormal(0, spread, len(X))
    weights[0] = 1e-60

    def fitted(single):
        monkeypatch.setattr("skylease_models.mixture.estimator.single_is_faster", lambda: single)
        return fit(X, weights, covariance_type=form, tol=0, max_iter=10)

    rough, exact = fitted(True), fitted(False)
    assert_same_fit(rough, exact)
    assert 0 < abs(rough.lower_bound_ - exact.lower_bound_) < 1e-7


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


@pytest.mark.parametrize("start", ["k-means++", "kmeans"])
def test_bic_finds_the_number_of_clusters(start):
    assert fit(blobs(), None, "bic", init_params=start).n_components_ == 3


def test_bic_gives_one_point_one_component():
    assert fit(DEGENERATE["one point"], None, "bic").n_components_ == 1


def test_more_starts_never_fit_worse():
    X = np.random.default_rng(0).random((200, 2))
    assert fit(X, None, 5, n_init=6).lower_bound_ >= fit(X, None, 5).lower_bound_


@pytest.mark.parametrize("form", ["full", "spherical"])
def test_samples_follow_the_fitted_mixture(form):
    model = fit(blobs(), covariance_type=form)
    covariance = model.covariances_[0] * (1 if form == "full" else np.eye(2))
    points, labels = model.sample(30_000)
    np.testing.assert_allclose(np.bincount(labels) / 30_000, model.weights_, atol=0.01)
    np.testing.assert_allclose(points[labels == 0].mean(axis=0), model.means_[0], atol=1)
    np.testing.assert_allclose(np.cov(points[labels == 0].T), covariance, atol=20)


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
        ({"max_iter": -1}, "max_iter"),
        ({"covariance_type": "round"}, "covariance_type must be in"),
        ({"verbose_interval": 0}, "verbose_interval"),
        ({"covariance_type": "diag", "precisions_init": np.ones(3)}, r"shape \(3, 2\)"),
        ({"covariance_type": "spherical", "precisions_init": [1, 0, 1]}, "positive definite"),
        ({"init_params": "kmeans", "n_components": 301}, "n_samples >= n_components"),
        ({"tol": -1}, "tol"),
        ({"reg_covar": np.nan}, "reg_covar"),
        ({"init_params": "corners"}, "init_params"),
        ({"means_init": [[0, 0]]}, "means_init must have shape"),
        ({"weights_init": [1, 1, 1]}, "sum to 1"),
        ({"precisions_init": np.zeros((3, 2, 2))}, "positive definite"),
        ({"n_components": "bic", "means_init": [[0, 0]]}, "fixes K"),
    ],
)
def test_bad_input_is_named(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        fit(blobs(), **options)


@pytest.mark.parametrize("form", FORMS)
def test_a_collapse_without_a_floor_says_what_to_do(form):
    with pytest.raises(ValueError, match="Raise reg_covar"):
        fit(DEGENERATE["one point"], None, 1, reg_covar=0, covariance_type=form)


@parametrize_with_checks([WeightedGaussianMixture(2)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)
