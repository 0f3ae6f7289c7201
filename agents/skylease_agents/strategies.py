"""Bidding strategies. A strategy chooses what a UAV claims, and never what its vehicle does."""

from abc import ABC, abstractmethod
from dataclasses import fields, replace
from math import inf
from random import Random

from skylease_agents.mechanisms.base import Claim
from skylease_models.base.plugin import Plugin, anything, instance, number, returns
from skylease_protocol.messages.hiring import Request
from skylease_protocol.world import Rules


def possible_claim(claim: Claim | None, /, *_: object, **__: object) -> Claim | None:
    instance(claim, Claim, or_none=True)
    if claim is None:
        return None
    least = {field.name: 0.0 for field in fields(Claim)} | {"other_cost": -inf}
    if claim.length_s is None:
        del least["length_s"]
    return Claim(*(number(getattr(claim, name), low, field=name) for name, low in least.items()))


class Strategy(Plugin, ABC):
    """Subclass this for a strategy of your own. Each UAV holds an instance."""

    def __init__(self, rules: Rules, random: Random) -> None:
        """Draw only from `random`, or a seed will not fix the run."""
        self.rules = rules
        self.random = random

    @abstractmethod
    @returns(possible_claim)
    def claim(self, round_id: str, request: Request, truth: Claim) -> Claim | None:
        """The situation to bid as if in, or None to stay silent."""

    @returns(anything)
    def learn(self, round_id: str, payoff: float) -> None:
        """Hears, once, what a claim earned: pay less cost, or 0 if it won nothing."""

    def _in_reach(self, request: Request, truth: Claim) -> bool:
        return truth.travel_s <= request.kappa * self.rules.service_s


class Honest(Strategy):
    def claim(self, round_id: str, request: Request, truth: Claim) -> Claim | None:
        return truth


class Underbid(Strategy):
    """Claims to be at the service point already, whenever it is in reach."""

    def claim(self, round_id: str, request: Request, truth: Claim) -> Claim | None:
        return replace(truth, travel_s=0.0) if self._in_reach(request, truth) else None


class Overbid(Strategy):
    """Claims to be halfway between its true distance and the limit."""

    def claim(self, round_id: str, request: Request, truth: Claim) -> Claim | None:
        if not self._in_reach(request, truth):
            return None
        return replace(truth, travel_s=(truth.travel_s + request.kappa * self.rules.service_s) / 2)


class Learner(Strategy):
    """Scales its flight time by the factor that has paid best so far: an ε-greedy bandit.

    It starts by trying them all, and knows nothing of the mechanism or its rivals but its payoffs.
    """

    FACTORS = (1.0, 0.75, 0.5, 0.25, 0.0, 1.25, 1.5)
    MIN_EXPLORATION = 0.05

    def __init__(self, rules: Rules, random: Random) -> None:
        super().__init__(rules, random)
        self._tries = dict.fromkeys(self.FACTORS, 0)
        self._mean_payoff = dict.fromkeys(self.FACTORS, 0.0)
        self._pending: dict[str, float] = {}

    @property
    def favourite(self) -> float:
        return max(self.FACTORS, key=self._mean_payoff.__getitem__)

    def claim(self, round_id: str, request: Request, truth: Claim) -> Claim | None:
        if not self._in_reach(request, truth):
            return None
        exploration = max(self.MIN_EXPLORATION, (1 + sum(self._tries.values()) / 50) ** -0.5)
        exploring = self.random.random() < exploration
        factor = self.random.choice(self.FACTORS) if exploring else self.favourite
        self._pending[round_id] = factor
        limit_s = request.kappa * self.rules.service_s
        return replace(truth, travel_s=min(truth.travel_s * factor, limit_s))

    def learn(self, round_id: str, payoff: float) -> None:
        if (factor := self._pending.pop(round_id, None)) is not None:
            self._tries[factor] += 1
            self._mean_payoff[factor] += (payoff - self._mean_payoff[factor]) / self._tries[factor]


STRATEGIES: dict[str, type[Strategy]] = {
    "honest": Honest,
    "underbid": Underbid,
    "overbid": Overbid,
    "learner": Learner,
}
