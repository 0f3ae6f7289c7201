"""Whole runs of proactive stations that have too few UAVs, or too few batteries."""

import tomllib
from functools import cache

import pytest

import skylease
from skylease.cli import main
from skylease_agents.policies.proactive import Proactive
from support.rivals import ONE_FOR_TWO, RIVALS
from support.small import outage, partition

# West has hired the one UAV by the time that East's far larger crowd comes.
LATE = {"duration_s": 600, "crowds.0.rate_bps": 380e6, "crowds.1.start_s": 200}

REAL = tomllib.loads(RIVALS.with_name("real-stadium.toml").read_text(encoding="utf-8"))
_LOADS_BPS = {0: 1e9, 900: 450e6, -900: 420e6, 1500: 400e6}
PARKS = {key: value for key, value in REAL.items() if key != "base"} | {
    "duration_s": 600,
    "sites": [{"name": f"Park {x_m}", "position_m": [x_m, 0]} for x_m in _LOADS_BPS],
    "crowds": [
        {"centre_m": [x_m, 0], "rate_bps": rate_bps, "spread_m": 30, "records_per_s": 10}
        for x_m, rate_bps in _LOADS_BPS.items()
    ],
}
"""The real fleet. One large crowd and three small ones have work for six of its UAVs."""


def late(changes=None, **arguments):
    return skylease.simulate(ONE_FOR_TWO, changes=LATE | (changes or {}), **arguments)


@cache
def parks(horizon_s=3600):
    changes = {"station.policy_options.horizon_s": horizon_s, "radio.interference": False}
    return skylease.simulate(PARKS, changes=changes | {"fleet.uavs": 6})


def test_a_station_gives_its_uav_to_a_needier_neighbour():
    run, selfish = late(), late({"station.policy_options.recall": False})
    assert list(run.contracts.station) == ["station-1", "station-2"]
    assert list(selfish.contracts.station) == ["station-1"]
    assert run.summary["relief"] > 2 * selfish.summary["relief"]
    assert run.check().ok


def test_stations_of_like_need_do_not_pass_a_uav_to_and_fro():
    run = late({"crowds.0.rate_bps": 650e6, "duration_s": 1000})
    assert list(run.contracts.station) == ["station-1"]


def test_a_uav_that_cannot_reach_the_neighbour_is_seldom_given_up():
    far = {"sites.1.position_m": [1100, 0], "crowds.1.centre_m": [1100, 0]}
    run = late(far | {"fleet.positions_m": [[-300, 0]], "duration_s": 1200})
    contracts = run.contracts
    assert "neighbours" in set(run.messages.type)
    assert set(contracts.station) == {"station-1"}
    assert len(contracts) <= 4
    assert (contracts.end_s - contracts.start_s).sum() > 0.85 * 1200


@pytest.mark.parametrize(
    "faults",
    [
        {"faults.loss": 0.2, "faults.start_s": 200},
        {"faults.duplicate": 0.5, "faults.reorder": 0.3},
        outage("lock", 241, 270),
        outage("station-1", 245, 270),
        outage("station-2", 245, 270),
        partition("lock", 200, 300),
    ],
    ids=["loss", "disorder", "lock", "giver", "taker", "partition"],
)
def test_a_fault_only_puts_the_transfer_off(faults):
    run = late(faults)
    assert list(run.contracts.station) == ["station-1", "station-2"]
    assert run.check().ok


def test_a_neighbour_that_has_died_is_soon_forgotten():
    run = late(outage("station-2", 242, 1200) | {"duration_s": 1000})
    assert set(run.contracts.station) == {"station-1"}
    assert run.contracts.start_s.max() < 350
    assert run.contracts.end_s.max() >= 1000


def test_a_trace_with_statuses_is_shown_checked_and_replayed(tmp_path, capsys):
    late(out=tmp_path / "run").close()
    for command in ("show", "check", "replay"):
        assert main(["trace", command, str(tmp_path / "run")]) == 0
    assert "neighbours lock → station-1" in capsys.readouterr().out


def test_six_uavs_are_not_all_launched_at_once_unless_the_horizon_is_short():
    kept, spent = (run.contracts.query("delivered_bits > 0") for run in (parks(), parks(60)))
    assert 2 <= kept.uav.nunique() < spent.uav.nunique() == 6
    assert list(kept.station).count("station-1") >= 2


def test_a_note_says_that_batteries_were_kept_back():
    kept, spent = (
        [note for note in run.summary["notes"] if "batteries were kept" in note]
        for run in (parks(), parks(60))
    )
    assert kept
    assert not spent


def test_with_depots_it_never_replaces_uavs_by_a_new_plan():
    may_replace = set()

    class Watched(Proactive):
        def decide(self, situation):
            if (orders := super().decide(situation)).hire_bps:
                may_replace.add((situation.rules.flight is not None, orders.may_replace))
            return orders

    for scenario in PARKS, ONE_FOR_TWO:
        skylease.simulate(scenario, changes={"station.policy": Watched, "duration_s": 50})
    assert may_replace == {(True, False), (False, True)}


def test_in_batches_a_sudden_crowd_is_not_taken_for_the_start_of_a_steep_ramp(plaza):
    loads_bps = []

    class Watched(Proactive):
        def prospects(self, situation):
            present, coming = super().prospects(situation)
            loads_bps.append(coming.load_bps)
            return present, coming

    crowd = {"start_s": 100, "ramp_s": 40, "rate_bps": 900e6, "records_per_s": 30}
    plaza(crowd, station__policy=Watched, duration_s=200, contract__kappa=0.4, mechanism="batch")
    assert 900e6 < max(loads_bps) < 1.6 * 900e6


@pytest.mark.parametrize(("battery_wh", "is_lowered"), [(25, True), (2500, False)])
def test_a_lots_power_is_lowered_only_to_make_a_small_battery_last(battery_wh, is_lowered):
    def power_w(policy):
        fleet = {"preset": "paper", "uavs": 1, "battery_wh": battery_wh}
        run = late({"station.policy": policy, "fleet": fleet, "duration_s": 200})
        return run.messages.query("type == 'batch'").body.iloc[0]["lots"][0]["power_w"]

    assert (power_w("proactive") < power_w("paper")) == is_lowered
