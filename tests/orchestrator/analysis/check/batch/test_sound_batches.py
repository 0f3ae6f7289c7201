"""Runs with batches and operators that break no rule, whatever befalls them."""

from copy import deepcopy
from random import Random

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support.batch_check import PROACTIVE, RIVAL, altered, plus, shared_batch
from support.doctor import change, doctored, drop, edited, find
from support.holes import as_if_live
from support.rivals import BATCH, RIVALS, WITHHOLDING, in_batches
from support.runs import simulated
from support.small import outage, partition

SETTINGS = {
    "honest": {},
    "withholding": WITHHOLDING,
    "proactive": PROACTIVE,
    "regional": PROACTIVE | {"channel": "regional"},
    "paid apart": PROACTIVE | {"mechanism_options": {"by_operator": False}},
    "no operators": {"operators": []},
    "one part at a time": WITHHOLDING | {"mechanism": "second-score"},
}
NOISE = {"loss": 0.2, "duplicate": 0.3, "reorder": 0.3, "jitter_s": 0.3}
# The first batch is granted at 23.001 s, broadcast at 23.002 s, and cleared at 26.002 s.
MOMENTS_S = 22.0, 23.0015, 24.0, 26.0025, 26.0035


@pytest.mark.parametrize("depot", [False, True])
@pytest.mark.parametrize("name", SETTINGS)
def test_a_sound_run_passes_with_nothing_to_note(name, depot):
    report = check(in_batches(SETTINGS[name], depot=depot))
    assert (report.violations, report.notes, report.contracts > 2) == ([], [], True)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, WITHHOLDING, {"station.policy": "paper"}])
def test_the_example_passes(changes):
    report = check(simulated(changes, str(RIVALS)))
    assert (report.violations, report.unverified, report.contracts > 5) == ([], {}, True)


@pytest.mark.parametrize("seed", range(6))
def test_faulty_messages_and_holes_raise_no_false_alarm(seed):
    trace = in_batches(PROACTIVE | WITHHOLDING | {"faults": NOISE, "seed": seed}, depot=seed % 2)
    assert check(trace).violations == check(as_if_live(trace, Random(seed))).violations == []


@pytest.mark.slow
@pytest.mark.parametrize("agent", ["station-1", "station-2", "lock", "uav-1"])
def test_a_fault_in_mid_batch_raises_no_false_alarm(agent):
    for at_s in MOMENTS_S:
        span = agent, at_s, at_s + 6
        for fault in (outage(*span), outage(*span, kind="pause"), partition(*span)):
            assert check(in_batches(PROACTIVE | fault)).violations == []


class Forgetful(Simulator):
    def _saved(self, name):
        return {} if name == "lock" else super()._saved(name)


def test_a_lock_that_lost_its_disk_may_put_a_lot_in_a_second_batch():
    cut = {"agents": ["lock"], "start_s": 20.0005, "end_s": 24}
    faults = outage("lock", 23.0015, 24) | {"faults.partitions": [cut]}
    trace = Forgetful(World(load_scenario("stadium", deepcopy(BATCH) | PROACTIVE | faults))).run()
    grants = [entry.message.body for entry in trace.entries("grant")]
    assert len({g.token for g in grants if RIVAL in [lot.round for lot in g.lots or ()]}) == 2
    assert check(doctored(trace, runner="live")).violations == []


def test_a_gap_may_hide_a_lots_request():
    report = check(doctored(shared_batch(), drop("request"), runner="live"))
    assert (report.violations, report.unverified) == ([], {})


def test_a_lot_whose_request_is_hidden_still_has_its_payment_checked():
    edits = drop("request"), change("settle", round="station-1:1", payment=plus(1))
    report = check(doctored(shared_batch(), *edits, runner="live"))
    assert "the mechanism gives" in report.violations[0].text


def test_a_batch_whose_clearing_fell_into_a_gap_is_unverified():
    report = check(doctored(shared_batch(), drop("clearing"), runner="live"))
    assert (report.ok, report.verdict("winner")) == (True, "unverified")


def test_the_holder_may_have_heard_either_of_a_uavs_two_bids():
    def bids_twice(entries):
        index = find(entries, "bids")
        other = {key: altered(0, price=1.0)((reply,))[0] for key, reply in replies(entries[index])}
        entries.insert(index, edited(entries[index], replies=other))
        return entries

    def replies(entry):
        return entry.message.body.replies.items()

    assert check(doctored(shared_batch(), bids_twice)).ok


def test_a_run_passes_wherever_it_is_killed_in_a_batch():
    for last in range(34, 66):
        killed = doctored(shared_batch(), lambda entries, n=last: entries[:n], closed=False)
        assert check(killed).violations == []
