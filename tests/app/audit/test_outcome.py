"""The audit plays a round as the real stations and UAVs do."""

import pytest

from skylease.audit.outcome import RoundReplay, planned_gain
from skylease.audit.rounds import rounds_of
from skylease_agents.mechanisms import MECHANISMS
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_protocol.messages.hiring import Reply
from support.market import mechanism_for, round_of, uav_at
from support.small import quiet_run, small


@pytest.mark.parametrize(
    ("name", "strategy"),
    [
        ("contract", "honest"),
        ("general-menu", "honest"),
        ("second-score", "honest"),
        ("contract", "underbid"),
        ("second-score", "underbid"),
    ],
)
def test_a_round_ends_as_it_did_in_the_simulation(name, strategy):
    honest = strategy == "honest"
    trace = quiet_run(name) if honest else small({"mechanism": name, "fleet.strategy": strategy})
    mechanism = MECHANISMS[name](trace.header.rules)
    rounds = {each.id: each for each in rounds_of(trace)}
    completed = [row for row in Contracts(trace) if row.status == "completed"]
    assert len(completed) >= 4
    for row in completed:
        sent = {
            entry.message.sender: reply for entry, reply in trace.bodies(Reply, round=row.round)
        }
        outcome = RoundReplay(mechanism, rounds[row.round], None if honest else sent).outcome
        assert outcome.winner == row.uav
        assert (outcome.payment, outcome.uav_utility, outcome.station_utility) == pytest.approx(
            (row.payment, row.uav_utility, row.station_utility), abs=1e-6
        )


def test_an_award_that_the_body_cannot_serve_goes_to_the_next_reply():
    contract = mechanism_for("contract")
    round_ = round_of(contract, uav_at(contract, 5, max_power_w=10), 60)
    boast = contract.bid(round_.request, uav_at(contract, 5))
    assert RoundReplay(contract, round_).outcome_if("uav-1", boast).winner == "uav-2"


def test_the_planner_hires_nobody_who_is_out_of_reach_unable_or_too_dear():
    auction = mechanism_for("second-score")
    unable, dear = uav_at(auction, 0, battery_j=100), uav_at(auction, 0, energy_price=9)
    assert planned_gain(round_of(auction, 109, unable, dear), auction.terms) == 0
    assert planned_gain(round_of(auction, 108, unable, dear), auction.terms) > 1e4
