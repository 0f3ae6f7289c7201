from math import dist

import numpy as np
import pytest
import shapely

from skylease_data.zones import ClosedZone, ZoneMap
from skylease_models.geometry.buildings import BuildingMap
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.world import airspace
from support import city
from support.park import park, with_zones

OVER_THE_DEPOT = shapely.box(-50, -750, 50, -650)
TOWER = shapely.box(280, -20, 320, 20)


def outline(zone):
    return shapely.Polygon(zone.rings_m[0], zone.rings_m[1:])


def ragged(rng):
    """A star with spikes and notches, from a few metres to a few hundred across."""
    angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(8, 60)))
    radii_m = rng.choice([3, 30, 150]) * rng.uniform(0.2, 1, len(angles))
    corners_m = rng.uniform(-400, 1500, 2) + (radii_m * [np.cos(angles), np.sin(angles)]).T
    return max(shapely.get_parts(shapely.Polygon(corners_m).buffer(0)), key=shapely.area)


def among(folder, *buildings):
    return city.settings(BuildingMap(*zip(*buildings, strict=True)), folder)


def timed(monkeypatch, closed_s):
    zone = ClosedZone("SHOW", "Air show", OVER_THE_DEPOT, 0.0, None, closed_s)
    monkeypatch.setattr(airspace, "read_zones", lambda *_, **__: ZoneMap([zone], []))
    return {"airspace.zones": __file__}


@pytest.mark.parametrize("seed", range(6))
def test_obstacles_hold_every_zone_with_a_metre_to_spare(tmp_path, seed):
    rng = np.random.default_rng(seed)
    ring = shapely.Point(900, 900).buffer(300, 64) - shapely.Point(900, 900).buffer(200, 64)
    world = park(with_zones(tmp_path, (ring, 0, 500), *((ragged(rng), 0, 500) for _ in range(25))))
    closed = shapely.union_all([outline(each) for each in world.rules.flight.obstacles])
    zones = [outline(zone) for zone in world.header("r").zones]
    assert len(zones) == 26
    assert all(closed.contains(zone) and closed.boundary.distance(zone) >= 1 for zone in zones)


def test_a_fine_circle_becomes_a_few_corners_and_the_header_keeps_it(tmp_path):
    circle = shapely.Point(600, 0).buffer(100, 200)
    world = park(with_zones(tmp_path, (circle, 0, 500)))
    (obstacle,), (zone,) = world.rules.flight.obstacles, world.header("r").zones
    assert len(obstacle.rings_m[0]) < 40
    assert circle.buffer(4).contains(outline(obstacle))
    assert outline(zone).hausdorff_distance(circle) < 0.5


@pytest.mark.parametrize(
    ("given", "grown"), [((0, 60), (0, 62)), ((40, 119), (38, None)), ((1, 500), (0, None))]
)
def test_a_zone_grows_up_and_down(tmp_path, given, grown):
    (obstacle,) = park(with_zones(tmp_path, (TOWER, *given))).rules.flight.obstacles
    assert (obstacle.floor_m, obstacle.top_m) == grown


def test_a_zone_inside_another_is_dropped_unless_it_reaches_beyond_it(tmp_path):
    inner = TOWER.buffer(-10)
    zones = with_zones(tmp_path, (TOWER, 0, 80), (inner, 10, 50), (inner, 10, 100))
    assert [each.top_m for each in park(zones).rules.flight.obstacles] == [82, 102]


def test_an_authorised_zone_is_no_obstacle(tmp_path):
    changes = with_zones(tmp_path, (OVER_THE_DEPOT, 0, 500)) | {"airspace.authorised": ["Z0"]}
    assert park(changes).rules.flight.obstacles == ()


def test_too_many_corners_widen_the_margin_and_then_are_refused(tmp_path, monkeypatch):
    circle = shapely.Point(600, 0).buffer(300, 64)
    changes = with_zones(tmp_path, (circle, 0, 500))
    monkeypatch.setattr(airspace, "MAX_OBSTACLE_CORNERS", 20)
    world = park(changes)
    assert outline(world.rules.flight.obstacles[0]).contains(circle.buffer(1))
    assert any("so many corners" in note for note in world.notes)
    monkeypatch.setattr(airspace, "MAX_OBSTACLE_CORNERS", 4)
    with pytest.raises(InputError, match=r"airspace.zones: .*zones.geojson has .* the limit is 4"):
        park(changes)


def test_tall_buildings_merge_into_obstacles_and_only_the_rest_make_the_skyline(tmp_path):
    annex, shed = shapely.box(320, -20, 350, 20), shapely.box(-100, 0, -80, 20)
    world = park(among(tmp_path, (TOWER, 200), (annex, 118), (shed, 117)))
    (obstacle,) = world.rules.flight.obstacles
    assert outline(obstacle).contains((TOWER | annex).buffer(1))
    assert max(world.rules.flight.skyline.altitudes_m) == 120
    assert world.uav_setup(0).skyline is None


def test_a_building_is_known_as_far_out_as_a_detour_may_go(tmp_path):
    far = shapely.box(2000, 0, 2040, 40)
    assert len(park(among(tmp_path, (TOWER, 200), (far, 200))).rules.flight.obstacles) == 2


def test_with_no_depot_a_tall_building_gets_a_note(tmp_path):
    notes = park(among(tmp_path, (TOWER, 200)) | {"depots": []}).notes
    assert any("200 m tall" in note and "A depot adds a ceiling" in note for note in notes)


def test_pads_keep_clear_of_buildings_and_zones(tmp_path):
    shed, zone = shapely.box(1, -800, 60, -600), shapely.box(-60, -800, -10, -600)
    world = park(among(tmp_path, (shed, 5)) | with_zones(tmp_path, (zone, 0, 30)))
    pads_m = [world.uav_setup(uav).position_m[:2] for uav in range(40)]
    assert (shed | zone).distance(shapely.MultiPoint(pads_m)) >= 3
    assert max(dist(pad_m, (0, -700)) for pad_m in pads_m) <= 150


def test_a_depot_in_a_building_is_refused(tmp_path):
    with pytest.raises(
        InputError, match=r"depots.0: 'Yard' is inside a building of .*city.geojson"
    ):
        park(among(tmp_path, (OVER_THE_DEPOT, 5)))


def test_a_depot_in_a_zone_is_refused(tmp_path):
    with pytest.raises(
        InputError, match=r"depots.0: 'Yard' is inside the zone .*zones.geojson.*Z0"
    ):
        park(with_zones(tmp_path, (OVER_THE_DEPOT, 0, 60)))


def test_a_depot_may_lie_under_a_zone(tmp_path):
    world = park(with_zones(tmp_path, (OVER_THE_DEPOT, 60, 500)))
    assert world.uav_setup(0).position_m == (0, -700, 0)


def test_a_zone_that_closes_a_depot_for_a_time_gets_a_note_and_moves_no_pad(monkeypatch):
    world = park(timed(monkeypatch, ((600.0, 1200.0),)))
    assert "'Yard' is inside the zone 'Air show'" in world.notes[0]
    assert world.uav_setup(0).position_m == (0, -700, 0)


def test_a_zone_whose_hours_span_the_run_refuses_a_depot(monkeypatch):
    with pytest.raises(InputError, match="nobody can take off"):
        park(timed(monkeypatch, ((0.0, 3600.0),)))
