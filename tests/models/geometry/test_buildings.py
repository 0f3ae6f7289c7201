"""Sight and flight among buildings, against points sampled along each line."""

import math
from itertools import pairwise, starmap

import numpy as np
import pytest
import shapely

from skylease_models.flight.routing import route
from skylease_models.geometry.buildings import BuildingMap
from support import city

CITY = city.blocks()
SLAB = BuildingMap([shapely.box(40, -50, 60, 50)], [31.5])


def test_a_wall_casts_the_shadow_of_similar_triangles():
    # The roof is halfway up from the users to the UAV, so its shadow ends at twice its far edge.
    users_m = [(39, 0), (50, 0), (61, 0), (119, 0), (121, 0), (-100, 0), (0, 0)]
    seen = SLAB.line_of_sight((0, 0, 61.5), users_m)
    assert seen.tolist() == [True, False, False, False, True, True, True]


def test_a_courtyard_is_open_to_the_sky_and_not_to_the_side():
    court = BuildingMap([shapely.box(-20, -20, 20, 20) - shapely.box(-10, -10, 10, 10)], [20])
    assert court.line_of_sight((0, 0, 60), [(5, 5), (15, 0)]).tolist() == [True, False]
    assert court.line_of_sight((100, 0, 60), [(5, 5)]).tolist() == [False]


def test_a_ray_through_two_corners_is_stopped():
    block = BuildingMap([shapely.box(10, 10, 20, 20), shapely.box(-20, -5, -10, 0)], [50, 50])
    assert not block.line_of_sight((0, 0, 30), [(30, 30)]).any()
    assert not block.line_of_sight((0, -2, 30), [(-30, -2)]).any()


@pytest.mark.parametrize(
    "uav_m",
    [(10, 10, 30), (-20, -20, 65), (70, -50, 120), (400, 10, 45), (10, 10, 0), (32, -28, 3)],
)
def test_line_of_sight_agrees_with_sampling_along_the_ray(uav_m):
    users_m = np.random.default_rng(1).uniform(-220, 220, (150, 2))
    ends_m = np.column_stack([users_m, np.full(150, 1.5)])
    sampled = ~city.hits(CITY, uav_m, ends_m, samples=1000)
    seen = CITY.line_of_sight(uav_m, users_m)
    # Where a ray only clips a corner, it takes finer samples to find that.
    for ray in np.flatnonzero(seen != sampled):
        sampled[ray] = not city.hits(CITY, uav_m, ends_m[ray], samples=200_000)[0]
    assert seen.tolist() == sampled.tolist()


def test_no_users_and_no_buildings_are_fine():
    assert SLAB.line_of_sight((0, 0, 60), []).shape == (0,)
    assert BuildingMap.of_rings([], []).line_of_sight((0, 0, 60), [(1, 2)]).tolist() == [True]


@pytest.mark.parametrize(
    ("uav_m", "users_m"),
    [((0, 0), [(1, 2)]), ((0, 0, 9), [(1, 2, 3)]), ((0, 0, 9), [(math.nan, 2)])],
)
def test_points_of_the_wrong_shape_are_refused(uav_m, users_m):
    with pytest.raises(ValueError, match="must be"):
        SLAB.line_of_sight(uav_m, users_m)


def test_rings_give_back_the_same_buildings():
    again = BuildingMap.of_rings(CITY.rings_m(), CITY.heights_m)
    assert shapely.equals(again.footprints, CITY.footprints).all()


def test_a_crossing_is_found_wherever_sampling_finds_one():
    starts_m, ends_m = np.random.default_rng(2).uniform(
        (-120, -120, 0), (120, 120, 90), (2, 150, 3)
    )
    ends_m[:30, :2] = starts_m[:30, :2]
    found = [CITY.entry_m(tuple(a), tuple(b)) for a, b in zip(starts_m, ends_m, strict=True)]
    sampled = city.hits(CITY, starts_m, ends_m)
    assert 20 < sampled.sum() < 130
    assert [point_m is not None for point_m in found] == sampled.tolist()


def test_resting_on_a_roof_is_no_crossing():
    assert SLAB.entry_m((50, 0, 31.5), (50, 0, 80)) is None
    assert SLAB.entry_m((50, 0, 31.0), (50, 0, 80)) == (50, 0, 31.0)


def test_a_route_is_straight_where_nothing_is_in_the_way():
    assert route(SLAB.skyline(), (0, 0, 40), (100, 0, 40)) == [(100, 0, 40)]
    assert route(SLAB.skyline(), (0, 90, 0), (100, 90, 30)) == [(100, 90, 30)]


def test_a_route_over_a_slab_is_nearly_as_short_as_a_string_over_its_roof():
    flown_m = sum(
        starmap(math.dist, pairwise([(0, 0, 0), *route(SLAB.skyline(), (0, 0, 0), (100, 0, 0))]))
    )
    assert 1 < flown_m / (2 * math.hypot(40, 31.5) + 20) < 1.1


def test_no_route_between_points_in_the_open_meets_a_building():
    rng, skyline = np.random.default_rng(3), CITY.skyline()
    xy_m = rng.uniform(-260, 260, (120, 2))
    xy_m[1::10, 0] = xy_m[::10, 0]
    altitudes_m = city.roofs_m(CITY, xy_m) + rng.choice([0, 0, 25], 120)
    trips = list(pairwise(map(tuple, np.column_stack([xy_m, altitudes_m]).tolist())))
    legs = [leg for a, b in trips for leg in pairwise([a, *route(skyline, a, b)])]
    assert city.hits(CITY, *np.swapaxes(trips, 0, 1), samples=300).mean() > 0.5
    assert not city.hits(CITY, *np.swapaxes(legs, 0, 1), samples=500).any()
