"""Service points among zones, for a crowd at the origin and a depot to the south."""

import math
import pickle
import random
from itertools import combinations

import numpy as np
import pytest
import shapely

from skylease_models.flight.airspace import Router
from skylease_models.geometry.open_airspace import OpenAirspace
from skylease_models.planning.multi_uav import Deployer, UserGroup
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_models.radio.sinr import Downlink, Transmitter
from support.prisms import AREA_M, box, disc, gap_m, prism

POWER_W, PAD_M = 16.0, (0.0, -900.0, 0.0)
CROWD = UserGroup(np.random.default_rng(0).normal(0, 15, (200, 2)), np.ones(200), 100e6)


def downlink(**radio):
    return Downlink(Radio(ENVIRONMENTS["paper"], **radio))


def deployer(*zones, **radio):
    links = downlink(**radio)
    altitudes_m = links.radio.min_altitude_m, links.radio.max_altitude_m
    return Deployer(links).within(OpenAirspace(zones, 120, AREA_M, (PAD_M[:2],), altitudes_m), 10)


def point_m(*zones, **radio):
    return deployer(*zones, **radio).deploy([CROWD], POWER_W)[0].service_point_m


def test_a_zone_elsewhere_changes_nothing():
    assert deployer(box(200, 200, 300, 300)).deploy([CROWD], POWER_W) == Deployer(
        downlink()
    ).deploy([CROWD], POWER_W)


def test_it_serves_from_just_above_a_low_zone():
    assert point_m(disc(300, top_m=60)) == pytest.approx((0, 0, 61), abs=3)


def test_it_serves_from_beside_a_zone_whose_top_is_far_off():
    x_m, _, altitude_m = point_m(box(-10, -300, 300, 300, top_m=115))
    assert -15 < x_m <= -11
    assert altitude_m < 60


def test_it_serves_from_under_an_overhang():
    assert point_m(disc(300, floor_m=32)) == pytest.approx((0, 0, 30.5), abs=3)


@pytest.mark.parametrize("zone", [disc(400), disc(400, hole_m=80), disc(400, top_m=119.5)])
def test_a_crowd_deep_in_a_zone_is_served_from_its_outer_edge(zone):
    assert 400 < math.hypot(*point_m(zone)[:2]) < 405


def test_a_hole_that_can_be_entered_from_above_is_used():
    assert point_m(disc(400, hole_m=80, top_m=110)) == point_m(box(200, 200, 300, 300))


def test_a_top_above_the_radios_range_is_of_no_use():
    assert math.hypot(*point_m(disc(200, top_m=70), max_altitude_m=60)[:2]) > 200


def test_it_keeps_to_the_depots_side_of_a_wall():
    assert point_m(box(-2000, -200, 2000, -150))[1] == pytest.approx(-201, abs=0.5)


def test_a_zone_that_closes_over_the_depot_does_not_move_the_point():
    assert point_m(box(-50, -950, 50, -850)) == point_m(box(200, 200, 300, 300))


def test_a_plan_is_still_made_if_all_is_closed():
    assert math.hypot(*point_m(disc(5000))[:2]) < 5


def test_the_capacity_is_that_of_the_chosen_point():
    [placement] = deployer(disc(200)).deploy([CROWD], POWER_W)
    [rates_bps] = downlink().rates_bps(
        [Transmitter(placement.service_point_m, POWER_W, CROWD.xy_m)]
    )
    assert placement.capacity.rate_bps(POWER_W) == pytest.approx(rates_bps.mean(), rel=0.01)


def test_a_pickled_deployer_gives_the_same_placement():
    original = deployer(disc(200))
    copy = pickle.loads(pickle.dumps(original))
    assert copy.deploy([CROWD], POWER_W) == original.deploy([CROWD], POWER_W)


@pytest.mark.parametrize("seed", range(24))
def test_points_are_outside_every_zone_apart_and_within_reach(seed):
    rng, zones = random.Random(seed), []
    for _ in range(8):
        centre = shapely.Point(rng.gauss(0, 120), rng.gauss(0, 120))
        shape = centre.buffer(radius_m := rng.uniform(40, 250), 3)
        shape -= centre.buffer(rng.choice([0, 0.7]) * radius_m, 2)
        floor_m = rng.choice([0, 0, 25, 50])
        zones.append(prism(shape, floor_m, top_m=rng.choice([None, floor_m + 20, floor_m + 60])))
    placements = deployer(*zones, interference=seed % 2 == 1).deploy([CROWD] * 3, POWER_W)
    points_m, router = [each.service_point_m for each in placements], Router(120, AREA_M, zones)
    assert min(gap_m(zone, each) for zone in zones for each in points_m) >= 1
    assert min(math.dist(*pair) for pair in combinations(points_m, 2)) >= 10
    assert all(router.route(PAD_M, each, (0, 1)) for each in points_m)
