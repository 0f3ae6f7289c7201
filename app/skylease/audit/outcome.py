"""Plays a round through to its settlement, without a bus or a clock."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from scipy.optimize import minimize_scalar

from skylease.audit.rounds import AuditRound
from skylease_agents.mechanisms.base import Claim, Mechanism, Offer, Service
from skylease_agents.station.payment import SortieCosts, payment_for
from skylease_agents.wire.lots import value_curve
from skylease_models.flight.sortie import NoFlightError
from skylease_models.market.contract import (
    Terms,
    affordable_power_w,
    contract_cost,
    station_utility,
    uav_utility,
)
from skylease_protocol.messages.hiring import Award, Reply

_Scored = tuple[float, str, Reply]
"""A valid reply, in a form that sorts as `Mechanism.rank` does."""


class Awardee(NamedTuple):
    uav: str
    rank: int
    reply: Reply
    offer: Offer


@dataclass(frozen=True, slots=True)
class Outcome:
    winner: str | None = None
    payment: float = 0.0
    uav_utility: float = 0.0
    station_utility: float = 0.0

    def utility_of(self, uav: str) -> float:
        return self.uav_utility if uav == self.winner else 0.0


class RoundReplay:
    """A round with given replies, by default the honest ones, of which one at a time can change.

    Whatever it replied, a UAV declines what its body cannot do, and flies at its true speed.
    The winner serves in full, or until the round's recall. With depots the air is empty, since
    the station pays for what the arbiter adds.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        round: AuditRound,
        replies: Mapping[str, Reply | None] | None = None,
    ) -> None:
        self.mechanism, self.round = mechanism, round
        if replies is None:
            replies = {u: mechanism.bid(round.request, t) for u, t in round.truths.items()}
        self._ranking = [s for uav, reply in replies.items() for s in self._scored(uav, reply)]
        self._ranking.sort()
        self._offers: dict[tuple[str, float | None], Offer | None] = {}
        self._shorter: dict[tuple[str, float], Claim] = {}
        self._recalled_costs: dict[tuple[str, float | None], float] = {}
        self.outcome = self.settle(self._hire(self._ranking))

    def outcome_if(self, uav: str, reply: Reply | None) -> Outcome:
        return self.settle(self._hire_if(uav, reply))

    def utility_if(self, uav: str, reply: Reply | None) -> float | None:
        """None if the UAV would not be hired."""
        hire = self._hire_if(uav, reply) if reply else None
        return self.settle(hire).uav_utility if hire and hire.uav == uav else None

    def _scored(self, uav: str, reply: Reply | None) -> list[_Scored]:
        if reply is None or self.mechanism.objection(self.round.request, reply) is not None:
            return []
        return [(-self.mechanism.score(self.round.request, reply), uav, reply)]

    def _hire_if(self, uav: str, reply: Reply | None) -> Awardee | None:
        others = [each for each in self._ranking if each[1] != uav]
        return self._hire(sorted(others + self._scored(uav, reply)), changed=uav)

    def _hire(self, order: list[_Scored], changed: str | None = None) -> Awardee | None:
        for rank, (_, uav, reply) in enumerate(order, start=1):
            key = uav, -order[rank][0] if rank < len(order) else None
            if uav == changed:
                offer = self._accepted(reply, *key)
            elif key in self._offers:
                offer = self._offers[key]
            else:
                offer = self._offers[key] = self._accepted(reply, *key)
            if offer:
                return Awardee(uav, rank, reply, offer)
        return None

    def _accepted(self, reply: Reply, uav: str, next_score: float | None) -> Offer | None:
        offer = self.mechanism.offer(self.round.request, reply, next_score)
        return offer if self.can_serve(uav, reply, offer) else None

    def can_serve(self, uav: str, reply: Reply, offer: Offer) -> bool:
        """A UAV that is busy or does not exist cannot, nor one that would come after the end."""
        truth, length_s = self.round.truths.get(uav), self._length_s(reply)
        if truth is None or (length_s and length_s <= truth.travel_s):
            return False
        if truth.inability(offer.power_w, self.mechanism.terms, length_s):
            return False
        try:
            self._truth(uav, length_s)
        except NoFlightError:  # The wind may bar an earlier way home.
            return False
        return True

    def settle(self, hire: Awardee | None) -> Outcome:
        """Under `batch`, the station's utility is by the value that it announced."""
        if hire is None:
            return Outcome()
        uav, rank, reply, offer = hire
        request, terms, rules = self.round.request, self.mechanism.terms, self.mechanism.rules
        award = Award(
            uav=uav,
            rank=rank,
            theta=reply.theta,
            travel_s=offer.travel_s,
            power_w=offer.power_w,
            payment=offer.payment,
            score_to_beat=offer.score_to_beat,
            token=request.token,
            expires_s=request.expires_s,
            length_s=self._length_s(reply),
        )
        truth = self._truth(uav, award.length_s)
        capacity_bps = self.round.capacity.rate_bps(offer.power_w)
        carried_bps = min(request.demand_bits / terms.service_s, terms.efficiency * capacity_bps)
        own, recall_s = truth.terms(terms), self.round.recall_s
        cost = contract_cost(truth.travel_s, offer.power_w, own)
        if recall_s is None or recall_s > (award.length_s or inf):
            flown_s, end_s = truth.travel_s, own.service_s
            service = Service(flown_s, 1.0, carried_bps * (end_s - flown_s))
            payment = payment_for(self.mechanism, request, award, service, end_s)
        else:
            flown_s, end_s, costs = min(truth.travel_s, recall_s), recall_s, None
            if self.round.departures and rules.flight:
                planned, transmit_j = cost, offer.power_w * (end_s - flown_s)
                cost = self._recalled_cost(award, end_s) + truth.energy_price * transmit_j
                costs = SortieCosts(max(0.0, cost), planned)
            else:
                hours_cost = own.other_cost * end_s / own.service_s
                cut = replace(own, service_s=end_s, other_cost=hours_cost)
                cost = contract_cost(flown_s, offer.power_w, cut)
            payment = self._recall_payment(award, truth.travel_s, end_s, carried_bps, costs)
        if rules.batch:
            kept = value_curve(request).value(flown_s, end_s) - payment
        else:
            served = terms if recall_s is None else replace(terms, service_s=end_s)
            kept = station_utility(payment, capacity_bps, flown_s, served)
        return Outcome(uav, payment, payment - cost, kept)

    def _length_s(self, reply: Reply) -> float | None:
        return reply.length_s if self.mechanism.rules.batch else None

    def _truth(self, uav: str, length_s: float | None) -> Claim:
        truth = self.round.truths[uav]
        if length_s is None or length_s == truth.length_s:
            return truth
        if (key := (uav, length_s)) not in self._shorter:
            departure, rules = self.round.departures[uav], self.mechanism.rules
            self._shorter[key] = departure.claim(
                rules, self.round.request, truth.battery_j, length_s
            )
        return self._shorter[key]

    def _recalled_cost(self, award: Award, recall_s: float) -> float:
        if (key := (award.uav, award.length_s)) not in self._recalled_costs:
            departure, rules = self.round.departures[award.uav], self.mechanism.rules
            cost = departure.cost(rules, self.round.request, recall_s, award.length_s)
            self._recalled_costs[key] = cost
        return self._recalled_costs[key]

    def _recall_payment(
        self,
        award: Award,
        travel_s: float,
        recall_s: float,
        carried_bps: float,
        costs: SortieCosts | None,
    ) -> float:
        request, rules = self.round.request, self.mechanism.rules
        arrived_s = travel_s if travel_s <= recall_s else None
        bits = carried_bps * max(0.0, recall_s - travel_s)
        service = Service.observed(
            "recalled", 0.0, arrived_s, recall_s, bits, rules, award.length_s
        )
        return payment_for(self.mechanism, request, award, service, recall_s, costs)


def planned_gain(round: AuditRound, terms: Terms) -> float:
    """The most that both sides together could gain, if a planner knew everything.

    It may hire any UAV in reach, at any power that carries the demand, or hire nobody.
    """
    in_reach = (truth for truth in round.truths.values() if truth.travel_s <= terms.max_travel_s)
    return max([0.0, *(_best_gain(round, truth, truth.terms(terms)) for truth in in_reach)])


def _best_gain(round: AuditRound, truth: Claim, own: Terms) -> float:
    def gain(power_w: float) -> float:
        value = station_utility(0.0, round.capacity.rate_bps(power_w), truth.travel_s, own)
        return value + uav_utility(0.0, truth.travel_s, power_w, own)

    least_w = round.request.min_power_w
    most_w = min(truth.max_power_w, affordable_power_w(truth.battery_j, truth.travel_s, own))
    if most_w < least_w:
        return 0.0
    peak = minimize_scalar(lambda power_w: -gain(power_w), bounds=(least_w, most_w))
    return max(gain(least_w), gain(float(peak.x)), gain(most_w))
