"""Detection on generated series, whose noise grows with the traffic as real noise does."""

from dataclasses import replace

import numpy as np
import pytest

from skylease_data.series import Series
from skylease_data.surges import detect_surges

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")

MONDAY_S = 1709510400
HOUR_S = 3600


def generated(*surges, days=10, step_s=HOUR_S, weekend=1.0, growth=0.0, gaps=0.0):
    """A daily rhythm between 15 and 215, plus surges given as (first hour, hours, height)."""
    rng = np.random.default_rng(0)
    hour = np.arange(0, days * 24 * HOUR_S, step_s) / HOUR_S
    values = 115 - 100 * np.cos((hour - 3) * np.pi / 12)
    values *= np.where(hour // 24 % 7 >= 5, weekend, 1) * (1 + growth * hour / hour[-1])
    values *= rng.normal(1, 0.05, len(hour))
    for first, hours, height in surges:
        values += height * ((hour >= first) & (hour < first + hours))
    values[rng.random(len(hour)) < gaps] = np.nan
    return Series(MONDAY_S + hour * HOUR_S, values, step_s)


def windows(series):
    """Each surge's first and last hour, strongest first."""
    return [
        ((surge.start_s - MONDAY_S) / HOUR_S, (surge.end_s - MONDAY_S) / HOUR_S)
        for surge in detect_surges(series).surges
    ]


KINDS = [
    {},
    {"step_s": 900},
    {"step_s": 300},
    {"step_s": 60, "days": 5},
    {"gaps": 0.15, "step_s": 900},
    {"weekend": 0.5},
    {"weekend": 0.5, "days": 28},
    {"growth": 1.0},
    {"growth": 1.0, "days": 4},
    {"days": 2},
    {"days": 3},
]
ALL_AT_ONCE = {"weekend": 0.5, "growth": 0.5, "gaps": 0.1, "days": 28}


@pytest.mark.parametrize("kind", [*KINDS, ALL_AT_ONCE], ids=str)
def test_a_surge_ranks_first_with_its_edges_within_an_hour(kind):
    assert windows(generated((33, 4, 150), **kind))[0] == pytest.approx((33, 37), abs=1)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_rhythm_trend_and_noise_are_not_surges(kind):
    assert windows(generated(**kind)) == []


def test_a_surge_at_night_counts_though_it_is_below_the_daily_peak():
    assert windows(generated((50, 3, 100))) == [(50, 53)]


def test_a_sustained_surge_outranks_a_taller_spike():
    assert windows(generated((33, 1, 400), (100, 5, 150))) == [(100, 105), (33, 34)]


def test_the_score_is_the_total_excess():
    [surge] = detect_surges(generated((50, 4, 150))).surges
    assert surge.score == pytest.approx(600, rel=0.03)


def test_detections_an_hour_apart_merge():
    assert windows(generated((50, 2, 150), (53, 2, 150))) == [(50, 55)]


@pytest.mark.parametrize("first", [0, 237])
def test_a_surge_at_either_end_is_found(first):
    assert windows(generated((first, 3, 150))) == [(first, first + 3)]


def test_a_gradual_surge_is_found():
    series = generated(step_s=300)
    hour = (series.time_s - MONDAY_S) / HOUR_S
    swell = 120 * np.exp(-(((hour - 110) / 3) ** 2) / 2)
    [(first, last)] = windows(replace(series, values=series.values + swell))
    assert 100 < first < 107 < 113 < last < 120


def test_an_outage_is_not_a_surge():
    assert windows(generated((60, 4, -150))) == []


def test_the_unit_does_not_matter():
    series = generated((33, 4, 150))
    assert windows(replace(series, values=series.values * 1e-12)) == windows(series)


@pytest.mark.parametrize("values", [[0] * 200, [0.1] * 200, range(300), [1, 2], [1, np.nan, 3]])
def test_flat_straight_and_tiny_series_have_no_surge(values):
    series = Series(np.arange(len(values)) * 3600.0, np.array(values, dtype=float), HOUR_S)
    assert detect_surges(series).surges == []


def test_one_day_shows_a_sharp_surge_and_carries_a_warning():
    series = generated((9, 2, 400), days=1, step_s=300)
    assert windows(series)[0] == pytest.approx((9, 11), abs=1)
    assert "under 3 days" in detect_surges(series).notes[0]
