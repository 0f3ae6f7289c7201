"""What a lie gained and cost: the round as it was bid, against the round with that bid honest.

Both are played out alike. The other bids stay fixed, the winner flies at its true speed, and the
contract is served in full. So the difference is due to the lie, and not to what happened later.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from math import isclose, log2
from typing import NamedTuple

from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.mechanisms.base import Claim, Mechanism, Service
from skylease_agents.wire.capacity import curve_of
from skylease_models.market.contract import station_utility, uav_utility
from skylease_orchestrator.analysis.contracts import hotspot_of
from skylease_orchestrator.analysis.explain.facts import RoundFacts
from skylease_orchestrator.analysis.explain.model import Lie
from skylease_orchestrator.units import fine_money, money
from skylease_protocol.messages.hiring import Award, Reply

_TOLERANCE = 1e-7


class _Payoffs(NamedTuple):
    winner: str | None = None
    uav_utility: float = 0.0
    station_utility: float = 0.0

    def utility_of(self, uav: str) -> float:
        return self.uav_utility if uav == self.winner else 0.0


class Lies:
    """`refused` had an award and did not take it, and are assumed not to in either case."""

    def __init__(
        self,
        facts: RoundFacts,
        heard: Mapping[str, Reply],
        ranking: Sequence[str],
        refused: Collection[str],
        truth_of: Callable[[str], Claim | None],
    ) -> None:
        self._facts, self._heard, self._refused, self._truth_of = facts, heard, refused, truth_of
        self._rivals = heard
        if facts.rules.mechanism in MECHANISMS:
            # Only the liar, the winner and the runner-up matter, however many replied.
            self._rivals = {uav: heard[uav] for uav in ranking[: len(refused) + 3]}
        hotspot = hotspot_of(facts.trace, facts.asked, facts.request)
        self._curve = None
        request = facts.request
        if hotspot and request.part < len(hotspot.plan.parts):
            self._curve = curve_of(hotspot.plan.parts[request.part].capacity)

    def of(self, uav: str) -> Lie | None:
        """None if the bid was honest, played no part, or cannot be judged."""
        mechanism, truth = self._facts.mechanism, self._truth_of(uav)
        if mechanism is None or truth is None or uav not in self._heard:
            return None
        others = {name: reply for name, reply in self._rivals.items() if name != uav}
        in_time = truth.travel_s < self._facts.rules.service_s
        honest = mechanism.bid(self._facts.request, truth) if in_time else None
        if honest and agree(honest, self._heard[uav]):
            return None
        was = self._play(mechanism, others | {uav: self._heard[uav]})
        fair = self._play(mechanism, others | {uav: honest} if honest else others)
        uav_gain = was.utility_of(uav) - fair.utility_of(uav)
        station_gain = was.station_utility - fair.station_utility
        rival_gain = was.uav_utility - fair.uav_utility - uav_gain
        if was == fair:
            text = f"{uav}'s misreport changed nothing."
        else:
            told = partial(effect, fine_money if self._facts.rules.flight else money)
            same = "still " * (fair.winner == was.winner)
            text = (
                f"Had {uav} been honest, {fair.winner or 'nobody'} would {same}have been hired. "
                f"The lie {told(uav, uav_gain)}, and {told('the station', station_gain)}."
            )
            if rival := next((w for w in (fair.winner, was.winner) if w and w != uav), None):
                text += f" It {told(rival, rival_gain)}."
        return Lie(
            uav_gain=uav_gain,
            station_gain=station_gain,
            honest_winner=fair.winner,
            rival_gain=rival_gain,
            text=text,
        )

    def _play(self, mechanism: Mechanism, replies: Mapping[str, Reply]) -> _Payoffs:
        facts, request = self._facts, self._facts.request
        for rank, (uav, offer) in enumerate(mechanism.rank(request, replies), start=1):
            if uav in self._refused:
                continue
            truth = self._truth_of(uav) or Claim.of(facts.contracts.craft(uav), offer.travel_s, 0)
            award = Award.model_construct(
                uav=uav,
                rank=rank,
                theta=replies[uav].theta,
                token=request.token,
                expires_s=request.expires_s,
                **asdict(offer),
            )
            travel_s = min(truth.travel_s, facts.rules.service_s)
            bits = request.demand_bits * (1 - travel_s / facts.rules.service_s)
            payment = mechanism.pay(request, award, Service(travel_s, 1.0, bits))
            return _Payoffs(
                uav,
                uav_utility(payment, travel_s, offer.power_w, truth.terms(facts.terms)),
                station_utility(payment, self._capacity_bps(offer.power_w), travel_s, facts.terms),
            )
        return _Payoffs()

    def _capacity_bps(self, power_w: float) -> float:
        if self._curve:
            return self._curve.rate_bps(power_w)
        return self._facts.rules.bandwidth_hz * log2(1 + self._facts.request.gain * power_w)


def agree(one: Reply, other: Reply) -> bool:
    def numbers(reply: Reply) -> dict[str, float]:
        return reply.model_dump(exclude_none=True, exclude={"extra"}) | (reply.extra or {})

    ours, theirs = numbers(one), numbers(other)
    return all(
        key in theirs and isclose(value, theirs[key], rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
        for key, value in ours.items()
    )


def effect(shown: Callable[[float], str], who: str, gain: float) -> str:
    if abs(gain) < _TOLERANCE or shown(gain) == shown(0):
        return f"made no difference to {who}"
    return f"{'gained' if gain > 0 else 'cost'} {who} {shown(abs(gain))}"
