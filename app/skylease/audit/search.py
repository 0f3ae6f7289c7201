"""Searches for one UAV's best lie, while the other replies stay as they are.

A lie sets some fields of the claim from which the mechanism makes a reply, and then overwrites some
fields of that reply. A payoff jumps where the UAV begins to win, and the best lie often sits right
on that edge. So the search scans each field, bisects every edge that it crosses, and tries random
mixes of fields. If any of that pays, it climbs from the best point.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import sqrt
from random import Random
from typing import Any, Literal, NamedTuple

from skylease.audit.outcome import Outcome, RoundReplay
from skylease_agents.mechanisms.base import Claim
from skylease_protocol.messages.hiring import Reply

_FACTORS = (0.01, 0.8, 1.25, 100.0)
_SHARES_OF_REACH = (0.0, 0.5, 1.0)
_EDGE_STEPS, _MIXES, _CLIMB_STEPS = 7, 6, 24
# The fields of a claim before `other_cost`, which is negative if it saves the UAV a dear way home.
_UNSIGNED_FIELDS = Claim.__match_args__.index("other_cost")
# Limits are enforced with a relative slack of 1e-9, so a gain that small is only rounding.
_ROUNDING_SHARE_OF_PAYMENT = 1e-8


class ReplyField(NamedTuple):
    of: Literal["claim", "reply", "extra"]
    name: str

    def __str__(self) -> str:
        return f"{'reply.extra' if self.of == 'extra' else self.of}.{self.name}"


Edits = Mapping[ReplyField, float]
_TRAVEL = ReplyField("claim", "travel_s")


@dataclass(frozen=True, slots=True)
class BestLie:
    edits: Edits
    reply: Reply | None
    outcome: Outcome
    gain: float
    """Over the UAV's utility when it is honest."""
    pays: bool
    """Whether the gain is more than the rounding error of either utility."""


def rounding_error(outcome: Outcome) -> float:
    return _ROUNDING_SHARE_OF_PAYMENT * abs(outcome.payment)


class Search:
    def __init__(self, replay: RoundReplay, uav: str, random: Random) -> None:
        self._replay, self._uav, self._random = replay, uav, random
        self._truth = replay.round.facts_of(uav)
        self._reach_s = replay.mechanism.terms.max_travel_s
        self._honest = replay.outcome.utility_of(uav)
        self._last: tuple[Reply | None, float | None] = None, None
        self._bids: dict[tuple[float, ...], Reply | None] = {}
        self._best = BestLie({}, self._reply({}), replay.outcome, 0.0, pays=False)
        self.tried = 0

    def best_lie(self) -> BestLie:
        """The truth itself, with no edits, if nothing does better."""
        if self._honest < 0:
            self._keep({}, None)
        start = self._edits_to_reply()
        values = self._values(start)
        hired = self._try(start) is not None
        for field, value in values.items():
            self._scan(start, field, value, hired)
        for _ in range(_MIXES):
            mix = self._random.sample(list(values), self._random.randint(2, 4))
            self._try({**start, **{field: self._draw(field, values[field]) for field in mix}})
        if self._best.pays and self._best.reply:
            for field in {**self._best.edits, **values}:
                self._climb(field)
            self._simplify()
        return self._best

    def _edits_to_reply(self) -> Edits:
        """The fewest false claims with which the UAV would reply at all. Most UAVs need none."""
        truth = self._truth
        pretences = {
            _TRAVEL: min(truth["travel_s"], self._reach_s),
            ReplyField("claim", "battery_j"): 100 * truth["battery_j"],
            ReplyField("claim", "max_power_w"): 100 * truth["max_power_w"],
            ReplyField("claim", "energy_price"): truth["energy_price"] / 100,
        }
        if "other_cost" in truth:
            pretences[ReplyField("claim", "other_cost")] = min(truth["other_cost"], 0.0)
        edits: dict[ReplyField, float] = {}
        for field, value in pretences.items():
            if self._reply(edits) is None and value != truth[field.name]:
                edits[field] = value
        return edits

    def _values(self, edits: Edits) -> dict[ReplyField, float]:
        """Every field that a lie can set, as it stands with these edits."""
        values = {ReplyField("claim", name): value for name, value in self._truth.items()}
        if reply := self._reply(edits):
            stated = reply.model_dump(exclude_none=True)
            values |= {ReplyField("extra", name): v for name, v in stated.pop("extra", {}).items()}
            values |= {ReplyField("reply", name): value for name, value in stated.items()}
        return values | dict(edits)

    def _scan(self, start: Edits, field: ReplyField, value: float, hired: bool) -> None:
        def wins(at: float) -> bool:
            return self._try({**start, field: at}) is not None

        points = {factor * (value or 1.0) for factor in _FACTORS}
        if field.name == "travel_s":
            points = {share * self._reach_s for share in _SHARES_OF_REACH}
        scanned = {at: wins(at) for at in sorted(points)} | {value: hired}
        for (low, wins_low), (high, wins_high) in pairwise(sorted(scanned.items())):
            for _ in range(_EDGE_STEPS if wins_low != wins_high else 0):
                middle = sqrt(low * high) if low > 0 else (low + high) / 2
                low, high = (middle, high) if wins(middle) == wins_low else (low, middle)

    def _draw(self, field: ReplyField, value: float) -> float:
        if field.name == "travel_s":
            return self._random.uniform(0, self._reach_s)
        return value * self._random.lognormvariate(0, self._random.choice((0.02, 0.5)))

    def _climb(self, field: ReplyField) -> None:
        """Move one field of the best lie by ever smaller steps, wherever that pays more."""
        if (value := self._values(self._best.edits).get(field)) is None:
            return
        step = self._reach_s if field.name == "travel_s" else abs(value)
        for _ in range(_CLIMB_STEPS):
            step /= 2
            best = self._best
            gains = {
                at: self._try({**best.edits, field: at}) for at in (value - step, value + step)
            }
            if self._best is not best:
                value = self._best.edits[field]
            elif set(gains.values()) == {best.gain}:
                return

    def _simplify(self) -> None:
        """Drop the edits that earn nothing, so that the case is easy to read."""
        for field in reversed(list(self._best.edits)):
            plainer = {each: value for each, value in self._best.edits.items() if each != field}
            if self._try(plainer) == self._best.gain:
                self._keep(plainer, self._reply(plainer))

    def _try(self, edits: Edits) -> float | None:
        """The lie's gain, or None if it is not hired. The best so far is kept."""
        self.tried += 1
        if (reply := self._reply(edits)) is None:
            return None
        # Most fields of a claim change the reply only near a limit.
        if self._last[0] is None or vars(reply) != vars(self._last[0]):
            self._last = reply, self._replay.utility_if(self._uav, reply)
        if (utility := self._last[1]) is None:
            return None
        if (gain := utility - self._honest) > self._best.gain:
            self._keep(edits, reply)
        return gain

    def _keep(self, edits: Edits, reply: Reply | None) -> None:
        outcome = self._replay.outcome_if(self._uav, reply)
        gain = outcome.utility_of(self._uav) - self._honest
        error = max(rounding_error(outcome), rounding_error(self._replay.outcome))
        self._best = BestLie(edits, reply, outcome, gain, pays=gain > error)

    def _reply(self, edits: Edits) -> Reply | None:
        """None for silence, which is also what a reply that the wire would refuse comes to."""
        new: dict[str, dict[str, Any]] = {"claim": dict(self._truth), "reply": {}, "extra": {}}
        for (of, name), value in edits.items():
            new[of][name] = value
        try:
            reply = self._bid(tuple(new["claim"].values()))
            if reply is None or not (new["reply"] or new["extra"]):
                return reply
            extra = (reply.extra or {}) | new["extra"] or None
            return Reply.model_validate(vars(reply) | new["reply"] | {"extra": extra})
        except (ArithmeticError, ValueError):
            return None

    def _bid(self, claim: tuple[float, ...]) -> Reply | None:
        if claim not in self._bids and min(claim[:_UNSIGNED_FIELDS]) >= 0:
            replay = self._replay
            self._bids[claim] = replay.mechanism.bid(replay.round.request, Claim(*claim))
        return self._bids.get(claim)
