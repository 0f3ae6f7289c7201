import pickle

import numpy as np
import pandas as pd
import pytest

from skylease_models.prediction.load.forecaster import LoadForecaster
from support import loads
from support.loads import DAY, generated, melbourne, trial

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")

HOURS = generated(loads.noisy, 0.5)


def forecast(series, horizon_s=1080):
    return LoadForecaster(horizon_s).fit(series).predict()


def beside_the_last_window(found, window, truth):
    return np.abs(found - truth).sum() / np.abs(window - truth).sum()


def evenings(start, days, zone=None):
    """Hourly rates of 100, and of 500 from 18:00 to 20:00 by the local clock."""
    times = pd.date_range(start, periods=24 * days, freq="h", tz=zone)
    return pd.Series(np.where(times.hour.isin([18, 19]), 500.0, 100.0), times)


@pytest.mark.slow
def test_on_melbournes_last_week_the_error_is_at_most_half_the_last_windows(real_data):
    counts = melbourne(real_data)
    trials = [trial(LoadForecaster(3600), counts[sensor], 21 * 24, ahead=1) for sensor in counts]
    assert len(trials) == 32
    share = beside_the_last_window(*np.hstack(trials))
    print(f"Melbourne: {share:.2f} of the last window's error")
    assert share <= 0.5


@pytest.mark.slow
def test_it_beats_the_last_window_on_each_kind_of_generated_load_and_by_a_fifth_on_average():
    trials = (
        trial(LoadForecaster(), generated(kind, 7, seed=2), 5 * DAY, ahead=9, every=13)
        for kind in loads.KINDS
    )
    shares = [beside_the_last_window(*found) for found in trials]
    print(f"Generated: {np.mean(shares):.2f} of the last window's error, of {np.round(shares, 2)}")
    assert max(shares) < 1
    assert np.mean(shares) < 0.8


@pytest.fixture(scope="module")
def days():
    series = generated(loads.bursty, 5)
    series[np.random.default_rng(0).random(len(series)) < 0.1] = np.nan
    series.iloc[900:1200] = np.nan
    return series, LoadForecaster().fit(series.iloc[: 3 * DAY])


@pytest.mark.slow
def test_days_of_bursts_with_gaps_give_a_better_forecast_and_true_quantiles(days):
    series, forecaster = days
    moments = np.arange(3 * DAY + 9, len(series) - 9, 12)
    window, truth = (
        np.array([series.iloc[at + d : at + d + 9].mean() for at in moments]) for d in (-9, 0)
    )
    level, high = (
        np.array([forecaster.predict(series.iloc[3 * DAY : at], quantile) for at in moments])
        for quantile in (None, 0.8)
    )
    assert beside_the_last_window(level, window, truth) < 0.85
    assert np.mean(truth < high) == pytest.approx(0.8, abs=0.08)


def test_it_says_what_it_chose_and_how_each_candidate_did(days):
    _, forecaster = days
    assert forecaster.method_.startswith(forecaster.scores_.index[0])
    assert forecaster.scores_["gradient boosting"] < forecaster.scores_["last window"]
    assert forecaster.step_s_ == 120


@pytest.mark.slow
def test_it_is_repeatable_and_can_be_stored(days):
    series, forecaster = days
    again = pickle.loads(pickle.dumps(LoadForecaster().fit(series.iloc[: 3 * DAY])))
    assert again.predict(series, 0.9) == forecaster.predict(series, 0.9)


@pytest.mark.parametrize(
    "respell",
    [
        lambda s: s.sample(frac=1, random_state=0),
        lambda s: pd.concat([s * 0.5, s * 1.5]),
        lambda s: s.tz_localize("Asia/Kolkata"),
        lambda s: s.set_axis(s.index.as_unit("s")),
        lambda s: s.set_axis(s.index - s.index[0]),
        lambda s: s.set_axis(np.arange(len(s)) * 120),
        lambda s: s.set_axis(s.index.astype(str)),
        lambda s: s.set_axis(s.index.to_period("2min")),
        lambda s: s.set_axis(s.index + pd.to_timedelta(np.arange(len(s)) * 7 % 5, unit="s")),
        lambda s: s.astype("Float64"),
        lambda s: pd.concat([s, pd.Series([5.0], pd.DatetimeIndex([pd.NaT]))]),
    ],
)
def test_the_same_series_in_another_form_gives_the_same_forecast(respell):
    assert forecast(respell(HOURS)) == pytest.approx(forecast(HOURS))


def test_the_unit_does_not_matter():
    assert forecast(HOURS * 1e-12) * 1e12 == pytest.approx(forecast(HOURS))


def test_samples_at_random_times_are_averaged():
    rng = np.random.default_rng(0)
    series = pd.Series(rng.gamma(25, 4, 400), rng.exponential(60, 400).cumsum())
    assert forecast(series) == pytest.approx(100, rel=0.1)


@pytest.mark.parametrize("date", ["2025-03-19", "2025-03-20", "2026-01-01", "2020-01-01"])
def test_one_recent_sample_is_enough_to_know_the_time_of_day(date):
    forecaster = LoadForecaster(3600).fit(evenings("2025-03-15", 4))
    for hour, expected in ((12, 100), (17, 500)):
        recent = pd.Series([100.0], [pd.Timestamp(f"{date} {hour}:00")])
        # What follows a moment is never used to forecast it.
        assert forecaster.predict(recent) == pytest.approx(
            100 if date < "2025" else expected, rel=0.1
        )


@pytest.mark.parametrize("start", ["2025-03-26", "2025-10-22"])
def test_the_rhythm_follows_the_local_clock_when_it_changes(start):
    series = evenings(start, 6, "Europe/Helsinki")
    recent = series[series.index.hour == 17].tail(1).tz_convert("UTC")
    forecaster = LoadForecaster(3600).fit(series[: recent.index[0]])
    assert forecaster.predict(recent) == pytest.approx(500, rel=0.1)


@pytest.mark.parametrize("count", [1, 2, 50, 900])
@pytest.mark.parametrize("rate", [0, 7])
def test_a_constant_stays_constant(count, rate):
    series = pd.Series(rate, pd.date_range("2025", periods=count, freq="5min"))
    assert forecast(series) == pytest.approx(rate)


def test_after_one_sample_of_history_the_recent_ones_set_the_pace():
    recent = pd.Series([10.0] * 20 + [90.0], np.arange(1, 22) * 30)
    assert LoadForecaster().fit(pd.Series([10.0], [0])).predict(recent) == pytest.approx(90)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LoadForecaster(0), "horizon_s must be a positive"),
        (lambda: LoadForecaster().predict(HOURS), "call fit"),
        (lambda: forecast([1.0]), "history must be a pandas Series"),
        (lambda: forecast(HOURS.iloc[:0]), "no rate"),
        (lambda: forecast(HOURS * np.nan), "no rate"),
        (lambda: forecast(-HOURS), "not negative"),
        (lambda: forecast(pd.Series([1.0], ["north"])), "indexed by times or by seconds"),
        (lambda: LoadForecaster().fit(HOURS).predict(quantile=90), "between 0 and 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
