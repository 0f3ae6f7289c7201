"""Whole runs in which an operator decides its UAVs' bids."""

from collections import Counter
from typing import ClassVar

import pytest

from skylease import Operator
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_protocol.messages.batch import Batch, Bids
from skylease_protocol.messages.hiring import Reply, Request
from skylease_protocol.messages.operator import Instruction
from support.rivals import in_batches
from support.small import outage, partition

SOLE = {"operators": [{"name": "amber", "uavs": 5, "strategy": "withhold"}]}
HONEST = {"operators": [{"name": "amber", "uavs": 5}]}


class Recorder(Operator):
    payoffs: ClassVar[list] = []

    def claims(self, tender):
        return tender.truths

    def learn(self, uav, round_id, payoff):
        self.payoffs.append((uav, round_id, payoff))


def outcome(trace):
    return [(each.round, each.uav, round(each.payment)) for each in Contracts(trace)]


def coordinators(trace, after_s):
    return {e.message.sender for e, _ in trace.bodies(Instruction) if e.time_s > after_s}


@pytest.mark.parametrize("mechanism", ["contract", "second-score", "closest", "max-energy"])
def test_a_withholding_operator_makes_one_reply_in_a_round(mechanism):
    def most_replies(operators):
        trace = in_batches(operators | {"mechanism": mechanism})
        return max(Counter(entry.message.round for entry, _ in trace.bodies(Reply)).values())

    assert most_replies(SOLE) == 1 < most_replies(HONEST)


def test_a_withholding_operator_makes_one_bid_for_a_lot():
    trace = in_batches(SOLE)
    bids = Counter(name for _, each in trace.bodies(Bids) for name in each.replies)
    assert set(bids.values()) == {1}


@pytest.mark.parametrize(("mechanism", "pays"), [("second-score", True), ("batch", False)])
def test_withholding_pays_under_the_second_score_and_not_in_a_batch(mechanism, pays):
    honest, withholding = (
        sum(each.uav_utility for each in Contracts(in_batches(operators | changes)))
        for changes in [{"mechanism": mechanism, "duration_s": 125}]
        for operators in (HONEST, SOLE)
    )
    assert (withholding > honest + 1) is pays


@pytest.mark.parametrize("depot", [False, True])
@pytest.mark.parametrize("mechanism", ["second-score", "batch"])
def test_an_operator_that_passes_on_the_truth_fares_as_the_honest_one(mechanism, depot):
    changes = {"mechanism": mechanism}
    consulted = in_batches(changes | {"operators.0.strategy": Recorder}, depot=depot)
    assert coordinators(consulted, 0) == {"uav-1"}
    assert outcome(consulted) == outcome(in_batches(changes, depot=depot))


def test_an_operator_hears_once_what_each_claim_earned():
    Recorder.payoffs.clear()
    contract = next(iter(Contracts(in_batches({"operators.0.strategy": Recorder}))))
    heard = {(uav, name): payoff for uav, name, payoff in Recorder.payoffs}
    assert len(heard) == len(Recorder.payoffs)
    assert heard.pop((contract.uav, contract.round)) == pytest.approx(contract.uav_utility)
    assert {payoff for (_, name), payoff in heard.items() if name == contract.round} == {0}


@pytest.mark.parametrize("dead", [["uav-1"], ["uav-1", "uav-2", "uav-3"]])
def test_a_coordinator_that_dies_costs_one_batch(dead):
    outages = [outage(uav, 1, 300)["faults.outages"][0] for uav in dead]
    trace = in_batches(SOLE | {"faults.outages": outages})
    tokens = [batch.token for _, batch in trace.bodies(Batch)]
    assert min(bids.token for _, bids in trace.bodies(Bids)) == tokens[1]
    assert coordinators(trace, 0) == {f"uav-{len(dead) + 1}"}


def test_one_coordinator_is_left_after_a_partition_heals():
    trace = in_batches(SOLE | partition("uav-1", 1, 60) | {"mechanism": "second-score"})
    assert coordinators(trace, 0) > coordinators(trace, 60) == {"uav-1"}
    late = [e.message.round for e, _ in trace.bodies(Request) if e.time_s > 60]
    assert [len(list(trace.bodies(Reply, round=name))) for name in late] == [1] * len(late)
