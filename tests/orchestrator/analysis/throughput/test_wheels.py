"""Relief with cells on wheels is counted against the overload without them."""

from copy import deepcopy

import pytest

from skylease_orchestrator.analysis import tables
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.analysis.throughput import accounts_of
from skylease_orchestrator.replay import replay
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support.doctor import doctored
from support.small import SMALL, small
from support.wheels import AMPLE, HALF, ONLY_CAUSE, WEAK, half_run, wheel

NO_UAV = {"fleet.uavs": 0}


def test_relief_is_what_they_and_the_uavs_removed_together():
    summary, true = summarize(half_run()), tables.accounts_table(half_run())
    excess_bits = summarize(small())["excess_bits"]
    assert summary["excess_bits"] == pytest.approx(excess_bits, rel=1e-12)
    assert summary["relief"] == pytest.approx(1 - true.unserved_bits.sum() / excess_bits)
    assert summary["wheels_relieved_bits"] == pytest.approx(excess_bits - true.excess_bits.sum())
    relieved_gb = summary["relief"] * excess_bits / 8e9
    assert summary["cost_per_relieved_gb"] == pytest.approx(summary["cost"] / relieved_gb)


def test_the_measures_of_hiring_count_only_what_uavs_relieved():
    summary, true = summarize(half_run()), tables.accounts_table(half_run())
    bits = (true.excess_bits - true.unserved_bits).sum()
    assert summary["wheels_relieved_bits"] > 0.1 * bits > 0
    assert summary["energy_j_per_relieved_bit"] == pytest.approx(summary["energy_j"] / bits)
    worth = half_run().header.rules.revenue_per_bit * bits
    assert summary["net_benefit"] == pytest.approx(worth - summary["paid"])


def test_an_overloaded_one_hires_uavs_and_the_run_checks_and_replays():
    assert "station-3" in set(tables.contracts(half_run()).station)
    assert check(half_run()).ok
    assert replay(half_run()).ok


@pytest.mark.parametrize("policy", ["parked", "clairvoyant", "proactive"])
def test_it_is_relieved_under_each_policy(policy):
    trace = small(HALF | {"station.policy": policy, "fleet.battery_wh": 20})
    account = accounts_of(trace).stations["station-3"]
    assert account.unserved_bits.sum() < 0.7 * account.excess_bits.sum()
    assert check(trace).ok


def test_they_alone_can_remove_all_the_overload():
    summary = summarize(small(AMPLE | NO_UAV))
    assert (summary["relief"], summary["cost"], summary["fairness"]) == (1, 4000, None)
    assert summary["wheels_relieved_bits"] == summary["excess_bits"] > 0
    assert (summary["net_benefit"], summary["energy_j_per_relieved_bit"]) == (0, None)


def test_a_weak_one_that_takes_over_a_crowd_makes_relief_negative_and_gets_a_note():
    summary = summarize(small(WEAK | NO_UAV))
    assert summary["relief"] < 0
    assert summary["cost_per_relieved_gb"] is None
    assert any(note.startswith("The cells on wheels added") for note in summary["notes"])


def test_an_overload_that_only_they_cause_has_no_relief():
    summary = summarize(small(ONLY_CAUSE | NO_UAV))
    assert (summary["relief"], summary["excess_bits"]) == (None, 0)
    assert summary["unserved_bits"] == -summary["wheels_relieved_bits"] > 0


@pytest.mark.parametrize(
    ("truck", "price", "differing"),
    [
        (wheel(0, 6, enabled=False), 0, set()),
        (wheel(9000, 0), 2000, {"sites", "notes", "wheels_relieved_bits"}),
    ],
)
def test_one_that_is_disabled_or_far_away_changes_only_the_cost(truck, price, differing):
    without, aided = small(), small({"cells_on_wheels": [truck]})
    before, after = summarize(without), summarize(aided)
    costs = {"cost", "cost_breakdown", "cost_per_relieved_gb"}
    assert {key for key in before if before[key] != after[key]} - {"run"} == costs | differing
    assert after["cost_breakdown"]["cells_on_wheels"] == price
    assert not after["wheels_relieved_bits"]
    assert tables.contracts(aided).equals(tables.contracts(without))


def test_the_few_records_of_one_with_no_nominal_load_are_counted():
    crowds = [SMALL["crowds"][0] | {"records_per_s": 500}]
    trace = small(NO_UAV | {"crowds": crowds, "cells_on_wheels": [wheel(0, 46)]})
    assert trace.header.sites[-1].peak_bps == 0
    assert accounts_of(trace).stations["station-3"].offered_bits.sum() > 0


def test_a_run_without_end_has_the_excess_of_one_without_them():
    without, aided = (
        accounts_of(Simulator(World(scenario, forever=True)).run(), until_s=1000)
        for scenario in (load_scenario("stadium", deepcopy(SMALL) | each) for each in ({}, HALF))
    )
    assert aided.unaided_excess_bits == pytest.approx(without.by_minute("excess_bits"))


def test_a_header_with_no_room_for_the_traffic_has_it_made_again():
    assert summarize(doctored(half_run(), traffic=None)) == summarize(half_run())


def test_a_note_says_so_if_the_traffic_without_them_is_lost():
    changed = half_run().header.scenario | {"seed": 1}
    summary = summarize(doctored(half_run(), traffic=None, scenario=changed))
    assert summary["wheels_relieved_bits"] is None
    assert any(note.startswith("Relief leaves out the cells on") for note in summary["notes"])
