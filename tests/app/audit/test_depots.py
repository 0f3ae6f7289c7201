"""With depots, the audit counts the whole sortie."""

from dataclasses import replace
from functools import cache
from itertools import chain, islice
from random import Random

import pytest

from skylease.audit.findings import examine
from skylease.audit.outcome import RoundReplay
from skylease.audit.rounds import random_rounds, rounds_of
from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.mechanisms.second_score import SecondScore
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_protocol.messages.hiring import Reply
from support.depot import depot_run, with_depot
from support.market import mechanism_for, round_of


@cache
def proactive():
    return with_depot({"station.policy": "proactive", "duration_s": 400})


def drawn(trace, count):
    rules = trace.header.rules
    fleet = {f"uav-{n}": rules.fleet[0] for n in range(1, 5)}
    return list(islice(random_rounds(list(rounds_of(trace)), fleet, rules, Random(0)), count))


def audited(trace, kind=None):
    rules = trace.header.rules
    rounds = chain(islice(rounds_of(trace), 2), drawn(trace, 8))
    return examine((kind or MECHANISMS[rules.mechanism])(rules), rounds).as_json()


def test_honest_claims_give_the_replies_of_the_simulation():
    trace = depot_run()
    mechanism = SecondScore(trace.header.rules)
    for round in rounds_of(trace):
        bids = {uav: mechanism.bid(round.request, t) for uav, t in round.truths.items()}
        sent = {e.message.sender: reply.price for e, reply in trace.bodies(Reply, round=round.id)}
        assert {uav: bid.price for uav, bid in bids.items() if bid} == pytest.approx(sent, rel=1e-4)


def test_a_uav_on_its_way_home_is_among_the_bidders():
    starts = [each for round in rounds_of(depot_run()) for each in round.departures.values()]
    assert any(each.start_m != each.setup.position_m for each in starts)


def test_a_winner_earns_what_it_did_in_the_simulation_and_a_recall_is_paid_alike():
    trace = proactive()
    mechanism, rounds = SecondScore(trace.header.rules), {r.id: r for r in rounds_of(trace)}
    rows = list(Contracts(trace))
    assert {row.status for row in rows} == {"completed", "recalled"}
    for row in rows:
        outcome = RoundReplay(mechanism, rounds[row.round]).outcome
        assert outcome.uav_utility == pytest.approx(row.uav_utility, abs=1e-3)
        assert outcome.payment == pytest.approx(row.payment, rel=0.1)  # The arbiter adds waits.


def test_a_random_uav_in_the_air_has_flown_and_can_land_with_its_reserve():
    craft = depot_run().header.rules.fleet[0]
    aloft = [
        round.truths[uav]
        for round in drawn(depot_run(), 40)
        for uav, each in round.departures.items()
        if each.start_m != each.setup.position_m
    ]
    assert aloft
    assert all(truth.reserve_j < truth.battery_j < craft.battery_j for truth in aloft)


@pytest.mark.parametrize("run", [depot_run, proactive])
def test_under_the_auction_no_lie_pays_and_no_honest_uav_loses(run):
    found = audited(run())
    assert found["hires"] > 5
    assert (found["bidders_who_gain"], found["max_honest_loss"]) == (0, 0)


def test_lies_pay_under_the_papers_contract():
    fleet = {"uavs": 5, "launch_s": 10}
    trace = with_depot({"mechanism": "contract", "fleet": fleet, "duration_s": 30})
    assert audited(trace)["bidders_who_gain"] > 0


def test_an_auction_that_pays_the_bid_is_caught():
    class FirstScore(SecondScore):
        def offer(self, request, reply, next_score):
            return super().offer(request, reply, self.score(request, reply))

    assert audited(depot_run(), FirstScore)["bidders_who_gain"] > 0


def test_a_bid_that_forgets_the_way_home_is_caught_losing():
    class OneWay(SecondScore):
        def bid(self, request, claim):
            return super().bid(request, replace(claim, return_j=0.0))

    assert audited(depot_run(), OneWay)["max_honest_loss"] > 0


def test_without_depots_no_lie_is_told_about_a_way_home():
    assert "return_j" not in round_of(mechanism_for("contract"), 50).facts_of("uav-1")


def test_the_line_on_stations_says_that_it_leaves_out_recalls():
    trace = depot_run()
    findings = examine(SecondScore(trace.header.rules), islice(rounds_of(trace), 1))
    assert "if contracts run to their end" in findings.as_rows()["Stations"]
