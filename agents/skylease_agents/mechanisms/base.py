"""What a mechanism decides: what a UAV says, who wins, and who pays what."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self, final

from skylease_agents.mechanisms.checks import a_power, a_real, a_reason, a_reply, a_request
from skylease_models.base.plugin import Plugin, anything, instance, number, returns
from skylease_models.market.contract import Menu, Terms, energy_j, uav_type
from skylease_protocol.messages.hiring import Award, Reply, Request
from skylease_protocol.messages.service import Status
from skylease_protocol.world import Craft, Rules

ROUNDING = 1e-9
"""Relative slack wherever a limit can be met exactly."""


@dataclass(frozen=True, slots=True)
class Claim:
    """A UAV's private situation toward one request: the true one, or the one it pretends to.

    With depots, `hover_w` and `propulsion_w` are the means for this sortie, and the next three
    fields are as in `Terms`.
    """

    travel_s: float
    battery_j: float
    max_power_w: float
    hover_w: float
    propulsion_w: float
    energy_price: float
    return_j: float = 0.0
    reserve_j: float = 0.0
    other_cost: float = 0.0
    length_s: float | None = None
    """Under `batch`: the length that it offers, in place of T. It never flies a longer one."""

    @classmethod
    def of(cls, craft: Craft, travel_s: float, battery_j: float) -> Self:
        return cls(
            travel_s,
            battery_j,
            craft.max_power_w,
            craft.hover_w,
            craft.propulsion_w,
            craft.energy_price,
        )

    def terms(self, public: Terms) -> Terms:
        """The public terms, with this UAV's own costs."""
        return Terms(
            service_s=public.service_s if self.length_s is None else self.length_s,
            energy_price=self.energy_price,
            hover_w=self.hover_w,
            propulsion_w=self.propulsion_w,
            kappa=public.kappa,
            efficiency=public.efficiency,
            revenue_per_bit=public.revenue_per_bit,
            return_j=self.return_j,
            reserve_j=self.reserve_j,
            other_cost=self.other_cost,
        )

    def inability(self, power_w: float, public: Terms, length_s: float | None = None) -> str | None:
        """Why a UAV truly in this situation could not serve on these terms, or None if it could."""
        if length_s and length_s > (self.length_s or 0.0):
            return "it cannot fly for so long"
        if power_w > self.max_power_w * (1 + ROUNDING):
            return "the power is over its limit"
        needed_j = energy_j(self.travel_s, power_w, self.terms(public)) + self.reserve_j
        if needed_j > self.battery_j * (1 + 2 * ROUNDING):
            return "its battery would not last"
        return None


@dataclass(frozen=True, slots=True)
class Offer:
    """The terms on which a reply would be hired."""

    travel_s: float
    """The flight time that the reply claims."""
    power_w: float
    payment: float
    """What it would be paid if it flew and served as claimed."""
    score_to_beat: float | None = None


@dataclass(frozen=True, slots=True)
class Service:
    """What the station observed of a contract."""

    travel_s: float | None
    """None if the UAV never arrived."""
    share: float
    """How much of the time from arrival to the contract's end it served: 1 when complete."""
    delivered_bits: float
    recalled: bool = False
    """Whether the station cut it short."""

    @classmethod
    def observed(
        cls,
        status: Status,
        start_s: float,
        arrived_s: float | None,
        end_s: float,
        delivered_bits: float,
        rules: Rules,
        length_s: float | None = None,
    ) -> Self:
        """`length_s` is the award's, if it has one."""
        length_s = length_s or rules.service_s
        if arrived_s is None:
            return cls(None, 0.0, delivered_bits, status == "recalled")
        travel_s = arrived_s - start_s
        whole = status == "completed" or travel_s >= length_s
        share = 1.0 if whole else (end_s - arrived_s) / (length_s - travel_s)
        return cls(travel_s, share, delivered_bits, status == "recalled")


def terms_of(rules: Rules) -> Terms:
    craft = rules.fleet[0]
    return Terms(
        service_s=rules.service_s,
        energy_price=craft.energy_price,
        hover_w=craft.hover_w,
        propulsion_w=craft.propulsion_w,
        kappa=rules.kappa,
        efficiency=rules.efficiency,
        revenue_per_bit=rules.revenue_per_bit,
    )


def _possible_offer(offer: Offer, /, *_: object, **__: object) -> Offer:
    instance(offer, Offer)
    to_beat = offer.score_to_beat
    return Offer(
        number(offer.travel_s, 0.0, field="travel_s"),
        number(offer.power_w, 0.0, field="power_w"),
        number(offer.payment, field="payment"),
        None if to_beat is None else number(to_beat, field="score_to_beat"),
    )


class Mechanism(Plugin, ABC):
    """Subclass this for a mechanism of your own. Stations and UAVs each hold an instance.

    Methods must depend only on their arguments, the rules and the options: the checker and the
    audit call them again, to work out what should have happened.

    A reply needs a `theta`, which `self.theta(request, travel_s)` gives. `Request.extra` and
    `Reply.extra` each carry up to 32 named numbers of your own.
    """

    predictive: ClassVar[bool] = True
    """Whether a station learns for τ before it asks. Otherwise it asks as the overload begins."""

    _set_by_init = ("rules", "terms")

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.terms = terms_of(rules)
        self.max_power_w = max(craft.max_power_w for craft in rules.fleet)

    @classmethod
    def check_rules(cls, rules: Rules) -> None:
        """Raise ValueError for rules that the mechanism cannot work under."""

    @abstractmethod
    @returns(a_reply)
    def bid(self, request: Request, claim: Claim) -> Reply | None:
        """What a UAV in the claimed situation replies, or None to stay silent."""

    @abstractmethod
    @returns(a_real)
    def score(self, request: Request, reply: Reply) -> float:
        """The highest score among the valid replies wins."""

    @abstractmethod
    @returns(_possible_offer)
    def offer(self, request: Request, reply: Reply, next_score: float | None) -> Offer:
        """The terms for a valid reply, given the score of the one ranked next."""

    @returns(a_reason)
    def objection(self, request: Request, reply: Reply) -> str | None:
        """Why the reply is not valid, or None if it is."""
        return None

    @returns(a_real)
    def pay(self, request: Request, award: Award, service: Service) -> float:
        """The settlement: by default the award's payment, pro rata."""
        return award.payment * service.share

    @returns(a_request)
    def announce(self, request: Request) -> Request:
        """A chance to amend a request before it is sent. It comes with the paper's menu."""
        return request

    @returns(a_power)
    def sizing_power_w(self) -> float:
        """A hotspot is split until this power can carry each part."""
        return min(self.terms.hover_w, *(craft.max_power_w for craft in self.rules.fleet))

    @returns(a_reason)
    def obstacle(self) -> str | None:
        """Why this fleet can never be hired, if that is so."""
        return None

    @returns(anything)
    def theta(self, request: Request, travel_s: float) -> float:
        """The type that stands for a flight time."""
        return uav_type(request.demand_bits, travel_s, self.terms)

    @final
    def rank(self, request: Request, replies: Mapping[str, Reply]) -> list[tuple[str, Offer]]:
        """The valid replies, best first, with their terms. Names break ties."""
        scores = {
            uav: self.score(request, reply)
            for uav, reply in replies.items()
            if uav not in (request.barred or ()) and self.objection(request, reply) is None
        }
        order = sorted(scores, key=lambda uav: (-scores[uav], uav))
        next_scores = [*(scores[uav] for uav in order[1:]), None]
        return [
            (uav, self.offer(request, replies[uav], next_score))
            for uav, next_score in zip(order, next_scores, strict=False)
        ]

    def _too_far(self, travel_s: float) -> str | None:
        limit_s = self.terms.max_travel_s
        if travel_s > limit_s + ROUNDING * self.terms.service_s:
            return f"a flight of {travel_s:.1f} s is over the limit of {limit_s:.0f} s"
        return None

    def _bad_power(self, power_w: float, min_power_w: float) -> str | None:
        if power_w < min_power_w * (1 - ROUNDING):
            return f"{power_w:.3g} W is under the {min_power_w:.3g} W that the demand needs"
        if power_w > self.max_power_w * (1 + ROUNDING):
            return f"{power_w:.3g} W is over the limit of {self.max_power_w:.3g} W"
        return None


def menu_of(request: Request) -> Menu:
    return Menu(request.demand_bits, request.gamma, request.price_offset, request.power_offset_w)
