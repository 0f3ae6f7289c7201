"""Each departure from the paper that docs/model.md numbers, shown at the paper's own settings."""

import math
from dataclasses import replace

import numpy as np
import pytest

from skylease_models import WeightedGaussianMixture
from skylease_models.flight.power import RotaryWing
from skylease_models.geometry.raster import Region
from skylease_models.market.contract import (
    Menu,
    Terms,
    station_utility,
    travel_time_s,
    uav_type,
    uav_utility,
)
from skylease_models.mixture.gaussian import Sample
from skylease_models.mixture.initialization import densest_points
from skylease_models.planning.hotspot_planner import predict_demand_bits
from skylease_models.prediction.predictors import PREDICTORS
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_models.radio.sinr import Downlink, Transmitter
from support.hotspots import CELL, WINDOW_S, cluster, plan, records_at, round_crowd_capacity, window

PAPER, DEMAND_BITS, MAX_POWER_W = Terms(), 129.6e6, 20.0
MENU = Menu.of_paper(DEMAND_BITS, PAPER)
WHOLE_CELL = Region.from_labels((-500.0, -500.0), 1000.0, np.zeros((1, 1), dtype=np.intp))


def theta(travel_s):
    return uav_type(DEMAND_BITS, travel_s, PAPER)


def hired_utility(claimed_s, travel_s, menu=MENU, terms=PAPER):
    claim = theta(claimed_s)
    return uav_utility(menu.payment(claim), travel_s, menu.power_w(claim), terms)


def forecast(name, records):
    return PREDICTORS[name](max_components=2).fit(records, window_s=WINDOW_S, cell=CELL, seed=0)


def test_1_a_uav_that_would_lose_gains_by_claiming_no_flight():
    def against_a_rival_20_s_away(claimed_s):
        return hired_utility(claimed_s, 54) if theta(claimed_s) < theta(20) else 0.0

    assert against_a_rival_20_s_away(54) == 0
    assert against_a_rival_20_s_away(0) == pytest.approx(777.6)


def test_2_an_honest_uav_loses_once_propulsion_passes_twice_the_hover_power():
    def least_utility(propulsion_w):
        terms = replace(PAPER, propulsion_w=propulsion_w)
        return min(hired_utility(t, t, terms=terms) for t in range(1, 109))

    assert least_utility(32.0) > 0 > least_utility(32.1)
    costly = replace(PAPER, propulsion_w=40)
    assert hired_utility(54, 54, terms=costly) == pytest.approx(-463.8, abs=0.05)


HEAVY = replace(PAPER, hover_w=RotaryWing().power_w(0), propulsion_w=RotaryWing().power_w(5))


def test_3_the_papers_menu_asks_a_2_kg_craft_to_send_at_its_hover_power():
    lowest_w = Menu.of_paper(DEMAND_BITS, HEAVY).power_w(theta(0))
    assert lowest_w == pytest.approx(168.5, abs=0.05)


def test_3_offsets_fit_the_menu_to_that_craft():
    menu = Menu.fitted(DEMAND_BITS, 1.0, MAX_POWER_W, HEAVY)
    assert menu.power_w(theta(108)) == pytest.approx(MAX_POWER_W)
    assert min(hired_utility(t, t, menu, HEAVY) for t in range(109)) > -1e-6


def nearest_uav_station_utility(deviation_m):
    curves = [round_crowd_capacity(deviation_m, altitude_m) for altitude_m in range(30, 121, 10)]
    capacity_bps = max(curve.rate_bps(16) for curve in curves)
    return station_utility(MENU.payment(theta(0)), capacity_bps, 0, PAPER)


def test_4_the_station_loses_money_on_a_hotspot_much_wider_than_50_m():
    assert nearest_uav_station_utility(40) > 0 > nearest_uav_station_utility(60)


def test_4_the_station_is_credited_for_capacity_that_nobody_wanted():
    (part,) = plan(window(cluster(deviation_m=20), rate_bps=1e8)).parts
    payment = MENU.payment(theta(0))
    assert station_utility(payment, part.capacity.rate_bps(16), 0, PAPER) > 0
    assert PAPER.revenue_per_bit * part.demand_bits - payment < 0


@pytest.mark.parametrize("deviation_m", [50, 100])
def test_5_power_alone_gives_three_to_four_times_the_capacity(deviation_m):
    (part,) = plan(window(cluster(deviation_m=deviation_m), rate_bps=1e8)).parts
    assert 3 < part.capacity.rate_bps(16) / part.capacity.rate_bps(part.min_power_w) < 4.1


@pytest.fixture(scope="module")
def borderline():
    """A hotspot that one UAV carries at 18 W."""
    probe = plan(window(cluster(), rate_bps=3.8e8), power_w=100.0)
    carried_bits = 0.9 * 1080 * probe.parts[0].capacity.rate_bps(18)
    return window(cluster(), rate_bps=3.8e8 * carried_bits / probe.demand_bits)


def test_6_a_part_sized_at_the_power_limit_rules_out_the_nearest_uavs(borderline):
    (part,) = plan(borderline, power_w=MAX_POWER_W).parts
    assert MENU.power_w(theta(54)) < part.min_power_w < MAX_POWER_W


def test_6_parts_sized_at_the_menus_lowest_power_rule_out_nobody(borderline):
    parts = plan(borderline, power_w=MENU.power_w(theta(0))).parts
    assert [part.min_power_w < 16 for part in parts] == [True, True]


def test_6_a_late_uav_falls_short_even_above_the_required_power(borderline):
    (part,), power_w = plan(borderline, power_w=MAX_POWER_W).parts, MENU.power_w(theta(108))
    assert power_w > part.min_power_w
    assert 0.9 * (1080 - 108) * part.capacity.rate_bps(power_w) < 0.91 * part.demand_bits


def test_7_only_normalised_components_times_the_total_rate_add_up_to_the_traffic():
    found = forecast("weighted-em", window(cluster(-150, 0, 20), cluster(150), rate_bps=1e8))
    grid_m = Region.from_labels((-500, -500), 10, np.zeros((100, 100), dtype=np.intp)).centres_m()
    assert found.density(grid_m, 10).sum() * 10**2 == pytest.approx(1e8, rel=1e-3)
    bump_areas_m2 = math.tau * np.sqrt(np.linalg.det(found.mixture.covariances))
    assert found.mixture.weights.sum() == pytest.approx(1)
    assert found.mixture.weights @ bump_areas_m2 > 1000


THREE = window(cluster(-250, 0, 30, appetite=4), cluster(150, 150, 30), cluster(150, -150, 30))
THREE_WEIGHTS = THREE.bits * np.random.default_rng(0).uniform(0.5, 1.5, len(THREE))


@pytest.fixture
def papers_start():
    starts = densest_points(Sample(THREE.xy_m, THREE_WEIGHTS), np.random.default_rng(0))
    return next(start for start in starts if len(start) == 3)


def test_8_the_densest_points_share_one_cluster(papers_start):
    assert (papers_start.means[:, 0] < -100).all()


def test_8_unit_covariances_underflow_unless_kept_in_logs(papers_start):
    densities = np.exp(papers_start.log_joint(THREE.xy_m)).sum(axis=0)
    assert (densities == 0).mean() > 0.6
    assert np.isfinite(papers_start.posterior(THREE.xy_m)[1]).all()


def test_8_weighted_k_means_plus_plus_fits_better():
    ours, papers = (
        WeightedGaussianMixture(3, init_params=start, random_state=0)
        .fit(THREE.xy_m, sample_weight=THREE_WEIGHTS)
        .lower_bound_
        for start in ("k-means++", "paper")
    )
    assert ours > papers + 0.1


def test_9_sampling_noise_alone_makes_a_count_of_140_records_err_by_10_percent():
    rng, errors = np.random.default_rng(0), []
    settings = {"window_s": 120, "cell": CELL, "service_s": 1080, "seed": 0}
    for _ in range(250):
        seen, later = (rng.exponential(size=rng.poisson(140 * laps)) for laps in (1, 9))
        records = records_at(rng.normal(0, 50, (len(seen), 2)), seen)
        predictor = PREDICTORS["direct"](max_components=1)
        predicted = predict_demand_bits(records, WHOLE_CELL, predictor=predictor, **settings)
        errors.append(abs(predicted / later.sum() - 1))
    expected = math.sqrt(2 / math.pi * (1 + 1**2) / 140 * (1 + 120 / 1080))
    assert expected == pytest.approx(0.10, abs=0.001)
    assert np.mean(errors) == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize("k", [1, 3, 10])
def test_10_the_k_mean_baseline_averages_the_k_nearest_records(k):
    records, spot_m = window(cluster(), count=60, size_cv=1), np.array([[20.0, -10.0]])
    nearest = np.hypot(*(records.xy_m - spot_m).T).argsort()[:k]
    # Plain EM gives every user the mean rate, over the same mixture of users.
    local, mean = (forecast(name, records).density(spot_m, 0) for name in (f"knn-{k}", "em"))
    assert local / mean == pytest.approx(records.bits[nearest].mean() / records.bits.mean())


def test_10_the_closed_forms_in_the_results_contradict_lemma_1():
    power_w, payment = 20 * 1080**2 / (4 * 1.2 * (1080 - 54) ** 2), 20 * 1080**2 / (2 * (1080 - 54))
    assert power_w < MENU.power_w(theta(54)) / 3
    assert payment < MENU.payment(theta(54)) / 3
    assert uav_utility(payment, 54, power_w, PAPER) < 0


def test_10_the_plotted_types_need_a_third_of_the_time_for_travel():
    assert theta(0) == pytest.approx(1e5)
    assert travel_time_s(DEMAND_BITS, 1.5e5, PAPER) == pytest.approx(PAPER.service_s / 3)


def test_10_the_deviations_come_from_reading_degrees_as_radians():
    place = ENVIRONMENTS["paper"]
    at_half_pi = np.array([8.96, 35.97]) * math.exp(-0.04 * math.pi / 2)
    assert at_half_pi == pytest.approx([place.deviation_los_db, place.deviation_nlos_db], abs=0.005)


def test_11_without_an_array_neighbouring_uavs_lose_most_of_their_capacity():
    offsets_m = np.random.default_rng(0).normal(0, 30, (200, 2))
    uavs = [
        Transmitter((x_m, 0.0, 60.0), 16.0, np.add(offsets_m, (x_m, 0)), None) for x_m in (0, 150)
    ]

    def capacity_bps(**radio):
        return Downlink(Radio(ENVIRONMENTS["paper"], **radio)).rates_bps(uavs)[0].mean()

    plain_bps = capacity_bps(interference=True)
    assert plain_bps < capacity_bps() / 2
    assert capacity_bps(interference=True, antenna="array") > 2 * plain_bps


def test_12_one_crowd_is_offloaded_whole_and_the_second_not_at_all():
    found = plan(window(cluster(-250, 0, 30, share=0.6), cluster(250, 0, 30, share=0.4)))
    assert found.region.part_at([(-250, 0), (250, 0)]).tolist() == [0, -1]
    assert found.demand_bits == pytest.approx(0.6 * 1e8 * 1080, rel=0.05)


@pytest.mark.parametrize("travel_s", [1, 54, 108])
def test_13_the_menu_does_not_pay_for_a_way_home(travel_s):
    theta = uav_type(DEMAND_BITS, travel_s, PAPER)
    deal = MENU.payment(theta), travel_s, MENU.power_w(theta)
    with_return = replace(PAPER, return_j=PAPER.propulsion_w * travel_s)
    assert uav_utility(*deal, with_return) < 0 < uav_utility(*deal, PAPER)
