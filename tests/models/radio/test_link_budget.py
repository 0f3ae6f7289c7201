import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skylease_models.radio.capacity import CapacityCurve
from skylease_models.radio.capacity_fit import capacity_curve
from skylease_models.radio.link_budget import link_rate_bps
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_models.radio.path_loss import (
    best_elevation_deg,
    elevation_deg,
    free_space_db,
    los_probability,
)
from support.hotspots import RADIO, round_crowd_capacity

LINKS = [
    (0, 100, 16, 90.0, 0.9999999983951522, 78.468383135163, 418313920.8903901),
    (100, 100, 16, 45.0, 0.9995242950361148, 81.47868309180281, 398246302.5778752),
    (300, 60, 16, 11.309932474020215, 0.1439353072201971, 88.18114162254405, 232085870.91893685),
    (500, 30, 20, 3.433630362450522, 0.018193200942644257, 92.46338974830911, 192219474.454335),
    (80, 50, 1e-3, 32.005383208083494, 0.9822200543828663, 77.96228320161212, 140390020.39143634),
]


@pytest.mark.parametrize("link", LINKS)
def test_link_matches_the_reference(link):
    ground_m, altitude_m, power_w, *expected = link
    angle_deg = elevation_deg(ground_m, altitude_m)
    found = [
        angle_deg,
        los_probability(RADIO.environment, angle_deg),
        free_space_db(math.hypot(ground_m, altitude_m), RADIO.carrier_hz),
        link_rate_bps(RADIO, ground_m, altitude_m, power_w),
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_link_rates_broadcast():
    ground_m, altitude_m, power_w, *_, expected_bps = np.array(LINKS).T
    rates_bps = link_rate_bps(RADIO, ground_m[:, None], altitude_m[:, None], power_w)
    np.testing.assert_allclose(rates_bps.diagonal(), expected_bps, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "angle_deg"),
    [("suburban", 20.34), ("urban", 42.44), ("dense-urban", 54.62), ("high-rise", 75.52)],
)
def test_best_elevation_of_each_preset(name, angle_deg):
    assert best_elevation_deg(ENVIRONMENTS[name]) == pytest.approx(angle_deg, abs=0.006)


def test_antenna_gain_acts_as_transmit_power():
    doubled = Radio(RADIO.environment, antenna_gain=2.0)
    assert link_rate_bps(doubled, 80, 50, 1) == pytest.approx(link_rate_bps(RADIO, 80, 50, 2))


def plain_rate_bps(place, ground_m, altitude_m, power_w, score=0.0):
    """One link's rate in decibels and scalars, sharing no code with the model."""
    angle_deg = math.degrees(math.atan2(altitude_m, ground_m))
    los = 1 / (1 + place.a * math.exp(-place.b * (angle_deg - place.a)))
    free_db = 20 * math.log10(4 * math.pi * 2e9 * math.hypot(ground_m, altitude_m) / 299792458)
    snr_db = 10 * math.log10(power_w * 1000) - free_db + 174 - 10 * math.log10(20e6)
    clear_db = snr_db - place.excess_los_db - score * place.deviation_los_db
    blocked_db = snr_db - place.excess_nlos_db - score * place.deviation_nlos_db
    clear, blocked = (math.log2(1 + 10 ** (db / 10)) for db in (clear_db, blocked_db))
    return 20e6 * (los * clear + (1 - los) * blocked)


@pytest.mark.parametrize("name", ENVIRONMENTS)
@pytest.mark.parametrize(("power_w", "tolerance"), [(1e-5, 1e-3), (1e-2, 1e-4), (16.0, 1e-6)])
def test_capacity_is_the_mean_rate_over_users(name, power_w, tolerance):
    rng = np.random.default_rng(0)
    ground_m, users = rng.rayleigh(120, 300), rng.random(300)
    rates_bps = [plain_rate_bps(ENVIRONMENTS[name], g, 60, power_w) for g in ground_m]
    curve = capacity_curve(Radio(ENVIRONMENTS[name]), ground_m, 60, users)
    expected_bps = np.average(rates_bps, weights=users)
    assert curve.rate_bps(power_w) == pytest.approx(expected_bps, rel=tolerance)


@pytest.mark.parametrize("power_w", [1e-5, 1e-2, 16.0])
def test_shadowed_capacity_is_also_a_mean_over_the_excess_loss(power_w):
    ground_m, scores = np.linspace(0, 500, 20), np.linspace(-7, 7, 141)
    rates_bps = [
        [plain_rate_bps(RADIO.environment, g, 60, power_w, score) for g in ground_m]
        for score in scores
    ]
    expected_bps = np.average(np.mean(rates_bps, axis=1), weights=np.exp(-(scores**2) / 2))
    curve = capacity_curve(Radio(RADIO.environment, shadowing=True), ground_m, 60, np.ones(20))
    assert curve.rate_bps(power_w) == pytest.approx(expected_bps, rel=2e-3)


def test_capacity_of_one_user_is_the_link_rate():
    curve = capacity_curve(RADIO, np.array([300.0]), 60, np.ones(1))
    assert curve.rate_bps(16) == pytest.approx(232085870.91893685)


CURVE = round_crowd_capacity(150, 60)


@given(st.floats(0, 9.5))
def test_required_power_carries_exactly_the_rate(exponent):
    assert CURVE.rate_bps(CURVE.power_w(10**exponent)) == pytest.approx(10**exponent, rel=1e-9)


def test_no_rate_needs_no_power():
    assert CURVE.power_w(0.0) == 0.0


def test_an_impossible_rate_needs_infinite_power():
    assert CapacityCurve(20e6, (1e5,), (1.0,)).power_w(1e12) == math.inf
