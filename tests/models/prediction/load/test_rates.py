import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skylease_models.prediction.load.classical import Classical
from skylease_models.prediction.load.rates import RateForecaster
from skylease_models.prediction.load.windows import Windows
from support.loads import DAY, STEP_S, noisy, rhythm


def outlooks(means, horizon_s=180, runs=20):
    """From 30 s samples with the noise of a few records a second."""
    rng = np.random.default_rng(0)
    drawn = (rng.gamma(np.asarray(means) / 5, 5) for _ in range(runs))
    return [RateForecaster(30, horizon_s).fit(rates).predict() for rates in drawn]


def levels(*args, **keys):
    return np.array([outlook.level for outlook in outlooks(*args, **keys)])


def test_one_sample_is_its_own_forecast_with_room_for_doubt():
    outlook = RateForecaster(30, 1080).fit([4e8]).predict()
    assert outlook.quantile(0.1) < outlook.level == 4e8 < outlook.quantile(0.9) < 6e8


@pytest.mark.parametrize("count", [30, 300])
def test_a_steady_load_is_averaged(count):
    assert np.median(np.abs(levels([400] * count) - 400)) < 12  # One sample errs by 30.


@pytest.mark.parametrize("count", [1, 3, 30, 300])
@pytest.mark.parametrize(("before", "after"), [(40, 400), (0, 400), (400, 40), (400, 0)])
def test_a_jump_is_followed_at_its_first_sample(count, before, after):
    assert (np.abs(levels([before] * count + [after]) - after) < 150).all()


@pytest.mark.parametrize("since", [1, 2, 3])
@pytest.mark.parametrize("share", [0.25, 0.5, 0.75])
@pytest.mark.parametrize(("before", "after"), [(100, 400), (400, 100)])
def test_a_jump_inside_a_sample_is_no_ramp(before, after, share, since):
    found = levels([before] * 20 + [before + share * (after - before)] + [after] * since)
    assert abs(np.median(found) - after) < 35


def test_known_noise_tells_a_small_jump_from_chance():
    def outlook(noise_bps):
        return RateForecaster(30, 180).fit([400, 400, 400, 440], noise_bps=noise_bps).predict()

    assert outlook(4).level == outlook([4, 4, 4, 4]).level == pytest.approx(440)
    assert outlook(60).level == pytest.approx(410)
    deviation = outlook(60).quantile(0.8413) - 410
    assert deviation == pytest.approx(60 * (410 / 440 * (1 / 4 + 1 / 6)) ** 0.5, rel=0.01)


@pytest.mark.parametrize("noise_bps", [-1, [1, 2, 3]])
def test_noise_that_fits_no_rate_is_refused(noise_bps):
    with pytest.raises(ValueError, match="noise_bps"):
        RateForecaster(30, 180).fit([4, 5], noise_bps=noise_bps)


def test_a_jump_is_followed_after_days_without_one():
    rates = 100 * rhythm(3 * DAY)[::3] * np.random.default_rng(0).gamma(100, 0.01, DAY)
    forecaster = RateForecaster(3 * STEP_S, 1080).fit(rates)
    assert "segments" not in forecaster.method
    assert forecaster.predict([900.0]).level == pytest.approx(900, rel=0.05)


@pytest.mark.parametrize("calm", [10, 300])
def test_a_ramp_is_extrapolated_and_damped(calm):
    rising = np.append([40] * calm, np.linspace(60, 400, 10))
    assert 440 < np.median(levels(rising)) < 400 + 3.5 * 38
    assert np.median(levels(rising, horizon_s=36_000)) < 2.2 * 400
    assert np.median(levels(440 - rising)) < 30


@pytest.mark.parametrize("since", [10, 40, 300])
def test_a_past_jump_does_not_widen_the_quantiles(since):
    found = outlooks([40] * 30 + [400] * since, horizon_s=1080)
    assert 400 < np.median([outlook.quantile(0.95) for outlook in found]) < 480


@pytest.mark.parametrize("count", [20, 300])
def test_the_quantiles_of_a_steady_load_hold_as_often_as_they_say(count):
    found = outlooks([400] * count, runs=120)
    truth = np.random.default_rng(1).gamma(80 * 6, 5 / 6, len(found))
    assert 0.82 < np.mean(truth < [outlook.quantile(0.9) for outlook in found]) < 0.98


def test_gaps_keep_a_ramps_pace():
    rates = np.arange(100.0, 300.0, 10)
    holed = np.where(np.arange(20) % 3 == 2, np.nan, rates)
    whole, found = (RateForecaster(30, 90).fit(each).predict().level for each in (rates, holed))
    assert found == pytest.approx(whole, rel=0.01)


def test_newer_rates_continue_the_history_and_replace_what_they_overlap():
    rates = np.append([40.0] * 10, np.linspace(60, 400, 10))
    whole = RateForecaster(30, 180).fit(rates).predict().level
    begun = RateForecaster(30, 180).fit(rates[:17], start_s=600)
    spoilt = RateForecaster(30, 180).fit(np.append(rates[:17], [90.0] * 20))
    assert begun.predict(rates[17:]).level == pytest.approx(whole)
    assert begun.predict(rates[15:], start_s=600 + 450).level == pytest.approx(whole)
    assert spoilt.predict(rates[17:], start_s=17 * 30).level == pytest.approx(whole)


@pytest.mark.parametrize("hindsight", [False, True])
def test_no_feature_depends_on_what_it_is_to_forecast(hindsight):
    rates, origin = noisy(np.random.default_rng(0), 4 * DAY), np.array([2 * DAY])
    classical, changed = Classical.for_history(STEP_S, 90, len(rates)), rates.copy()
    changed[2 * DAY + 1 : 2 * DAY + 91 if hindsight else None] = 50

    def features(series):
        windows = Windows(series)
        forecasts = classical.forecasts(windows, origin, hindsight=hindsight)
        return classical.features(windows, origin, forecasts).rates

    np.testing.assert_allclose(features(changed), features(rates))


def test_a_horizon_counts_the_share_of_its_last_step():
    assert Windows(np.array([9.0, 1.0, 4.0])).ahead(np.array([0]), 1.5) == pytest.approx([2.0])


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@settings(max_examples=80)
@given(
    st.lists(st.sampled_from([np.nan, 0.0]) | st.floats(1e-9, 1e12), max_size=40),
    st.integers(1, 30),
    st.sampled_from([1, 30, 120]),
    st.floats(1, 4000),
)
def test_any_rates_give_finite_ordered_quantiles(pattern, repeats, step_s, horizon_s):
    rates = np.repeat([*pattern, 0.0], repeats)
    outlook = RateForecaster(step_s, horizon_s).fit(rates).predict(pattern)
    assert 0 <= outlook.quantile(0.1) <= outlook.level <= outlook.quantile(0.99) < np.inf


@pytest.mark.parametrize("rates", [[], [np.nan], [-1.0], [np.inf], [[1.0]]])
def test_rates_that_are_no_load_are_refused(rates):
    with pytest.raises(ValueError, match="rate"):
        RateForecaster(30, 60).fit(rates)


def test_a_short_history_needs_only_numpy():
    script = (
        "import sys; from skylease_models.prediction.load.rates import RateForecaster as F;"
        "F(3600, 3600).fit([n % 7 for n in range(900)]).predict().quantile(0.9);"
        "sys.exit(bool({'sklearn', 'pandas', 'scipy'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
