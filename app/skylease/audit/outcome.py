"""Plays a round through to its settlement, without a bus or a clock."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from scipy.optimize import minimize_scalar

from skylease.audit.rounds import AuditRound
from skylease_agents.mechanisms.base import Claim, Mechanism, Offer, Service
from skylease_agents.station.payment import SortieCosts, payment_for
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


class _Winner(NamedTuple):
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
        self._recalled_costs: dict[str, float] = {}
        self.outcome = self._settle(self._hire(self._ranking))

    def outcome_if(self, uav: str, reply: Reply | None) -> Outcome:
        return self._settle(self._hire_if(uav, reply))

    def utility_if(self, uav: str, reply: Reply | None) -> float | None:
        """None if the UAV would not be hired."""
        hire = self._hire_if(uav, reply) if reply else None
        return self._settle(hire).uav_utility if hire and hire.uav == uav else None

    def _scored(self, uav: str, reply: Reply | None) -> list[_Scored]:
        if reply is None or self.mechanism.objection(self.round.request, reply) is not None:
            return []
        return [(-self.mechanism.score(self.round.request, reply), uav, reply)]

    def _hire_if(self, uav: str, reply: Reply | None) -> _Winner | None:
        others = [each for each in self._ranking if each[1] != uav]
        return self._hire(sorted(others + self._scored(uav, reply)), changed=uav)

    def _hire(self, order: list[_Scored], changed: str | None = None) -> _Winner | None:
        for rank, (_, uav, reply) in enumerate(order, start=1):
            key = uav, -order[rank][0] if rank < len(order) else None
            if uav == changed:
                offer = self._accepted(reply, *key)
            elif key in self._offers:
                offer = self._offers[key]
            else:
                offer = self._offers[key] = self._accepted(reply, *key)
            if offer:
                return _Winner(uav, rank, reply, offer)
        return None

    def _accepted(self, reply: Reply, uav: str, next_score: float | None) -> Offer | None:
        offer = self.mechanism.offer(self.round.request, reply, next_score)
        unable = self.round.truths[uav].inability(offer.power_w, self.mechanism.terms)
        return None if unable else offer

    def _settle(self, hire: _Winner | None) -> Outcome:
        if hire is None:
            return Outcome()
        uav, rank, reply, offer = hire
        request, truth, terms = self.round.request, self.round.truths[uav], self.mechanism.terms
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
        )
        capacity_bps = self.round.capacity.rate_bps(offer.power_w)
        carried_bps = min(request.demand_bits / terms.service_s, terms.efficiency * capacity_bps)
        recall_s, own, cost = self.round.recall_s, truth.terms(terms), None
        if recall_s is None:
            flown_s = truth.travel_s
            service = Service(flown_s, 1.0, carried_bps * (terms.service_s - flown_s))
            payment = self.mechanism.pay(request, award, service)
        else:
            flown_s = min(truth.travel_s, recall_s)
            costs = None
            if self.round.departures:
                transmit_j = offer.power_w * (recall_s - flown_s)
                cost = self._recalled_cost(uav, recall_s) + truth.energy_price * transmit_j
                planned = contract_cost(truth.travel_s, offer.power_w, own)
                costs = SortieCosts(max(0.0, cost), planned)
            payment = self._recall_payment(award, truth.travel_s, recall_s, carried_bps, costs)
            terms, own = replace(terms, service_s=recall_s), replace(own, service_s=recall_s)
        return Outcome(
            uav,
            payment,
            payment - (contract_cost(flown_s, offer.power_w, own) if cost is None else cost),
            station_utility(payment, capacity_bps, flown_s, terms),
        )

    def _recalled_cost(self, uav: str, recall_s: float) -> float:
        if uav not in self._recalled_costs:
            departure, rules = self.round.departures[uav], self.mechanism.rules
            self._recalled_costs[uav] = departure.cost(rules, self.round.request, recall_s)
        return self._recalled_costs[uav]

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
        service = Service.observed("recalled", 0.0, arrived_s, recall_s, bits, rules)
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
