"""MAVSDK reads each plan, and the items that it returns follow the trace's flight."""

import json
from math import dist

import pytest

from skylease_data.positions import Plane
from skylease_orchestrator.analysis.export import qgroundcontrol
from skylease_orchestrator.analysis.export.geofence import ZoneFences
from skylease_orchestrator.analysis.export.sorties import PathPoint, SortiePath
from skylease_orchestrator.trace.reader import Trace
from support import missions
from support.airfield import ORIGIN, airfield
from support.depot import YARD, depot_run, with_depot
from support.missions import folder_error_m, index_of, planned_stops
from support.small import outage

CENTIMETRES_M = 0.03
BUSY = {
    "depots": [YARD | {"position_m": [60, -900]}],
    "fleet.uavs": 3,
    "fleet.battery_wh": 400,
    "contract.kappa": 0.6,
    "station.policy": "proactive",
}
RUNS = {
    "plain": {},
    "recalled in the climb": {"duration_s": 28},
    "recalled on the way out": {"duration_s": 40},
    "dead for good": outage("uav-4", 100, 10_000),
    "dead in the launch": outage("uav-4", 15, 10_000),
    "no launch": {"fleet.launch_s": 0},
    "in the south": {"origin": [144.98, -37.82]},
    "across the antimeridian": {"origin": [179.9995, -16.8]},
    "from the antimeridian": {"origin": [-180, 65]},
}


@pytest.fixture
def checked(export_plans, read_plan, plans):
    """Export a run, check each plan, and give the stops of each."""

    def check(run):
        export_plans(run)
        with Trace.open(run) as trace:
            assert folder_error_m(read_plan, plans, trace) < CENTIMETRES_M
            items = [read_plan(path).mission_items for path in sorted(plans.glob("*.plan"))]
            return [planned_stops(each, trace.header.origin) for each in items]

    return check


def saved(changes, folder):
    with_depot({"origin": ORIGIN} | changes, folder / "run").close()
    return folder / "run"


@pytest.mark.parametrize("name", RUNS)
def test_every_plan_follows_its_sortie(checked, tmp_path, name):
    assert len(checked(saved(RUNS[name], tmp_path))) > 1


def test_plans_follow_flights_round_zones_in_wind_and_through_a_crash(checked, tmp_path):
    assert max(map(len, checked(airfield(tmp_path)))) > 8


def test_a_sortie_with_several_contracts_is_one_plan_with_a_hold_for_each(checked, plans, tmp_path):
    holds = [sum(x.hold_s > 20 for x in stops) for stops in checked(saved(BUSY, tmp_path))]
    assert max(holds) > 1
    assert max(len(row["rounds"].split()) for row in index_of(plans)) > 1


def test_legs_that_only_the_wind_splits_are_one(checked, tmp_path):
    (tmp_path / "wind.csv").write_text("time_s,speed (m/s),direction\n0,1,180\n110,7,180\n")
    run = saved({"duration_s": 100, "weather.file": str(tmp_path / "wind.csv")}, tmp_path)
    with Trace.open(run) as trace:
        assert [len(stops) for _, stops in missions.flights(trace)] == [6, 6]
    assert [len(stops) for stops in checked(run)] == [5, 5]


def test_a_wait_in_the_air_is_a_hold_even_at_the_take_off_or_on_a_straight_leg(read_plan, tmp_path):
    places_m = (0, 0, 0), (0, 0, 30), (100, 0, 30), (200, 0, 30), (0, 0, 30), (0, 0, 0)
    spans_s = (0, 0), (10, 14), (24, 32), (42, 142), (162, 178), (188, 188)
    points = tuple(PathPoint(x, *span_s) for x, span_s in zip(places_m, spans_s, strict=True))
    path = SortiePath("uav-1", "Yard", (), points, has_landed=True, is_whole=True)
    written = qgroundcontrol.plan(path, ZoneFences([]).around(path), Plane(ORIGIN))
    (tmp_path / "a.plan").write_text(json.dumps(written))
    items = read_plan(tmp_path / "a.plan").mission_items
    assert [item.param1 for item in items if item.command == missions.WAYPOINT] == [4, 8, 100, 16]
    flown = [missions.Stop(x, leaves_s - at_s, at_s) for x, at_s, leaves_s in points]
    assert missions.mission_error_m(items, flown, ORIGIN) < CENTIMETRES_M


def test_ardupilot_gets_the_pad_as_its_home_and_then_the_same_items(
    export_plans, read_plan, mapped, plans
):
    export_plans(mapped())
    first = min(plans.glob("*.plan"))
    with missions.importer(missions.ARDUPILOT) as read:
        home, *items = read(first).mission_items
    pad_m = missions.flights(depot_run())[0][1][0].position_m
    assert dist(missions.metres(ORIGIN, home.y / 1e7, home.x / 1e7), pad_m[:2]) < CENTIMETRES_M
    assert planned_stops(items, ORIGIN) == planned_stops(read_plan(first).mission_items, ORIGIN)


def test_a_plan_has_what_qgroundcontrol_requires_and_mavsdk_does_not(export_plans, mapped, plans):
    export_plans(mapped())
    plan = json.loads(min(plans.glob("*.plan")).read_text())
    assert (plan["fileType"], plan["version"], plan["groundStation"]) == ("Plan", 1, "Skylease")
    assert [plan[part]["version"] for part in ("mission", "geoFence", "rallyPoints")] == [2, 2, 2]
    assert {"firmwareType", "vehicleType", "cruiseSpeed", "hoverSpeed"} < set(plan["mission"])
    for number, item in enumerate(plan["mission"]["items"], start=1):
        assert (item["doJumpId"], len(item["params"])) == (number, 7)
        if item["frame"] == missions.RELATIVE_ALTITUDE:
            assert (item["Altitude"], item["AltitudeMode"]) == (item["params"][6], 1)
            assert "AMSLAltAboveTerrain" in item


def swap_coordinates(items):
    for item in items:
        item["params"][4:6] = item["params"][5], item["params"][4]


def changed(index, param, by):
    def change(items):
        items[index]["params"][param] += by

    return change


# The plan is: take-off, speed, hover, a waypoint over the pad, landing.
MISTAKES = {
    "swapped latitude and longitude": (swap_coordinates, "not on the flight"),
    "a latitude of 147": (changed(2, 4, 97), "a latitude of 147"),
    "a waypoint 1.2 m to the north": (changed(2, 4, 1.1e-5), "not on the flight"),
    "a wrong altitude": (changed(2, 6, 1.2), "not on the flight"),
    "a dropped waypoint": (lambda items: items.pop(3), "not an item"),
    "a dropped hover": (lambda items: items.pop(2), "not an item"),
    "a short hover": (changed(2, 0, -1), "not on the flight"),
    "waypoints out of order": (lambda items: items.insert(2, items.pop(3)), "not an item"),
    "a wrong speed": (changed(1, 1, 1), "speed"),
    "an altitude above the sea": (lambda items: items[2].update(frame=0), "not above the pad"),
    "no landing": (lambda items: items.pop(), "no landing"),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_the_check_finds_a_mistake_that_mavsdk_accepts(
    export_plans, read_plan, mapped, plans, name
):
    export_plans(run := mapped())
    spoil, problem = MISTAKES[name]
    plan = json.loads((path := min(plans.glob("*.plan"))).read_text())
    spoil(plan["mission"]["items"])
    path.write_text(json.dumps(plan))
    with Trace.open(run) as trace, pytest.raises(AssertionError, match=problem):
        folder_error_m(read_plan, plans, trace)
