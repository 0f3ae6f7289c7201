"""Whole runs with interference, antennas and the NR rate."""

import json
import math

import pytest

from skylease.cli import main
from skylease_agents.mechanisms import MECHANISMS
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.replay import replay
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.observation import Hotspot
from support.small import CROWD, quiet_run, small
from support.testbed import TINY

NR = {"radio.preset": "nr"}


def test_the_preset_sets_its_keys_and_single_keys_override_it():
    keys = load_scenario("stadium", NR | {"radio.antenna": "downward"}).radio
    assert (keys.carrier_hz, keys.bandwidth_hz, keys.noise_figure_db) == (3.5e9, 100e6, 9)
    assert (keys.rate, keys.interference, keys.antenna) == ("nr", True, "downward")


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_every_mechanism_serves_under_nr_among_buildings(mechanism, among_blocks):
    changes = {"mechanism": mechanism, "journal": True, "contract.kappa": 0.2, "duration_s": 115}
    if mechanism == "batch":  # It gathers first, and hires only for what is worth its cost.
        changes |= {"contract.revenue_per_bit": 1e-5, "duration_s": 120}
    trace = small(NR | among_blocks | changes)
    summary = summarize(trace)
    assert check(trace).violations == []
    assert summary["completed"] >= 2
    assert summary["relief"] > 0.5
    assert 0 < summary["link_bps"] <= 598.04e6
    assert replay(trace).ok


def test_the_accounts_count_another_stations_uav():
    # Each crowd is a point under its UAV at 30 m, and the other UAV is 120 m to the side.
    crowds = [CROWD | {"centre_m": [east_m, 0], "spread_m": 1} for east_m in (0, 120)]
    changes = {"crowds": crowds, "duration_s": 112, "radio.interference": True}
    los = 1 / (1 + 9.6 * math.exp(-0.28 * (math.degrees(math.atan(30 / 120)) - 9.6)))
    sinr = 17 / (los + (1 - los) * 10**-2.14)
    shared, apart = (summarize(small(changes | {"radio.carriers": n})) for n in (1, 2))
    assert shared["link_bps"] == pytest.approx(20e6 * math.log2(1 + sinr), rel=0.05)
    assert shared["capacity_bps"] == pytest.approx(apart["link_bps"], rel=0.01)
    assert shared["relief"] < apart["relief"]


def test_with_the_papers_radio_links_are_as_planned():
    summary = summarize(quiet_run())
    assert summary["link_bps"] == pytest.approx(summary["capacity_bps"], rel=0.02)


def test_stations_in_a_row_take_turns_at_two_carriers():
    places_m = [[300 * index, 0] for index in range(4)]
    sites = [{"name": str(place_m), "position_m": place_m} for place_m in places_m]
    crowds = [{"centre_m": place_m, "rate_bps": 400e6} for place_m in places_m]
    world = World(load_scenario("stadium", {"sites": sites, "crowds": crowds, "radio.carriers": 2}))
    homes = [world.station_setup(f"station-{n}").radio.frequencies.home for n in (1, 2, 3, 4)]
    assert homes == [0, 1, 0, 1]


def test_a_station_that_cannot_carry_its_hotspot_hires_what_helps_and_says_so():
    crowd = CROWD | {"centre_m": [0, 0], "rate_bps": 900e6}
    trace = small({"crowds": [crowd], "radio.interference": True, "duration_s": 60})
    [(_, hotspot)] = trace.bodies(Hotspot)
    assert len(hotspot.plan.parts) == len(list(Contracts(trace))) == 1
    assert hotspot.plan.shortfall_bps > 200e6
    assert "station-1 found that no number of UAVs" in summarize(trace)["notes"][-1]


def test_an_auction_pays_for_no_more_than_the_ceiling():
    trace = small(NR | {"mechanism": "second-score", "fleet.uavs": 1})
    completed = [row for row in Contracts(trace) if row.status == "completed"]
    assert completed
    for row in completed:
        ceiling = 1e-7 * 0.9 * (100 - row.travel_s) * 100e6 * 0.6 * math.log2(1001)
        assert 0.98 * ceiling < row.payment <= ceiling * (1 + 1e-9)
        # Past the ceiling more power is waste. Under Shannon's rate it would offer 10.8 W.
        assert row.power_w < 0.1


@pytest.mark.parametrize(("mechanism", "lies_pay"), [("contract", True), ("second-score", False)])
def test_the_audit_holds_under_nr_among_buildings(
    among_blocks, tmp_path, capsys, mechanism, lies_pay
):
    (tmp_path / "tiny.toml").write_text(TINY)
    changes = NR | among_blocks | {"mechanism": mechanism, "duration_s": 80, "fleet.uavs": 3}
    settings = [f"--set={key}={json.dumps(value)}" for key, value in changes.items()]
    assert main(["audit", str(tmp_path / "tiny.toml"), "--json", *settings]) == 0
    assert bool(json.loads(capsys.readouterr().out)["best_lie"]) == lies_pay


def test_stations_and_accounts_both_take_al_houranis_deviations():
    # Its users are far from the UAV and its power is low, so the spread of the loss matters.
    crowd = CROWD | {"centre_m": [0, 0], "spread_m": 50, "records_per_s": 30}
    changes = {"crowds": [crowd], "duration_s": 60, "radio.noise_figure_db": 50}
    changes |= {"station.max_parts": 1, "radio.max_altitude_m": 30}
    runs = [
        summarize(small(changes | {"radio.shadowing": each, "radio.environment": "high-rise"}))
        for each in (False, "al-hourani", True)
    ]
    none, his, papers = (run["link_bps"] for run in runs)
    assert 1.02 * none < his < papers / 1.02
    assert runs[1]["capacity_bps"] == pytest.approx(his, rel=0.1)


def test_an_unknown_kind_of_shadowing_is_refused_with_the_choices():
    with pytest.raises(
        InputError, match=r"radio\.shadowing: should be true, false or 'al-hourani'"
    ):
        load_scenario("stadium", {"radio.shadowing": "rician"})
