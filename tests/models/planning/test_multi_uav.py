"""Planning several UAVs together."""

import math
from itertools import combinations

import numpy as np
import pytest
import shapely

from skylease_models.geometry.buildings import BuildingMap
from skylease_models.planning.multi_uav import Deployer, UserGroup
from skylease_models.radio.frequency_plan import CarrierUse, FrequencyPlan
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_models.radio.sinr import Downlink, Transmitter
from support import city

POWER_W = 16.0


def downlink(buildings=None, **radio):
    return Downlink(Radio(ENVIRONMENTS["paper"], **radio), buildings)


def crowd(east_m, rate_bps=100e6, spread_m=30):
    xy_m = np.random.default_rng(0).normal((east_m, 0), spread_m, (300, 2))
    return UserGroup(xy_m, np.ones(300), rate_bps)


def strips(rate_bps, spread_m=60):
    xy_m = crowd(0, spread_m=spread_m).xy_m
    xy_m = xy_m[xy_m[:, 0].argsort()]
    return lambda n: [UserGroup(s, np.ones(len(s)), rate_bps / n) for s in np.array_split(xy_m, n)]


def on_air(groups, placements):
    return [
        Transmitter(placement.service_point_m, POWER_W, group.xy_m, None, placement.carrier or 0)
        for group, placement in zip(groups, placements, strict=True)
    ]


def true_bps(links, groups, placements):
    return [rates.mean() for rates in links.rates_bps(on_air(groups, placements))]


@pytest.mark.parametrize("antenna", ["isotropic", "downward", "array"])
def test_each_capacity_allows_for_the_others(antenna):
    links, groups = downlink(interference=True, antenna=antenna), [crowd(0), crowd(90), crowd(180)]
    placements = Deployer(links).deploy(groups, POWER_W)
    planned_bps = [placement.capacity.rate_bps(POWER_W) for placement in placements]
    assert planned_bps == pytest.approx(true_bps(links, groups, placements), rel=0.01)


def test_uavs_that_share_a_carrier_do_better_than_if_placed_alone():
    links, groups = downlink(interference=True), [crowd(0), crowd(70)]
    aware, unaware = (Deployer(each).deploy(groups, POWER_W) for each in (links, downlink()))
    assert sum(true_bps(links, groups, aware)) > 1.1 * sum(true_bps(links, groups, unaware))


def test_a_staying_uav_lowers_the_capacity_unless_there_is_another_carrier():
    staying = [Transmitter((60, 0, 40), POWER_W, crowd(60).xy_m)]
    alone, shared, apart = (
        Deployer(downlink(interference=True, carriers=n)).deploy([crowd(0)], POWER_W, others)[0]
        for n, others in ((1, []), (1, staying), (2, staying))
    )
    assert shared.capacity.rate_bps(POWER_W) < 0.3 * alone.capacity.rate_bps(POWER_W)
    assert (apart.carrier, apart.capacity) == (1, alone.capacity)


def test_neighbours_in_a_row_alternate_between_two_carriers():
    groups = [crowd(east_m) for east_m in (0, 100, 200, 300)]
    placements = Deployer(downlink(interference=True, carriers=2)).deploy(groups, POWER_W)
    assert [placement.carrier for placement in placements] == [0, 1, 0, 1]


def test_the_uav_nearest_to_another_station_keeps_off_its_carrier():
    plan = FrequencyPlan(home=2, neighbours=(CarrierUse((300, 0), 0),))
    assert plan.choose(3, [(-100, 0), (0, 0), (100, 0)]) == [0, 1, 2]


@pytest.mark.parametrize("radio", [{}, {"rate": "nr", "antenna": "array", "interference": True}])
def test_posts_keep_their_separation(radio):
    staying = [Transmitter((0, 0, 35), POWER_W, crowd(0).xy_m)]
    placements = Deployer(downlink(**radio)).deploy(
        [crowd(0)] * 3, POWER_W, staying, separation_m=40
    )
    points_m = [(0, 0, 35), *(placement.service_point_m for placement in placements)]
    assert min(math.dist(*two) for two in combinations(points_m, 2)) >= 40


def test_parts_are_sized_under_the_ceiling():
    # 500 Mb/s is 4.2 times the 119.6 Mb/s of 20 MHz.
    placements = Deployer(downlink(rate="nr")).fewest(strips(500e6), 500e6, POWER_W, 16)
    assert len(placements) == 5
    assert all(placement.min_power_w <= POWER_W for placement in placements)


def test_where_no_number_will_do_it_takes_the_number_that_helps_most():
    links, cut = downlink(interference=True), strips(900e6, spread_m=15)
    placements = Deployer(links).fewest(cut, 900e6, POWER_W, 6)
    totals_bps = [
        sum(true_bps(links, cut(n), Deployer(links).deploy(cut(n), POWER_W))) for n in range(1, 7)
    ]
    assert len(placements) == 1 + np.argmax(totals_bps) == 1
    assert placements[0].shortfall_bps(900e6, POWER_W) == pytest.approx(
        900e6 - totals_bps[0], rel=0.01
    )


def test_a_lone_uav_is_tried_even_where_four_do_better_than_three():
    # As in a real crowd, the total falls steeply from one UAV, and then wavers.
    def cut(count):
        return [crowd(east_m, 1200e6 / count) for east_m in spots_m[count]]

    spots_m = {1: [0], 2: [0, 0], 3: [0, 0, 0], 4: [0, 0, 90, 90], 5: [0] * 5, 6: [0] * 6}
    assert len(Deployer(downlink(interference=True)).fewest(cut, 1200e6, POWER_W, 6)) == 1


def test_the_search_comes_near_the_best_of_a_fine_grid_among_buildings():
    links, group = downlink(city.blocks()), crowd(10, 900e6, spread_m=50)
    [placement] = Deployer(links).deploy([group], POWER_W)
    axes_m = *[np.linspace(-70, 80, 11)] * 2, np.linspace(30, 120, 7)
    grid_m = np.stack(np.meshgrid(*axes_m), axis=-1).reshape(-1, 3)
    best_bps = links.link_bps(links.paths(grid_m, group.xy_m), POWER_W).mean(axis=1).max()
    assert true_bps(links, [group], [placement])[0] > 0.985 * best_bps


@pytest.mark.parametrize("blind", [False, True])
@pytest.mark.parametrize(("side_m", "height_m"), [(40, 80), (40, 300), (2000, 150)])
def test_no_post_is_inside_a_tower_over_the_crowd(blind, side_m, height_m):
    tower = BuildingMap([shapely.box(-side_m, -side_m, side_m, side_m)], [height_m])
    [placement] = Deployer(downlink(tower), blind=blind).deploy([crowd(0)], POWER_W)
    *xy_m, altitude_m = placement.service_point_m
    assert altitude_m >= city.roofs_m(tower, np.array([xy_m]))[0] + 3
    assert altitude_m <= 120 or side_m == 2000


@pytest.mark.parametrize("radio", [{}, {"rate": "nr"}, {"interference": True, "carriers": 4}])
@pytest.mark.parametrize("separation_m", [200, 400, 5000])
def test_without_room_for_enough_uavs_there_are_fewer(radio, separation_m):
    deployer = Deployer(downlink(**radio))
    placements = deployer.fewest(strips(4e9), 4e9, POWER_W, 12, separation_m=separation_m)
    points_m = [placement.service_point_m for placement in placements]
    assert 1 <= len(points_m) < 12
    assert all(math.dist(*two) >= separation_m for two in combinations(points_m, 2))


def test_a_staying_uav_may_leave_no_room_at_all():
    staying = [Transmitter((0, 0, 35), POWER_W, crowd(0).xy_m)]
    assert Deployer(downlink()).fewest(strips(1e9), 1e9, POWER_W, 6, staying, 2000) == []
