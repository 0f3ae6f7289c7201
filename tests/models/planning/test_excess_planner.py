"""Plans that add a stated rate, and what a station expects its UAVs to carry."""

from dataclasses import replace

import numpy as np
import pytest

from skylease_models.planning.excess_planner import ExcessPlanner, Need
from skylease_models.planning.multi_uav import Deployer
from skylease_models.planning.offload import ExpectedOffload, ServingUav
from skylease_models.prediction.predictors import WeightedEMPredictor
from skylease_models.radio.frequency_plan import FrequencyPlan
from skylease_models.radio.sinr import Downlink
from skylease_models.traffic.demand import Demand
from support.hotspots import CELL, EFFICIENCY, RADIO, SERVICE_S, WINDOW_S, cluster, window

POWER_W = 16.0
# Under the NR rate, a UAV near its users carries η · 5.98 bit/s/Hz · 20 MHz.
CAPPED, CEILING_BPS = replace(RADIO, rate="nr"), 107.7e6


def demand(*clusters, rate_bps):
    return Demand.of(window(*clusters, rate_bps=rate_bps, count=800), WINDOW_S)


def planned(need, radio=CAPPED):
    return ExcessPlanner(
        CELL,
        Deployer(Downlink(radio), FrequencyPlan()),
        WeightedEMPredictor(max_components=2),
        WINDOW_S,
        SERVICE_S,
        EFFICIENCY,
        POWER_W,
        separation_m=10.0,
        max_parts=6,
        seed=0,
    ).plan(need)


def covers(plan):
    return [
        ServingUav(part.service_point_m, POWER_W, 0, plan.region, 0 if plan.shared else index)
        for index, part in enumerate(plan.parts)
    ]


def carried_bps(users, on_air, radio=CAPPED):
    left = ExpectedOffload(Downlink(radio), users, EFFICIENCY).uncarried(on_air)
    return users.total_bps - left.total_bps


@pytest.mark.parametrize(("rate_bps", "uavs"), [(50e6, 1), (150e6, 2), (300e6, 3)])
def test_it_takes_the_fewest_uavs_that_carry_the_rate(rate_bps, uavs):
    users = demand(cluster(deviation_m=20), rate_bps=600e6)
    plan = planned(Need(users, rate_bps))
    assert len(plan.parts) == uavs
    assert rate_bps <= carried_bps(users, covers(plan)) <= uavs * CEILING_BPS


def test_a_uav_with_time_to_spare_carries_all_of_its_users_and_no_more():
    users = demand(cluster(deviation_m=20), rate_bps=60e6)
    assert carried_bps(users, covers(planned(Need(users, 20e6)))) == pytest.approx(60e6)


def test_a_new_uav_goes_to_the_crowd_that_the_others_leave():
    east = demand(cluster(250, deviation_m=20), rate_bps=90e6)
    both = demand(*(cluster(x_m, deviation_m=20, share=0.5) for x_m in (250, -250)), rate_bps=180e6)
    (part,) = planned(Need(both, 50e6, staying=covers(planned(Need(east, 50e6))))).parts
    assert part.service_point_m[:2] == pytest.approx((-250, 0), abs=30)


def test_a_part_reaches_past_its_crowd_but_not_past_its_cell():
    region = planned(Need(demand(cluster(300, 300, 15), rate_bps=60e6), 20e6)).region
    assert region.part_at(np.array([(250, 250), (350, 350), (375, 375)])).tolist() == [0, 0, -1]


def test_no_plan_is_made_that_adds_too_little_or_has_no_users():
    users = demand(cluster(deviation_m=20), rate_bps=60e6)
    assert planned(Need(users, 20e6, least_bps=70e6)) == "small_gain"
    assert planned(Need(users, 20e6, staying=covers(planned(Need(users, 20e6))))) == "small_gain"
    assert planned(Need(users.where(np.zeros(len(users), bool)), 20e6)) == "small_gain"


def test_under_interference_a_plan_says_that_it_falls_short_and_never_does_harm():
    radio = replace(RADIO, interference=True)
    users = demand(cluster(deviation_m=20), rate_bps=900e6)
    first = planned(Need(users, 800e6), radio)
    assert first.shortfall_bps > 0
    second = planned(Need(users, 400e6, staying=covers(first)), radio)
    on_air = covers(first) + (covers(second) if second != "small_gain" else [])
    assert carried_bps(users, on_air, radio) >= carried_bps(users, covers(first), radio)


def test_it_adds_no_more_uavs_than_allowed_and_calls_that_no_shortfall():
    plan = planned(Need(demand(cluster(deviation_m=20), rate_bps=600e6), 400e6, most_uavs=2))
    assert (len(plan.parts), plan.shortfall_bps) == (2, None)


def test_uavs_that_share_a_region_are_as_busy_when_their_crowd_shifts():
    plan = planned(Need(demand(cluster(deviation_m=20), rate_bps=600e6), 300e6))
    shifted = demand(cluster(80, deviation_m=10), rate_bps=600e6)
    assert plan.shared
    assert carried_bps(shifted, covers(plan)) == pytest.approx(3 * CEILING_BPS, rel=0.02)


def test_uavs_keep_their_own_parts_where_long_links_would_cost_much():
    apart = demand(*(cluster(x_m, deviation_m=20, share=0.5) for x_m in (350, -350)), rate_bps=9e8)
    plan = planned(Need(apart, 800e6), RADIO)
    east, west = plan.region.part_at(np.array([(350, 0), (-350, 0)]))
    assert not plan.shared
    assert -1 != east != west != -1


def test_uavs_that_interfere_keep_their_own_parts():
    users = demand(cluster(deviation_m=20), rate_bps=600e6)
    assert not planned(Need(users, 300e6), replace(CAPPED, interference=True)).shared
