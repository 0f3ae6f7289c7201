"""Every flight here runs from about (60, −300) to about (0, 0) or (120, 0), at 30 m or 41 m."""

import json

import pytest
import shapely
from shapely import Point, box

from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.airspace import Zone
from support.airfield import ORIGIN
from support.depot import depot_run
from support.missions import excluded_m, folder_error_m, index_of

ASIDE, ACROSS = box(300, -200, 400, -100), box(-500, -160, 500, -140)
AROUND = box(-900, -900, 900, 900) - box(-400, -400, 400, 400)


def zone(footprint, name="Rail", floor_m=0, **facts):
    rings_m = tuple(tuple(ring.coords) for ring in shapely.get_rings(footprint))
    return Zone(name=name, rings_m=rings_m, floor_m=floor_m, **facts)


@pytest.fixture
def fenced(export_plans, read_plan, mapped, plans):
    """What each plan's geofence forbids, and the notes. No plan may forbid its own flight."""

    def run(*zones, origin=ORIGIN):
        notes = export_plans(folder := mapped(zones=zones, origin=origin))
        with Trace.open(folder) as trace:
            assert folder_error_m(read_plan, plans, trace) < 1
        fences = [read_plan(path).geofence_items for path in sorted(plans.glob("*.plan"))]
        return [excluded_m(items, origin) for items in fences], notes

    return run


def is_same(area, footprint):
    return (area ^ footprint).area < 0.1 * footprint.length


def first_fence(plans):
    return json.loads(min(plans.glob("*.plan")).read_text())["geoFence"]


@pytest.mark.parametrize("layer", [{}, {"top_m": 10}, {"floor_m": 100}])
def test_a_zone_beside_the_flight_is_fenced_at_any_height(fenced, plans, layer):
    areas, notes = fenced(zone(ASIDE, **layer))
    assert all(is_same(area, ASIDE) for area in areas)
    assert "left out" not in notes
    assert "from a fenced zone" not in notes
    [polygon] = first_fence(plans)["polygons"]
    assert len(polygon["polygon"]) == 4
    assert not shapely.LinearRing([corner[::-1] for corner in polygon["polygon"]]).is_ccw


@pytest.mark.parametrize(
    ("facts", "why"),
    [
        ({"top_m": 20}, "the flight passes over its top of 20 m"),
        ({"floor_m": 80}, "the flight passes under its floor of 80 m"),
        ({"closed_s": ((5000, 6000),)}, "it is open throughout the flight"),
        ({"closed_s": ((100, 101),)}, "the flight crosses its outline"),
    ],
)
def test_a_zone_that_the_flight_may_cross_is_left_out_with_its_reason(fenced, plans, facts, why):
    areas, notes = fenced(zone(ACROSS, **facts), zone(ASIDE, "Park"))
    assert all(is_same(area, ASIDE) for area in areas)
    assert "'Rail' is left out of the geofence of " in notes
    assert why in notes
    assert index_of(plans)[0]["zones_left_out"].startswith(f"Rail: {why}")


def test_a_zone_with_hours_is_fenced_for_the_sorties_that_fly_in_them(fenced, plans):
    areas, _ = fenced(zone(ASIDE, closed_s=((100, 200),)))
    closed = [float(row["takeoff_s"]) < 200 for row in index_of(plans)]
    assert [not area.is_empty for area in areas] == closed
    assert set(closed) == {True, False}


def test_a_flight_in_a_zones_hole_is_fenced_on_every_side(fenced):
    areas, _ = fenced(zone(AROUND - box(600, 600, 700, 700)))
    assert all(is_same(area, AROUND) for area in areas)


def test_a_hole_that_the_flight_cannot_reach_is_filled(fenced):
    areas, _ = fenced(zone(ASIDE - ASIDE.buffer(-20)))
    assert all(is_same(area, ASIDE) for area in areas)


def test_a_round_zone_is_one_circle(fenced, plans):
    disc = Point(600, 0).buffer(300, 24)
    areas, notes = fenced(zone(disc))
    assert areas[0].buffer(0.05).covers(disc)
    assert disc.buffer(0.5).covers(areas[0])
    assert (len(first_fence(plans)["circles"]), first_fence(plans)["polygons"]) == (1, [])
    assert "store only" not in notes


def test_a_fence_across_the_antimeridian_is_cut_there(fenced, plans):
    areas, _ = fenced(zone(ASIDE), origin=(179.9967, -16.8))
    assert is_same(areas[0], ASIDE)
    sides = [{lon > 0 for _, lon in each["polygon"]} for each in first_fence(plans)["polygons"]]
    assert sorted(map(list, sides)) == [[False], [True]]


def test_a_fence_too_large_for_some_autopilots_is_kept_with_a_note(fenced):
    areas, notes = fenced(*(zone(box(500, y, 510, y + 10)) for y in range(0, 400, 20)))
    assert len(areas[0].geoms) == 20
    assert "has 80 points" in notes


def test_the_notes_say_when_a_flight_passes_close_to_its_fence(fenced):
    _, notes = fenced(zone(box(0, -400, 45, -300)))  # The nearest pad is at (48, −300).
    assert "passes 3.0 m from a fenced zone" in notes


def test_the_notes_name_the_authorised_zones(export_plans, mapped):
    scenario = depot_run().header.scenario | {"airspace": {"authorised": ["HELIPAD"]}}
    assert "airspace.authorised opens: HELIPAD" in export_plans(mapped(scenario=scenario))


def test_the_check_finds_a_fence_across_the_flight(fenced, read_plan, plans, tmp_path):
    fenced(zone(Point(600, -150).buffer(100, 24)))
    plan = json.loads((path := min(plans.glob("*.plan"))).read_text())
    plan["geoFence"]["circles"][0]["circle"]["radius"] = 600
    path.write_text(json.dumps(plan))
    with Trace.open(tmp_path / "run") as trace, pytest.raises(AssertionError, match="fenced out"):
        folder_error_m(read_plan, plans, trace)
