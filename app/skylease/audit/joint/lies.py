"""The ways to change a liar's bids. Each takes a lie, and gives one that goes further."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from skylease.audit.joint.liars import Liar
from skylease.audit.joint.replay import BatchReplay
from skylease_agents.mechanisms.base import Claim
from skylease_agents.wire.lots import value_curve
from skylease_protocol.messages.hiring import Reply

Key = tuple[str, str]
"""A bidder and a round."""
Quantity = Literal["cost", "arrival", "length"]
QUANTITIES: tuple[Quantity, ...] = "cost", "arrival", "length"

_FIRST_SHILL = 10**6
_UNLIMITED, _NEARLY_FREE = 1e3, 1e-6


class FalseBid(NamedTuple):
    kinds: tuple[str, ...]
    claim: Claim | None
    """The situation that it pretends to, if the reply comes from one."""
    reply: Reply | None


@dataclass(frozen=True, slots=True)
class JointLie:
    bids: Mapping[Key, FalseBid] = field(default_factory=dict)
    """Any other bid is honest."""
    names: Mapping[str, str] = field(default_factory=dict)
    """The operator that each shill, and each UAV with a false name, bids under."""

    def without(self, parts: Iterable[Key | str]) -> "JointLie":
        """Some of its false bids or false names."""
        gone = set(parts)
        bids = {key: bid for key, bid in self.bids.items() if key not in gone}
        return JointLie(bids, {uav: name for uav, name in self.names.items() if uav not in gone})


class LieMaker:
    def __init__(self, replay: BatchReplay, liar: Liar) -> None:
        self._mechanism, self._rules = replay.mechanism, replay.mechanism.rules
        self._lots = {lot.id: lot for lot in replay.batch.lots}
        self.truths = {
            (uav, lot.id): lot.truths[uav]
            for uav in liar.uavs
            for lot in replay.batch.lots
            if uav in lot.truths
        }

    def withhold(self, lie: JointLie, keys: Iterable[Key]) -> JointLie:
        silence = FalseBid(("withheld",), None, None)
        return replace(lie, bids={**lie.bids, **dict.fromkeys(keys, silence)})

    def scale(self, lie: JointLie, what: Quantity, factors: Mapping[Key, float]) -> JointLie:
        """An arrival stays within κT, and a length within the lot's."""
        claims = {}
        for key, factor in factors.items():
            if (claim := self._claim(lie, key)) is None:
                continue
            if what == "cost":
                claims[key] = _costing(claim, factor)
            elif what == "arrival":
                travel_s = min(factor * claim.travel_s, self._mechanism.terms.max_travel_s)
                claims[key] = replace(claim, travel_s=travel_s)
            elif claim.length_s:
                length_s = min(factor * claim.length_s, self._longest_s(key) or 0.0)
                battery_j = _UNLIMITED * claim.battery_j
                claims[key] = replace(claim, length_s=length_s, battery_j=battery_j)
        return self._stating(lie, what, claims)

    def swap(self, lie: JointLie, sources: Mapping[Key, Key]) -> JointLie:
        """Each bid is made from the situation of another UAV, or toward another lot."""
        claims = {key: self.truths[source] for key, source in sources.items()}
        return self._stating(lie, "swapped", claims)

    def overreach(self, lie: JointLie, keys: Iterable[Key]) -> JointLie:
        """Bid as if reach, battery and power were no limits."""
        claims = {key: self._unlimited(self._claim(lie, key), key) for key in keys}
        return self._stating(lie, "unflyable", claims)

    def grab(self, lie: JointLie, keys: Iterable[Key]) -> JointLie:
        """Bid to be there at once and for nothing, which outbids anyone."""
        claims = {
            key: replace(_costing(self._unlimited(None, key), _NEARLY_FREE), travel_s=0.0)
            for key in keys
        }
        return self._stating(lie, "unbeatable", claims)

    def shill(
        self, lie: JointLie, like: Sequence[Key], *, apart: bool, unbeatable: bool
    ) -> JointLie:
        """A UAV that does not exist copies one UAV's bids, and declines what it wins."""
        shill = f"uav-{_FIRST_SHILL + len(lie.names)}"
        copied = self.grab(JointLie(), like) if unbeatable else JointLie()
        claims = {(shill, key[1]): claim for key in like if (claim := self._claim(copied, key))}
        name = self._rules.operator_of(like[0][0]) + f" ({shill})" * apart
        return self._stating(replace(lie, names={**lie.names, shill: name}), "shill", claims)

    def split(self, lie: JointLie, groups: Mapping[str, int]) -> JointLie:
        """Each of an operator's groups of UAVs bids under a name of its own."""
        names = {uav: f"{self._rules.operator_of(uav)} ({n})" for uav, n in groups.items()}
        return replace(lie, names={**lie.names, **names})

    def _claim(self, lie: JointLie, key: Key) -> Claim | None:
        return lie.bids[key].claim if key in lie.bids else self.truths.get(key)

    def _longest_s(self, key: Key) -> float | None:
        return value_curve(self._lots[key[1]].request).longest_s if self._rules.batch else None

    def _unlimited(self, claim: Claim | None, key: Key) -> Claim:
        claim = claim or self.truths[key]
        return replace(
            claim,
            travel_s=min(claim.travel_s, self._mechanism.terms.max_travel_s),
            battery_j=_UNLIMITED * max(craft.battery_j for craft in self._rules.fleet),
            max_power_w=self._mechanism.max_power_w,
            length_s=self._longest_s(key),
        )

    def _stating(self, lie: JointLie, kind: str, claims: Mapping[Key, Claim]) -> JointLie:
        bids = dict(lie.bids)
        for key, claim in claims.items():
            earlier = bids[key].kinds if key in bids and bids[key].claim else ()
            try:
                reply = self._mechanism.bid(self._lots[key[1]].request, claim)
            except (ArithmeticError, ValueError):  # The wire would refuse it.
                reply = None
            bids[key] = FalseBid(tuple(dict.fromkeys((*earlier, kind))), claim, reply)
        return replace(lie, bids=bids)


def _costing(claim: Claim, factor: float) -> Claim:
    price, other = factor * claim.energy_price, factor * claim.other_cost
    return replace(claim, energy_price=price, other_cost=other)
