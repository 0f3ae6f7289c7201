from dataclasses import replace
from itertools import islice
from random import Random
from statistics import fmean

import pytest

from skylease.audit.learning import play
from skylease.audit.rounds import random_rounds, rounds_of
from skylease_agents.mechanisms.base import terms_of
from skylease_models.market.contract import travel_time_s
from skylease_protocol.messages.hiring import Reply
from support.market import mechanism_for, round_of
from support.small import small


def bids_under(name):
    """Batteries are full, so that every UAV honours its bid."""
    mechanism = mechanism_for(name)
    fleet = {f"uav-{n}": mechanism.rules.fleet[0] for n in range(1, 5)}
    rounds = random_rounds([round_of(mechanism)], fleet, mechanism.rules, Random(0))
    charged = (
        replace(each, truths={u: replace(t, battery_j=9e4) for u, t in each.truths.items()})
        for each in islice(rounds, 1000)
    )
    return [bid for bids in play(mechanism, charged, "seed") for bid in bids]


def test_under_the_contract_learners_drift_to_understatement_and_gain_by_it():
    late = bids_under("contract")[-400:]
    assert sum(bid.claimed_s for bid in late) < 0.4 * sum(bid.true_s for bid in late)
    assert fmean(bid.advantage for bid in late) > 50


def test_under_the_auction_no_bid_of_a_learner_beats_the_truth():
    advantages = [bid.advantage for bid in bids_under("second-score")]
    assert max(advantages) == pytest.approx(0, abs=1e-6)
    assert fmean(advantages) < 0


def test_learners_in_a_simulation_understate_more_as_it_goes_on():
    trace = small({"fleet.strategy": "learner", "duration_s": 7000, "fleet.battery_wh": 1})
    terms = terms_of(trace.header.rules)
    shares = [
        travel_time_s(each.request.demand_bits, reply.theta, terms)
        / each.truths[entry.message.sender].travel_s
        for each in rounds_of(trace)
        for entry, reply in trace.bodies(Reply, round=each.id)
    ]
    assert fmean(shares[-100:]) < min(0.65, fmean(shares[:100]))
