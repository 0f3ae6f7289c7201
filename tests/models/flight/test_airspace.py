import heapq
import math
import random
from itertools import combinations, pairwise

import pytest
import shapely

from skylease_models.flight.airspace import MIN_CRUISE_M, Router
from skylease_models.flight.polygons import PolygonIndex
from skylease_models.geometry.buildings import Raster
from support.prisms import AREA_M, box, prism

NOW = (0.0, 100.0)
WEST, EAST = (-300.0, 0.0, 0.0), (300.0, 0.0, 30.0)


def route(obstacles, start_m=WEST, end_m=EAST, level_m=None, ceiling_m=120.0, skyline=None):
    return Router(ceiling_m, AREA_M, obstacles, skyline).route(start_m, end_m, NOW, level_m)


def across_m(start_m, points_m):
    return sum(math.dist(a[:2], b[:2]) for a, b in pairwise([start_m, *points_m]))


def test_in_empty_air_the_level_is_the_higher_end():
    assert route([]) == [(-300, 0, 30), EAST]


@pytest.mark.parametrize(("ceiling_m", "level_m"), [(120, MIN_CRUISE_M), (15, 15)])
def test_a_cruise_is_no_lower_than_it_must_be(ceiling_m, level_m):
    points_m = route([], end_m=(300, 0, 0), ceiling_m=ceiling_m)
    assert points_m == [(-300, 0, level_m), (300, 0, level_m), (300, 0, 0)]


def test_it_goes_round_a_tower_by_its_corners():
    assert route([box(-20, -10, 20, 50)]) == [(-300, 0, 30), (-20, -10, 30), (20, -10, 30), EAST]


def test_it_goes_over_a_low_wide_zone_at_its_top():
    assert route([box(-20, -500, 20, 500, top_m=45)]) == [(-300, 0, 45), (300, 0, 45), EAST]


def test_it_goes_round_a_narrow_zone_that_it_could_go_over():
    assert {z for _, _, z in route([box(-20, -50, 20, 50, top_m=45)])} == {30}


@pytest.mark.parametrize("floor_m", [25, 12])
def test_it_leaves_a_pad_under_an_overhang_at_the_floor(floor_m):
    points_m = route([box(-400, -99, 0, 99, floor_m=floor_m)])
    assert points_m == [(-300, 0, floor_m), (300, 0, floor_m), EAST]


def test_it_flies_under_the_least_cruise_only_if_it_must():
    assert {z for _, _, z in route([box(-20, -500, 20, 500, floor_m=12)])} == {30}


@pytest.mark.parametrize(
    ("obstacles", "level_m"),
    [([], 121), ([box(-400, -99, 0, 99, floor_m=40)], 50), ([box(0, -2e3, 9, 2e3, top_m=60)], 50)],
)
def test_a_level_that_cannot_be_flown_has_no_route(obstacles, level_m):
    assert route(obstacles, level_m=level_m) is None


def test_over_one_spot_it_goes_vertically_unless_a_zone_is_between():
    above_m = (-300.0, 0.0, 90.0)
    assert route([], end_m=above_m, level_m=110) == [above_m]
    assert route([box(-400, -99, 0, 99, floor_m=40, top_m=60)], end_m=above_m) is None


@pytest.mark.parametrize("point_m", [(0, 0, 0), (0, 0, 30), (500, 0, 121), (1001, 0, 30)])
def test_closed_airspace_is_neither_a_start_nor_an_end(point_m):
    router = Router(120, AREA_M, [box(-20, -20, 20, 20, top_m=50)])
    assert not router.is_open(point_m, NOW)
    assert router.route(point_m, EAST, NOW) is router.route(EAST, point_m, NOW) is None


@pytest.mark.parametrize("point_m", [(0, 0, 50), (0, 0, 10), (20, 0, 30), (20, 20, 30)])
def test_an_obstacles_surface_is_open(point_m):
    assert Router(120, AREA_M, [box(-20, -20, 20, 20, floor_m=10, top_m=50)]).is_open(point_m, NOW)


@pytest.mark.parametrize(("during_s", "is_open"), [((0, 99), 1), ((0, 101), 0), ((200, 300), 1)])
def test_a_zone_counts_only_while_it_is_closed(during_s, is_open):
    router = Router(120, AREA_M, [box(-20, -20, 20, 20, closed_s=((100, 200),))])
    assert router.is_open((0, 0, 30), during_s) == is_open
    assert (len(router.route(WEST, EAST, during_s)) == 2) == is_open


def test_an_edge_that_two_zones_share_is_closed():
    zones = [box(-20, 0, 20, 50), box(-20, -40, 20, 0)]
    assert route(zones)[1] == (-20, -40, 30)
    assert not Router(120, AREA_M, zones).is_open((0, 0, 30), NOW)


def test_there_is_no_way_between_a_zone_and_the_border_that_it_lies_along():
    assert route([box(-20, -1000, 20, 1000)]) is None


def test_a_hole_is_entered_only_from_above():
    ring = shapely.Point(300, 0).buffer(100) - shapely.Point(300, 0).buffer(50)
    assert route([prism(ring)]) is None
    assert route([prism(ring, top_m=80)]) == [(-300, 0, 80), (300, 0, 80), EAST]


def test_the_level_clears_the_skyline():
    skyline = Raster((-10.0, -10.0), 20.0, 1, (64,))
    assert route([], skyline=skyline) == [(-300, 0, 64), (300, 0, 64), EAST]
    assert route([], skyline=skyline, level_m=63) is None


def test_the_skyline_counts_along_a_detour():
    skyline = Raster((-10.0, -60.0), 20.0, 1, (64,))
    assert route([box(-20, -50, 20, 500)], skyline=skyline)[1] == (-20, -50, 64)


def test_a_wall_of_zones_across_a_city_is_found_without_a_search(monkeypatch):
    blocks = [
        box(x, y, x + 30, y + 30) for x in range(-890, 900, 150) for y in range(-895, 900, 99)
    ]
    wall = [prism(shapely.Point(0, y).buffer(70)) for y in range(-1000, 1001, 100)]
    tested, blockers = [], PolygonIndex.blockers
    monkeypatch.setattr(PolygonIndex, "blockers", lambda *a: tested.append(a) or blockers(*a))
    assert route(blocks + wall) is None
    assert len(tested) < 100


def on_a_grid(rng):
    """Shapes with shared edges, collinear corners and corners that touch."""
    x, y = rng.randrange(-5, 4) * 200, rng.randrange(-5, 4) * 200
    width, height = rng.randint(1, 4) * 200, rng.randint(1, 3) * 200
    corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
    if rng.random() < 0.4:
        corners.pop(rng.randrange(4))
    return shapely.Polygon(corners[:: rng.choice([1, -1])])


def star(rng):
    """Concave, and at times with a hole."""
    x, y, count = rng.uniform(-900, 900), rng.uniform(-900, 900), rng.randint(5, 9)
    spokes = [(rng.uniform(120, 480), k * math.tau / count) for k in range(count)]
    shape = shapely.Polygon([(x + r * math.cos(a), y + r * math.sin(a)) for r, a in spokes])
    return shape - shapely.Point(x, y).buffer(80, 1) if rng.random() < 0.3 else shape


def solid_of(shapes):
    outside = shapely.box(-3e3, -3e3, 3e3, 3e3) - shapely.box(*AREA_M)
    solid = shapely.union_all([outside, *shapes]).buffer(-1e-4, join_style="mitre")
    shapely.prepare(solid)
    return solid


def brute_force_m(shapes, solid, start, end):
    points = list({start, end, *map(tuple, shapely.get_coordinates(shapes).tolist())})
    pairs = list(combinations(points, 2))
    seen = {point: [] for point in points}
    for (a, b), hit in zip(pairs, solid.intersects(shapely.linestrings(pairs)), strict=True):
        if not hit:
            seen[a].append(b)
            seen[b].append(a)
    queue = [(0.0, start)]
    while queue:
        length_m, point = heapq.heappop(queue)
        if point == end:
            return length_m
        for other in seen.pop(point, ()):
            heapq.heappush(queue, (length_m + math.dist(point, other), other))
    return None


def somewhere(rng, altitude_m):
    return rng.randint(-10, 10) * 100.0, rng.randint(-10, 10) * 100.0, altitude_m


@pytest.mark.parametrize("shape", [on_a_grid, star])
@pytest.mark.parametrize("seed", range(20))
def test_a_route_is_free_and_as_short_as_by_brute_force(shape, seed):
    rng = random.Random(seed)
    shapes = [shape(rng) for _ in range(rng.randint(4, 11))]
    router, solid = Router(120, AREA_M, [prism(each) for each in shapes]), solid_of(shapes)
    for _ in range(6):
        start_m, end_m = somewhere(rng, 30), somewhere(rng, 30)
        points_m = router.route(start_m, end_m, NOW)
        if solid.intersects(shapely.MultiPoint([start_m, end_m])):
            assert points_m is None
            continue
        shortest_m = brute_force_m(shapes, solid, start_m[:2], end_m[:2])
        assert (points_m and across_m(start_m, points_m)) == pytest.approx(shortest_m)
        assert not (points_m and solid.intersects(shapely.LineString([start_m, *points_m])))


def layered(seed):
    rng = random.Random(seed)
    shapes = [rng.choice([on_a_grid, star])(rng) for _ in range(12)]
    floors_m = [rng.choice([0, 0, 0, 25, 45]) for _ in shapes]
    zones = [
        prism(shape, floor_m=floor_m, top_m=rng.choice([None, floor_m + 33, floor_m + 62]))
        for shape, floor_m in zip(shapes, floors_m, strict=True)
    ]
    trips = [(somewhere(rng, 0), somewhere(rng, rng.uniform(20, 120))) for _ in range(12)]
    return shapes, zones, trips


@pytest.mark.parametrize("seed", range(15))
def test_no_leg_enters_a_zone_with_a_floor_and_a_top(seed):
    shapes, zones, trips = layered(seed)
    router = Router(120, AREA_M, zones)
    routes = [[start, *found] for start, end in trips if (found := router.route(start, end, NOW))]
    assert routes
    for a, b in (leg for points_m in routes for leg in pairwise(points_m)):
        track = shapely.MultiPoint([a[:2], b[:2]]).convex_hull
        for shape, zone in zip(shapes, zones, strict=True):
            if max(a[2], b[2]) > zone.floor_m and min(a[2], b[2]) < (zone.top_m or math.inf):
                assert not shape.buffer(-1e-4).intersects(track)


@pytest.mark.parametrize("seed", range(8))
def test_no_level_is_quicker_than_the_chosen_one(seed):
    _, zones, trips = layered(seed)
    router = Router(120, AREA_M, zones)

    def cost_m(start_m, end_m, level_m=None):
        if not (points_m := router.route(start_m, end_m, NOW, level_m)):
            return math.inf
        vertical_m = sum(abs(a[2] - b[2]) for a, b in pairwise([start_m, *points_m]))
        return across_m(start_m, points_m) + 5 * vertical_m

    for trip in trips:
        assert cost_m(*trip) <= min(cost_m(*trip, level_m) for level_m in range(20, 121, 5)) + 1e-5


@pytest.mark.parametrize("seed", range(8))
def test_an_answer_does_not_depend_on_earlier_questions(seed):
    _, zones, trips = layered(seed)
    used = Router(120, AREA_M, zones)
    for start_m, end_m in reversed(trips):
        used.route(end_m, start_m, NOW, 50)
    for trip in trips:
        assert used.route(*trip, NOW) == Router(120, AREA_M, zones).route(*trip, NOW)


def test_it_goes_round_a_helipad_and_over_a_railway_to_the_side_of_a_pitch():
    helipad = shapely.Point(0, -1500).buffer(300, 32)
    zones = [prism(helipad), box(-3000, -900, 3000, -820, top_m=60.96), box(-60, -120, 60, 120)]
    pad_m, point_m = (0.0, -2500.0, 0.0), (0.0, 121.0, 30.0)
    router = Router(120, (-2000, -3000, 2000, 1000), zones)
    *level, _ = points_m = router.route(pad_m, point_m, NOW)
    assert {z for _, _, z in level} == {60.96}
    assert shapely.LineString(points_m).touches(helipad)
    assert router.route(point_m, pad_m, NOW) == [*reversed(level), pad_m]
