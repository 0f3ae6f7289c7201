"""The donor link against published values and hand calculations, and a capacity with a limit."""

from dataclasses import replace
from math import inf, log2

import numpy as np
import pytest

from skylease_models.radio.backhaul import (
    Backhaul,
    BackhaulLink,
    Donor,
    donor_los_probability,
    donor_loss_db,
    share_masts,
)
from skylease_models.radio.capacity import CapacityCurve
from skylease_models.radio.parameters import MODEMS
from skylease_models.radio.scheduler import demand_weighted, equal_airtime, throttle

DONOR = Donor(((0.0, 0.0),), 3.5e9, 100e6, power_w=40.0, gain_db=15.0, noise_figure_db=9.0)
WEAK = replace(DONOR, power_w=0.01)
PEAK_BPS = 100e6 * 0.6 * log2(1001)


def nr_bps(snr_db):
    return 100e6 * 0.6 * log2(1 + 10 ** (snr_db / 10))


@pytest.mark.parametrize(
    ("height_m", "ground_m", "in_sight", "losses_db"),
    [
        (30, 200, 0.9314, [89.51, 107.88]),
        (60, 500, 0.9069, [98.28, 116.42]),
        (100, 1000, 0.8533, [104.91, 121.86]),
    ],
)
def test_the_link_is_tr_36_777s(height_m, ground_m, in_sight, losses_db):
    ground_m = np.array([ground_m], float)
    assert donor_los_probability(ground_m, height_m) == pytest.approx([in_sight], abs=5e-5)
    assert donor_loss_db(ground_m, height_m, 3.5e9).ravel() == pytest.approx(losses_db, abs=5e-3)


@pytest.mark.parametrize(("height_m", "ground_m"), [(30, 0), (30, 18), (60, 117), (100.1, 4000)])
def test_a_uav_that_is_near_or_high_is_in_sight(height_m, ground_m):
    assert donor_los_probability(np.array([ground_m], float), height_m) == [1]


def test_the_rate_is_the_mean_over_both_states():
    # 10 dBm and 15 dBi, against −174 + 80 + 9 dBm of noise.
    expected_bps = 0.9069 * nr_bps(110 - 98.28) + 0.0931 * nr_bps(110 - 116.42)
    assert WEAK.best_mast((500, 0, 60)) == (0, pytest.approx(expected_bps, rel=1e-3))


def test_a_masts_own_antenna_leaves_a_uav_under_its_main_lobe():
    # The UAV is 1.36° over the horizon, and so 12 × 1.136² dB down.
    far_m, tilted = (4000, 0, 120), replace(DONOR, downtilt_deg=10.0)
    lower = replace(DONOR, gain_db=15 - 15.49)
    assert tilted.best_mast(far_m)[1] == pytest.approx(lower.best_mast(far_m)[1], rel=1e-3)
    overhead_m, side_lobe = (0, 0, 120), replace(WEAK, gain_db=15 - 20)
    assert replace(WEAK, downtilt_deg=10.0).best_mast(overhead_m) == side_lobe.best_mast(overhead_m)


def test_among_masts_at_the_full_rate_the_strongest_serves():
    donor = replace(DONOR, masts_m=((90.0, 0.0), (0.0, 40.0), (-70.0, 0.0)))
    assert donor.best_mast((0, 0, 110)) == (1, pytest.approx(PEAK_BPS))


def test_a_farther_mast_serves_if_its_lobe_is_on_the_uav():
    donor = replace(WEAK, masts_m=((0.0, 0.0), (75.0, 0.0)), downtilt_deg=-45.0)
    assert donor.best_mast((0, 0, 100))[0] == 1


@pytest.mark.parametrize("position_m", [(0, 0, 25), (0, 0, 0), (1e6, 0, 30), (10, 0, 1e4)])
def test_any_place_has_a_finite_rate(position_m):
    assert 0 <= DONOR.best_mast(position_m)[1] <= DONOR.peak_bps == pytest.approx(PEAK_BPS)


def test_a_uav_has_the_lesser_of_its_own_limit_and_its_masts():
    assert Backhaul().link((0, 0, 50)) == (inf, None, inf)
    assert Backhaul(2e8).link((0, 0, 50)) == (2e8, None, inf)
    assert Backhaul(2e8, DONOR).link((0, 0, 50)) == pytest.approx((2e8, 0, PEAK_BPS))
    assert Backhaul(9e8, DONOR).link((0, 0, 50)) == pytest.approx((PEAK_BPS, 0, PEAK_BPS))


def test_uavs_on_one_mast_share_its_time_and_take_up_what_one_leaves():
    links = [BackhaulLink(inf, 0, rate) for rate in (100, 50, 100)]
    links += [BackhaulLink(inf, 1, 100), BackhaulLink()]
    got = share_masts(links, np.array([500.0, 500, 20, 500, 500]), 1.0)
    assert got == pytest.approx([0.4 * 100, 0.4 * 50, 20, 100, 500])


def test_a_backhaul_cuts_users_by_the_schedulers_rule():
    demand = np.array([10.0, 40, 50])
    assert throttle(demand, 70, equal_airtime) == pytest.approx([10, 30, 30])
    assert throttle(demand, 70, demand_weighted) == pytest.approx([7, 28, 35])
    assert throttle(demand, 100, equal_airtime) == pytest.approx(demand)


@pytest.fixture(params=["shannon", "nr"])
def curve(request):
    return CapacityCurve(20e6, (300.0, 4.0, 0.05), (0.5, 0.3, 0.2), MODEMS[request.param])


def test_no_power_carries_more_than_the_limit(curve):
    limited = replace(curve, limit_bps=curve.rate_bps(1.0))
    assert limited.rate_bps(20.0) == limited.limit_bps
    assert limited.rate_bps(0.5) == curve.rate_bps(0.5)
    assert limited.power_w(limited.limit_bps) == pytest.approx(1.0)
    assert limited.power_w(1.001 * limited.limit_bps) == inf
    assert 20e6 * log2(1 + 20 * limited.shannon_gain(20.0)) == pytest.approx(limited.limit_bps)


@pytest.mark.parametrize("full_w", [0.001, 0.3, 1.999, 2.001, 8.0, 50.0])
@pytest.mark.parametrize("bps_per_watt", [1e3, 1e6, 1e8])
def test_the_best_power_under_a_limit_beats_a_fine_grid(curve, full_w, bps_per_watt):
    """Under `nr` the weakest link first works at 2 W, where the capacity jumps."""
    limited = replace(curve, limit_bps=0.999 * curve.rate_bps(full_w))

    def gain(power_w):
        return limited.rate_bps(power_w) - bps_per_watt * power_w

    best_w = limited.best_power_w(bps_per_watt, 0.01, 20.0)
    assert 0.01 <= best_w <= 20
    assert gain(best_w) >= max(map(gain, np.geomspace(0.01, 20, 2000))) - 1e-3
