"""Whole runs among buildings."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import shapely

import skylease
from skylease.cli import main
from skylease_agents.wire.radio import buildings_of
from skylease_models.geometry.buildings import BuildingMap
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.replay import replay
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.world import radio
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.session import Welcome
from support import city
from support.doctor import change, doctored
from support.runs import simulated
from support.small import CROWD, SMALL, outage, quiet_run, small

# A wall between uav-1, which starts at [−40, 0], and its station.
WALL = BuildingMap([shapely.box(-25, -60, -20, 60)], [45])
# At high SNR, what 11.83 dB at the wall and 5 dB for 10 m take from a link of 20 MHz.
WALL_LOSS_BPS = 20e6 * np.log2(10**1.683)


class Level(skylease.RadioModel):
    def path_gain_db(self, uav_m, users_xy_m):
        return np.full(len(users_xy_m), -80.0)


@pytest.fixture(scope="module")
def walled_run(tmp_path_factory):
    return small(city.settings(WALL, tmp_path_factory.mktemp("wall")) | {"duration_s": 30})


def test_one_import_reads_buildings_and_tells_who_is_in_sight(tmp_path):
    path = city.settings(WALL, tmp_path)["radio.buildings"]
    buildings = skylease.Buildings.read(path, origin=city.ORIGIN)
    users_xy_m = [(10, 0), (-22, 0), (-40, 0), (-200, 0)]
    assert buildings.line_of_sight((0, 0, 60), users_xy_m).tolist() == [True, False, False, True]


@pytest.mark.parametrize("crash", [{}, outage("uav-1", 14.5, 20)])
def test_no_flight_meets_a_building_and_each_bid_allows_for_the_climb(among_blocks, crash):
    fleet = {"fleet.positions_m": [], "fleet.spread_m": 300, "fleet.reposition": True}
    trace = small(among_blocks | fleet | crash | {"fleet.uavs": 12, "contract.kappa": 0.08})
    ways_m = {}
    for entry, course in trace.bodies(Telemetry):
        ways_m.setdefault(entry.message.sender, []).append(course.position_m)
    legs_m = [leg for way_m in ways_m.values() for leg in pairwise(way_m)]
    assert not city.hits(
        buildings_of(trace.header.buildings), *np.swapaxes(legs_m, 0, 1), 500
    ).any()
    assert any(way_m[0][2] > 0 for way_m in ways_m.values()), "some start on a roof"
    assert any(course.state == "moving" for _, course in trace.bodies(Telemetry))
    assert check(trace).violations == []
    flown = [row for row in Contracts(trace) if row.status == "completed"]
    assert flown
    assert [row.claimed_travel_s for row in flown] == pytest.approx([row.travel_s for row in flown])


def test_the_check_finds_a_flight_through_a_wall(walled_run, tmp_path, capsys):
    assert check(walled_run).violations == []
    # The same UAVs, in a run that knew of no wall.
    doctored(quiet_run(), folder=tmp_path / "run", buildings=walled_run.header.buildings).close()
    assert main(["trace", "check", str(tmp_path / "run"), "--json"]) == 1
    [first, *_] = json.loads(capsys.readouterr().out)["violations"]
    assert first["rule"] == "physics"
    assert "uav-1 flies through a building" in first["text"]


@pytest.mark.parametrize(
    ("edit", "text"),
    [
        (change("request", service_point_m=(-22.0, 0.0, 40.0)), "the service point"),
        (change("telemetry", position_m=(-22.0, 0.0, 40.0), sender="uav-1"), "uav-1"),
    ],
)
def test_the_check_finds_a_point_inside_a_wall(walled_run, edit, text):
    texts = [each.text for each in check(doctored(walled_run, edit)).violations]
    assert any(text in each and "a building" in each for each in texts)


def test_a_run_is_whole_without_its_file(tmp_path):
    blocks = city.blocks(seed=1)
    settings = city.settings(blocks, tmp_path)
    changes = {"station.cell_radius_m": 40, "journal": True, "duration_s": 60}
    with small(settings | changes, folder=tmp_path / "run") as trace:
        before = summarize(trace)
    Path(settings["radio.buildings"]).unlink()
    with Trace.open(tmp_path / "run") as trace:
        assert before["link_bps"]
        assert summarize(trace) == before
        assert replay(trace).ok
        stations = [welcome.station for _, welcome in trace.bodies(Welcome) if welcome.station]
        assert 0 < len(stations[1].radio.buildings) < len(trace.header.buildings) == len(blocks)


def test_a_blind_station_expects_more_and_gets_less(among_blocks):
    crowd = CROWD | {"centre_m": [10, 10], "spread_m": 45, "rate_bps": 300e6, "records_per_s": 10}
    changes = among_blocks | {"crowds": [crowd], "contract.kappa": 0.2, "duration_s": 110}
    aware, blind = (summarize(small(changes | {"radio.blind": each})) for each in (False, True))
    assert blind["link_bps"] < aware["link_bps"] < blind["capacity_bps"]
    assert aware["capacity_bps"] == pytest.approx(aware["link_bps"], rel=0.02)


@pytest.fixture(scope="module")
def indoors(tmp_path_factory):
    """The summary of a run whose crowd is 10 m inside a low hall, with some changes."""
    hall = BuildingMap([shapely.box(-10, -50, 90, 50)], [8])
    crowd = CROWD | {"centre_m": [0, 0], "spread_m": 0.1}
    settings = city.settings(hall, tmp_path_factory.mktemp("hall"))
    settings |= {"crowds": [crowd], "duration_s": 60}
    return lambda changes: skylease.simulate(SMALL, changes=settings | changes).summary


@pytest.mark.parametrize("radio", [{}, {"radio.model": Level}], ids=["formula", "model"])
def test_stations_and_accounts_both_take_the_wall_loss(indoors, radio):
    without, walled = (indoors(radio | {"radio.wall_loss": each}) for each in (False, True))
    for key in "link_bps", "capacity_bps":
        assert without[key] - walled[key] == pytest.approx(WALL_LOSS_BPS, rel=0.03)


def test_a_blind_station_does_not_foresee_the_wall_loss(indoors):
    without, walled = (indoors({"radio.blind": True, "radio.wall_loss": w}) for w in (False, True))
    assert walled["capacity_bps"] == without["capacity_bps"]
    assert without["link_bps"] - walled["link_bps"] == pytest.approx(WALL_LOSS_BPS, rel=0.01)


def test_a_wall_loss_with_no_buildings_is_refused():
    with pytest.raises(InputError, match="wall_loss needs buildings"):
        small({"radio.wall_loss": True})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"origin": None}, "give origin"),
        ({"origin": [10.3, 50.0]}, "none of the 49 footprints in .*city.geojson is near"),
        ({"origin": [50.0, 10.0]}, "100 km from the origin"),
        ({"radio.buildings": "absent.geojson"}, "radio.buildings: .*absent.geojson"),
    ],
)
def test_buildings_that_do_not_fit_the_scenario_are_refused(among_blocks, changes, message):
    with pytest.raises(InputError, match=message):
        small(among_blocks | changes)


def test_too_many_corners_for_a_message_are_refused(among_blocks, monkeypatch):
    monkeypatch.setattr(radio, "MAX_CORNERS", 100)
    with pytest.raises(InputError, match=r"corners, and the limit is 100; simplify"):
        small(among_blocks)


def test_helsinki_passes_the_check(real_data):
    trace = simulated(scenario=real_data / "helsinki/square.toml")
    assert check(trace).violations == []
    summary = summarize(trace)
    assert summary["relief"] > 0.8
    assert "Of 446 buildings, 292 were assumed to be 15 m high" in summary["notes"][0]
