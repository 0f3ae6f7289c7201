from collections import Counter

import pytest

from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support.c2tm import write_c2tm


def world(changes=None, scenario="stadium"):
    return World(load_scenario(scenario, changes))


def fleet(made):
    return [made.uav_setup(index) for index in range(made.uavs)]


def test_methods_see_the_same_traffic_and_the_same_fleet():
    one, other = world(), world({"mechanism": "closest", "predictor": "direct", "faults.loss": 0.5})
    assert fleet(one) == fleet(other)
    assert one.station_setup("station-1").source == other.station_setup("station-1").source


def test_another_seed_changes_both():
    one, other = world(), world({"seed": 1})
    assert one.uav_setup(0) != other.uav_setup(0)
    assert one.station_setup("station-1").source != other.station_setup("station-1").source


def test_a_larger_fleet_begins_with_the_smaller_one():
    assert fleet(world({"fleet.uavs": 30}))[:5] == fleet(world({"fleet.uavs": 5}))


def test_shares_of_strategies_and_kinds_are_exact():
    kinds = [{"share": 3}, {"preset": "rotary-wing"}]
    changes = {"strategy": "underbid", "strategic_share": 0.25, "uavs": 20, "kinds": kinds}
    uavs = fleet(world({"fleet": changes}))
    assert Counter(uav.strategy for uav in uavs) == {"honest": 15, "underbid": 5}
    assert Counter(round(uav.craft.hover_w) for uav in uavs) == {16: 15, 168: 5}


def test_a_kind_inherits_the_keys_of_its_fleet():
    made = world({"fleet.speed_mps": 9, "fleet.kinds": [{}, {"battery_wh": 50}]})
    assert [(c.speed_mps, c.battery_j) for c in made.rules.fleet] == [(9, 90_000), (9, 180_000)]


def test_a_city_overloads_its_share_and_its_fleet_grows_with_it():
    made = world({"city.stations": 1000}, "city")
    assert (len(made.stations), len(made.busy), made.uavs) == (1000, 50, 150)


def test_a_city_can_stand_on_a_topology_in_the_shape_of_c2tm(tmp_path):
    write_c2tm(tmp_path, stations=200, hours=2, rows=10)
    made = world({"city.topology": str(tmp_path)}, "city")
    assert (len(made.stations), len(made.busy)) == (200, 10)
    assert made.header("run").origin == pytest.approx((111.08, 13.15), abs=0.02)


def test_a_fault_on_a_uav_outside_the_fleet_is_pointed_out():
    def notes(agent):
        return world({"faults.outages": [{"agent": agent, "start_s": 1, "end_s": 9}]}).notes

    assert "name uav-15, and fleet.uavs is 14" in notes("uav-15")[0]
    assert notes("uav-14") == []


def test_a_world_with_no_overload_says_so():
    assert "No station overloads" in world({"station.capacity_bps": 1e12}).notes[0]
