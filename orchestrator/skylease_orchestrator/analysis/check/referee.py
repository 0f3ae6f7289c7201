"""What each mechanism should have decided.

The built-in ones are stated again here, from the models' formulas, so that a mistake in a
mechanism's class is not simply repeated by its check. A user's mechanism is its own referee.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from math import isclose
from typing import Protocol

from skylease_agents.mechanisms.base import ROUNDING, Offer, Service, menu_of, terms_of
from skylease_agents.wire.capacity import announced_curve
from skylease_models.market.auction import Valuation
from skylease_models.market.contract import Menu, travel_time_s, uav_type
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_protocol.messages.hiring import Award, Reply, Request
from skylease_protocol.world import Rules


class Referee(Protocol):
    def rank(self, request: Request, replies: Mapping[str, Reply]) -> list[tuple[str, Offer]]: ...

    def pay(self, request: Request, award: Award, service: Service) -> float: ...


def referee_for(rules: Rules, plugins: Plugins) -> Referee | None:
    """A batch has none, since no lot is decided alone. `batch` and `payment` judge it."""
    if rules.batch:
        return None
    if builtin := _BUILTIN.get(rules.mechanism):
        return builtin(rules)
    return plugins.mechanism(rules.mechanism)(rules)


def flaw_in_request(referee: Referee | None, request: Request) -> str | None:
    """Why a station should not have announced this. A user's mechanism may announce anything."""
    return referee.flaw_in(request) if isinstance(referee, _BuiltinReferee) else None


class _BuiltinReferee(ABC):
    def __init__(self, rules: Rules) -> None:
        self._rules, self._terms = rules, terms_of(rules)
        self._limit_w = max(craft.max_power_w for craft in rules.fleet) * (1 + ROUNDING)
        self._limit_s = self._terms.max_travel_s + ROUNDING * rules.service_s

    @abstractmethod
    def _assess(self, request: Request, reply: Reply) -> tuple[float, Offer] | None:
        """A valid reply's score and terms."""

    @abstractmethod
    def pay(self, request: Request, award: Award, service: Service) -> float: ...

    def rank(self, request: Request, replies: Mapping[str, Reply]) -> list[tuple[str, Offer]]:
        return [(uav, offer) for _, uav, offer in self._scored(request, replies)]

    def flaw_in(self, request: Request) -> str | None:
        return None

    def _scored(
        self, request: Request, replies: Mapping[str, Reply]
    ) -> list[tuple[float, str, Offer]]:
        assessed = {uav: self._assess(request, reply) for uav, reply in replies.items()}
        valid = [(each[0], uav, each[1]) for uav, each in assessed.items() if each]
        return sorted(valid, key=lambda row: (-row[0], row[1]))

    def _allows(self, travel_s: float, power_w: float, least_w: float) -> bool:
        return travel_s <= self._limit_s and least_w * (1 - ROUNDING) <= power_w <= self._limit_w


class _MenuReferee(_BuiltinReferee):
    def _assess(self, request: Request, reply: Reply) -> tuple[float, Offer] | None:
        menu, theta = menu_of(request), reply.theta
        travel_s = travel_time_s(request.demand_bits, theta, self._terms)
        possible = theta >= uav_type(request.demand_bits, 0.0, self._terms) * (1 - ROUNDING)
        if possible and self._allows(travel_s, menu.power_w(theta), request.min_power_w):
            return -theta, Offer(max(0.0, travel_s), menu.power_w(theta), menu.payment(theta))
        return None

    def pay(self, request: Request, award: Award, service: Service) -> float:
        return menu_of(request).payment(award.theta) * service.share


class _PapersMenuReferee(_MenuReferee):
    def flaw_in(self, request: Request) -> str | None:
        gamma = Menu.of_paper(request.demand_bits, self._terms).gamma
        # With depots, an offset pays for the way home.
        priced = request.price_offset > 0 if self._rules.flight else not request.price_offset
        if not isclose(request.gamma, gamma) or not priced or request.power_offset_w:
            return "the request does not carry the paper's menu"
        return None


class _ClosestReferee(_BuiltinReferee):
    def _assess(self, request: Request, reply: Reply) -> tuple[float, Offer] | None:
        travel_s, power_w, score = reply.travel_s, reply.power_w, self._score(reply)
        if travel_s is None or power_w is None or score is None:
            return None
        bits = request.demand_bits * (1 - travel_s / self._rules.service_s)
        offer = Offer(travel_s, power_w, self._rules.revenue_per_bit * bits)
        return (score, offer) if self._allows(travel_s, power_w, 0.0) else None

    def _score(self, reply: Reply) -> float | None:
        return None if reply.travel_s is None else -reply.travel_s

    def pay(self, request: Request, award: Award, service: Service) -> float:
        return self._rules.revenue_per_bit * service.delivered_bits


class _MaxEnergyReferee(_ClosestReferee):
    def _score(self, reply: Reply) -> float | None:
        return reply.battery_j


class _SecondScoreReferee(_BuiltinReferee):
    def _assess(self, request: Request, reply: Reply) -> tuple[float, Offer] | None:
        travel_s, power_w = reply.travel_s, reply.power_w
        if travel_s is None or power_w is None or reply.price is None:
            return None
        value = self._value(request, travel_s, power_w)
        score = value - reply.price
        if score >= self._rules.reserve and self._allows(travel_s, power_w, request.min_power_w):
            return score, Offer(travel_s, power_w, value)
        return None

    def rank(self, request: Request, replies: Mapping[str, Reply]) -> list[tuple[str, Offer]]:
        scored = self._scored(request, replies)
        seconds = [*(score for score, _, _ in scored[1:]), self._rules.reserve]
        return [
            (uav, Offer(offer.travel_s, offer.power_w, offer.payment - second, second))
            for (_, uav, offer), second in zip(scored, seconds, strict=False)
        ]

    def pay(self, request: Request, award: Award, service: Service) -> float:
        if service.travel_s is None:
            return 0.0 if service.recalled else -self._rules.penalty
        if service.travel_s > self._limit_s:
            return -self._rules.penalty
        value = self._value(request, service.travel_s, award.power_w)
        return (value - (award.score_to_beat or 0.0)) * service.share

    def _value(self, request: Request, travel_s: float, power_w: float) -> float:
        capacity = announced_curve(request)
        valuation = Valuation(self._rules.bandwidth_hz, request.gain, self._terms, capacity)
        return valuation.value(travel_s, power_w)


_BUILTIN: dict[str, type[_BuiltinReferee]] = {
    "contract": _PapersMenuReferee,
    "general-menu": _MenuReferee,
    "second-score": _SecondScoreReferee,
    "closest": _ClosestReferee,
    "max-energy": _MaxEnergyReferee,
}
