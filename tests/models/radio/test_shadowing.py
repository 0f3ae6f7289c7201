"""Al-Hourani's deviations, against an integral that shares no code with the model."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from skylease_models.planning.placement_paper import place
from skylease_models.radio.capacity_fit import capacity_curve
from skylease_models.radio.link_budget import link_rate_bps
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_models.radio.sinr import Downlink, Transmitter

RADIO = Radio(ENVIRONMENTS["dense-urban"].with_al_hourani_deviations(), shadowing=True)
GROUND_M = np.array([0.0, 30, 80, 200, 600])
USERS_M = np.column_stack([GROUND_M, 0 * GROUND_M])
POWERS_W = 1e-5, 1e-2, 16.0


def integral_bps(ground_m, altitude_m, power_w):
    angle_deg = math.degrees(math.atan2(altitude_m, ground_m))
    los = 1 / (1 + 12.08 * math.exp(-0.11 * (angle_deg - 12.08)))
    free_db = 20 * math.log10(4 * math.pi * 2e9 * math.hypot(ground_m, altitude_m) / 299_792_458)
    snr_db = 10 * math.log10(1000 * power_w / 20e6) + 174 - free_db

    def weighted_bits(score, excess_db, horizon_db):
        loss_db = excess_db + score * horizon_db * math.exp(-0.04 * angle_deg)
        density = math.exp(-(score**2) / 2) / math.sqrt(math.tau)
        return density * math.log2(1 + 10 ** ((snr_db - loss_db) / 10))

    clear, blocked = (quad(weighted_bits, -9, 9, state)[0] for state in ((1.6, 8.96), (23, 35.97)))
    return 20e6 * (los * clear + (1 - los) * blocked)


def integrals_bps(altitude_m, power_w):
    return np.array([integral_bps(ground_m, altitude_m, power_w) for ground_m in GROUND_M])


def test_the_papers_deviations_are_his_with_a_right_angle_in_radians():
    his, papers = RADIO.environment, ENVIRONMENTS["paper"]
    fall = math.exp(-his.deviation_decay_per_deg * math.pi / 2)
    assert (his.deviation_los_db * fall, his.deviation_nlos_db * fall) == pytest.approx(
        (papers.deviation_los_db, papers.deviation_nlos_db), abs=0.005
    )


def test_the_link_budget_is_the_integral_at_each_elevation_and_power():
    rates_bps = link_rate_bps(RADIO, GROUND_M, 60, np.array(POWERS_W)[:, None])
    assert rates_bps == pytest.approx(np.array([integrals_bps(60, p) for p in POWERS_W]), rel=2e-3)


@pytest.mark.parametrize("power_w", POWERS_W)
def test_the_downlink_is_the_integral_from_each_point(power_w):
    downlink, altitudes_m = Downlink(RADIO), (30.0, 120.0)
    paths = downlink.paths(np.array([(0, 0, z_m) for z_m in altitudes_m]), USERS_M)
    expected_bps = np.array([integrals_bps(z_m, power_w) for z_m in altitudes_m])
    assert downlink.link_bps(paths, power_w) == pytest.approx(expected_bps, rel=5e-3)


@pytest.mark.parametrize("power_w", POWERS_W)
def test_both_capacity_curves_are_the_mean_of_the_integrals(power_w):
    curves = (
        capacity_curve(RADIO, GROUND_M, 60, np.ones(5)),
        Downlink(RADIO).capacity(Transmitter((0, 0, 60), 1.0, USERS_M)),
    )
    mean_bps = integrals_bps(60, power_w).mean()
    assert [curve.rate_bps(power_w) for curve in curves] == pytest.approx([mean_bps] * 2, rel=2e-3)


def test_interference_is_taken_at_the_mean_excess_loss():
    shadowed, plain = (
        Downlink(radio).mean_gain(np.array([[0.0, 0, 60]]), USERS_M)
        for radio in (RADIO, replace(RADIO, shadowing=False))
    )
    assert shadowed == pytest.approx(plain)


def test_the_papers_placement_finds_the_altitude_with_the_best_integral():
    bearings = np.linspace(0, math.tau, 24, endpoint=False)
    ring_m = 40 * np.column_stack([np.cos(bearings), np.sin(bearings)])
    (*_, altitude_m), curve = place(RADIO, ring_m, np.ones(24), 1e12, 1e-3)
    best_bps = max(integral_bps(40, z_m, 1e-3) for z_m in range(30, 121))
    assert 30 < altitude_m < 120
    assert curve.rate_bps(1e-3) == pytest.approx(best_bps, rel=2e-3)
