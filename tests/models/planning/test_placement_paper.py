from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from skylease_models.planning.placement_paper import place
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from support.hotspots import RADIO, cluster, mean_rate_bps, window

CROWDS = {
    "tight": [cluster(100, -50, 10)],
    "round": [cluster(100, -50, 50)],
    "wide": [cluster(0, 0, 200)],
    "two apart": [cluster(-200, 0, 20, share=3), cluster(200, 60, 20, share=2)],
    "three": [cluster(-120, 0, 40), cluster(100, 90, 25), cluster(60, -140, 60)],
}


def best_rate_bps(radio, users_m, power_w):
    """The most that a power carries from anywhere, by a grid and then a polish."""

    def loss(point_m):
        return -mean_rate_bps(radio, users_m, np.asarray(point_m), power_w)

    axes = np.linspace(users_m.min(axis=0), users_m.max(axis=0), 9).T
    start = min(product(*axes, (30, 60, 120)), key=loss)
    bounds = [(None, None), (None, None), (30, 120)]
    return -minimize(lambda point_m: loss(point_m) / 1e6, start, bounds=bounds).fun * 1e6


@pytest.mark.parametrize("crowd", CROWDS)
@pytest.mark.parametrize("name", ["paper", "urban", "high-rise"])
@pytest.mark.parametrize(("rate_bps", "saving"), [(2e7, 0.05), (2e8, 0.01)])
def test_no_point_carries_the_rate_on_much_less_power(crowd, name, rate_bps, saving):
    radio, users_m = Radio(ENVIRONMENTS[name]), window(*CROWDS[crowd], count=300).xy_m
    _, capacity = place(radio, users_m, np.ones(300), rate_bps, 1e3)
    assert best_rate_bps(radio, users_m, (1 - saving) * capacity.power_w(rate_bps)) < rate_bps


def test_the_capacity_is_that_of_the_service_point():
    users_m = window(*CROWDS["three"], count=300).xy_m
    point_m, capacity = place(RADIO, users_m, np.ones(300), 2e8, 16)
    assert capacity.rate_bps(16) == pytest.approx(mean_rate_bps(RADIO, users_m, point_m, 16))


def test_a_rate_out_of_reach_gets_the_point_that_carries_most():
    users_m = window(*CROWDS["three"], count=300).xy_m
    _, capacity = place(RADIO, users_m, np.ones(300), 1e11, 16)
    assert capacity.rate_bps(16) == pytest.approx(best_rate_bps(RADIO, users_m, 16), rel=2e-3)


def test_one_user_is_served_from_right_above_at_the_lowest_altitude():
    point_m, _ = place(RADIO, np.array([[12.0, 34.0]]), np.ones(1), 1e8, 16)
    assert point_m == pytest.approx((12, 34, 30))


def test_a_wide_crowd_is_served_from_the_highest_altitude():
    users_m = window(*CROWDS["wide"], count=300).xy_m
    assert place(RADIO, users_m, np.ones(300), 2e8, 16)[0][2] == pytest.approx(120)


def test_a_fixed_altitude_is_kept():
    radio = Radio(RADIO.environment, min_altitude_m=80, max_altitude_m=80)
    assert place(radio, window(cluster()).xy_m, np.ones(2000), 2e8, 16)[0][2] == 80
