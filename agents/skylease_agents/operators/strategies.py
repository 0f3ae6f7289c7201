"""What an operator decides: which of its UAVs claim what. It cannot change what they then do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from random import Random

from skylease_agents.mechanisms.base import Claim, Mechanism
from skylease_agents.strategies import possible_claim
from skylease_models.base.plugin import FlawError, Plugin, anything, instance, returns
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.world import Rules

Claims = Mapping[tuple[str, str], Claim]
"""By UAV and round."""


@dataclass(frozen=True)
class Tender:
    """One request or one batch, as an operator sees it. It holds nothing of a rival's."""

    now_s: float
    requests: Mapping[str, Request]
    """By round. A batch has one for each lot."""
    fleet: Mapping[str, Telemetry]
    """The latest course of each of its UAVs that heard, free or not."""
    truths: Claims
    """The true situation of each free UAV toward each request."""
    _mechanism: Mechanism = field(repr=False)

    def score(self, round_id: str, claim: Claim) -> float | None:
        """What the mechanism would make of a claim. None if it would not be a valid bid."""
        request, mechanism = self.requests[round_id], self._mechanism
        reply = mechanism.bid(request, claim)
        if reply is None or mechanism.objection(request, reply):
            return None
        return mechanism.score(request, reply)


def _possible_claims(claims: Claims, /, tender: Tender) -> Claims:
    instance(claims, Mapping)
    checked = {}
    for key, claim in claims.items():
        if key not in tender.truths:
            raise FlawError(key, f"is not a key of tender.truths: {_why_not(key, tender)}")
        if possible := possible_claim(claim):
            checked[key] = possible
    return checked


def _why_not(key: object, tender: Tender) -> str:
    match key:
        case (str(uav), str()) if uav not in tender.fleet:
            return "that UAV is not its own, or did not hear the request"
        case (str(), str(round_id)) if round_id not in tender.requests:
            return "that round is not in this tender"
        case (str(), str()):
            return "that UAV is busy, or cannot fly there"
    return "a key is a pair of a UAV and a round"


class Operator(Plugin, ABC):
    """Subclass this for an operator of your own. It runs in the process of one of its UAVs.

    If that process dies, another UAV carries on with a new instance.
    """

    _set_by_init = ("rules", "random")

    def __init__(self, rules: Rules, random: Random) -> None:
        """These rules list only its own craft. Draw only from `random`, so that a seed fixes it."""
        self.rules = rules
        self.random = random

    @cached_property
    def uavs(self) -> list[str]:
        """The names of all that it owns, in order."""
        assert self.rules.operators
        return self.rules.uavs_of(self.rules.operators[-1].name)

    @abstractmethod
    @returns(_possible_claims)
    def claims(self, tender: Tender) -> Claims:
        """The situation for each UAV to bid as if in. A UAV that is left out stays silent."""

    @returns(anything)
    def learn(self, uav: str, round_id: str, payoff: float) -> None:
        """Hears what a claim earned, before a later tender: pay less cost, or 0 if it lost."""


class HonestOperator(Operator):
    def claims(self, tender: Tender) -> Claims:
        return tender.truths


class Withholding(Operator):
    """Bids only its best UAV for each request, so that its own UAVs never compete."""

    def claims(self, tender: Tender) -> Claims:
        scores = {
            key: score
            for key, truth in tender.truths.items()
            if (score := tender.score(key[1], truth)) is not None
        }
        chosen, taken = {}, set[str]()
        for key in sorted(scores, key=lambda key: (-scores[key], key)):
            if taken.isdisjoint(key):
                chosen[key] = tender.truths[key]
                taken.update(key)
        return chosen


OPERATORS: dict[str, type[Operator]] = {"honest": HonestOperator, "withhold": Withholding}
