"""The search finds the lies that exist, however well they hide, and invents none."""

from dataclasses import replace
from itertools import islice
from random import Random

import pytest

from skylease.audit.findings import examine
from skylease.audit.rounds import random_rounds
from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.mechanisms.second_score import SecondScore
from support.market import MIXED, mechanism_for, round_of, uav_at

CONTRACT = mechanism_for("contract")


class FirstScore(SecondScore):
    def offer(self, request, reply, next_score):
        return super().offer(request, reply, self.score(request, reply))


class PaysOnTheClaim(SecondScore):
    pay = Mechanism.pay


class NearlySecondScore(SecondScore):
    """The winner's own score makes up a thousandth of what is taken off its pay."""

    def offer(self, request, reply, next_score):
        blend = 0.999 * (next_score or 0.0) + 0.001 * self.score(request, reply)
        return super().offer(request, reply, blend)


class ForgivesLateness(SecondScore):
    """It verifies the arrival, but lets two seconds pass."""

    def pay(self, request, award, service):
        if 0 < service.travel_s - award.travel_s < 2:
            service = replace(service, travel_s=award.travel_s)
        return super().pay(request, award, service)


class TrustsAnExtraField(SecondScore):
    """No claim changes the field, so only an edit of the reply itself can find the flaw."""

    def bid(self, request, claim):
        reply = super().bid(request, claim)
        return reply and reply.model_copy(update={"extra": {"fee": 1.0}})

    def offer(self, request, reply, next_score):
        return super().offer(request, reply, (next_score or 0.0) + 1 - min(reply.extra["fee"], 11))


def audited(kind, count):
    mechanism = mechanism_for(kind, MIXED)
    fleet = {f"uav-{n}": craft for n, craft in enumerate(mechanism.rules.fleet * 2, start=1)}
    real = [round_of(mechanism, min_power_w=power_w) for power_w in (0.5, 4.0)]
    rounds = random_rounds(real, fleet, mechanism.rules, Random(0))
    return examine(mechanism, islice(rounds, count)).as_json()


@pytest.mark.parametrize(("travel_s", "gain"), [(20, 288.0), (54, 777.6), (108, 1555.2)])
def test_understating_a_flight_gains_the_reference_value(travel_s, gain):
    found = examine(CONTRACT, [round_of(CONTRACT, travel_s, 0, demand_bits=129.6e6)]).as_json()
    assert found["max_gain_from_lying"] == pytest.approx(gain, abs=1e-3)
    assert found["best_lie"]["edits"] == {"claim.travel_s": 0}
    assert found["best_lie"]["if_lying"]["payment"] == pytest.approx(41472)


def test_the_best_lie_under_the_contract_is_to_be_just_nearer_than_the_rival():
    found = examine(CONTRACT, [round_of(CONTRACT, 31.4, 90)]).as_json()
    assert found["best_lie"]["edits"] == {"claim.travel_s": pytest.approx(31.4, abs=1e-3)}


def test_the_papers_proof_holds_for_a_uav_with_no_rival():
    found = examine(CONTRACT, [round_of(CONTRACT, s) for s in (0, 20, 54, 108)]).as_json()
    assert (found["hires"], found["bidders_who_gain"]) == (4, 0)


def test_a_uav_out_of_reach_gains_by_hiding_it():
    found = examine(CONTRACT, [round_of(CONTRACT, 300)]).as_json()
    assert found["max_gain_from_lying"] > 4000
    assert found["best_lie_in_reach"] is None


def test_a_lie_that_the_battery_cannot_back_gains_nothing():
    flat = uav_at(CONTRACT, 54, battery_j=3e4)
    assert examine(CONTRACT, [round_of(CONTRACT, flat, 20)]).as_json()["bidders_who_gain"] == 0


def test_a_uav_that_would_serve_at_a_loss_is_reported_and_does_better_silent():
    closest = mechanism_for("closest")
    found = examine(closest, [round_of(closest, 20, demand_bits=1e10)]).as_json()
    assert found["honest_losses"]["uav"]["rounds"] == 1
    assert found["max_gain_from_lying"] == found["max_honest_loss"] > 2e4
    assert found["best_lie"]["reply"] is None


def test_a_station_that_loses_by_the_contract_is_reported():
    losses = examine(CONTRACT, [round_of(CONTRACT, 100)]).as_json()["honest_losses"]
    assert (losses["station"]["worst_round"], losses["uav"]["rounds"]) == ("station-1:1", 0)


def test_the_auction_pays_no_liar_costs_no_honest_party_and_matches_the_planner():
    found = audited("second-score", 100)
    assert found["hires"] > 80
    assert found["max_gain_from_lying"] < 1e-4
    assert found["max_honest_loss"] == 0
    assert found["share_of_planner_gain"] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    "broken", [FirstScore, PaysOnTheClaim, NearlySecondScore, ForgivesLateness, TrustsAnExtraField]
)
def test_a_subtly_broken_auction_is_caught(broken):
    found = audited(broken, 8)
    assert found["bidders_who_gain"] > 0
    assert found["max_gain_from_lying"] > 1


def test_the_gain_in_a_first_score_auction_is_the_whole_lead_over_the_rival():
    first = mechanism_for(FirstScore)
    round_ = round_of(first, 20, 50)
    scores = [
        first.score(round_.request, first.bid(round_.request, t)) for t in round_.truths.values()
    ]
    gain = examine(first, [round_]).as_json()["max_gain_from_lying"]
    assert gain == pytest.approx(scores[0] - scores[1], rel=1e-4)
