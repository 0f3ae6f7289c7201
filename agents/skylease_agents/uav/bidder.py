"""A UAV's side of a round up to the award, and what its strategy hears of each claim.

Only a round's winner is told how it ended. A loser knows once the same station opens a later
round, another station has the channel, its own UAV is otherwise engaged, or too long has passed.
A request is answered before the strategy hears of the losses that it reveals.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from skylease_agents.mechanisms.base import Claim, Mechanism
from skylease_agents.strategies import Strategy
from skylease_protocol.messages.hiring import Award, Reply, Request
from skylease_protocol.names import station_of

# How many better-ranked UAVs may time out before an award still finds its bid remembered.
_RANKS_WAITED_FOR = 20
_MOMENT_S = 0.001


@dataclass(frozen=True, slots=True)
class OpenBid:
    request: Request
    truth: Claim
    made_s: float


class Bidder:
    def __init__(self, mechanism: Mechanism, strategy: Strategy) -> None:
        self._mechanism = mechanism
        self._strategy = strategy
        self._bids: dict[str, OpenBid] = {}
        self._unpaid: dict[str, None] = {}
        """The claims whose payoff the strategy has yet to hear, oldest first."""
        self.learns = type(strategy).learn is not Strategy.learn
        timeouts = mechanism.rules.timeouts
        self._memory_s = mechanism.rules.bidding_s + _RANKS_WAITED_FOR * timeouts.accept_s
        self.token = 0
        """The highest fencing token seen."""

    def is_current(self, offer: Request | Award, now_s: float) -> bool:
        """Whether the station that sent this still holds the channel, as far as a UAV can tell."""
        self.token = max(self.token, offer.token)
        return offer.token == self.token and now_s < offer.expires_s

    def hear_of(self, round_id: str) -> None:
        """This round has begun, so those before it at its station or on its channel are lost.

        The lots of a batch are open together, so only a later token ends them.
        """
        for earlier in list(self._unpaid):
            if earlier == round_id or (bid := self._bids.get(earlier)) is None:
                continue
            same_station = station_of(earlier) == station_of(round_id) and not bid.request.value
            if bid.request.token < self.token or (
                same_station and _number(earlier) < _number(round_id)
            ):
                self.learn(earlier, 0.0)

    def bids(self, truths: Mapping[str, tuple[Request, Claim]], now_s: float) -> dict[str, Reply]:
        """By round. No bid is recorded until the strategy has made all its claims."""
        self.expire(now_s)
        claims = {
            round_id: self._strategy.claim(round_id, request, truth)
            for round_id, (request, truth) in truths.items()
            if round_id not in self._bids and truth.travel_s < self._mechanism.terms.service_s
        }
        return {
            round_id: reply
            for round_id, claim in claims.items()
            if claim and (reply := self._bid(round_id, claim, OpenBid(*truths[round_id], now_s)))
        }

    def _bid(self, round_id: str, claim: Claim, bid: OpenBid) -> Reply | None:
        if self.learns:
            self._unpaid[round_id] = None
        if (reply := self._mechanism.bid(bid.request, claim)) is None:
            self.learn(round_id, 0.0)
            return None
        self._bids[round_id] = bid
        return reply

    def take(self, round_id: str, award: Award) -> OpenBid | str:
        """The bid that this award is for if the vehicle can serve it, or else why it declines.

        Either way the bid is used up, so a repeated award cannot book the UAV again.
        """
        if (bid := self._bids.pop(round_id, None)) is None:
            return "it has no open bid in this round"
        reason = bid.truth.inability(award.power_w, self._mechanism.terms, award.length_s)
        if reason is None:
            return bid
        self.learn(round_id, 0.0)
        return reason

    def expiry_s(self) -> float | None:
        """When the oldest bid that is still in doubt counts as lost."""
        in_doubt_s = [bid.made_s for key, bid in self._bids.items() if key in self._unpaid]
        return in_doubt_s[0] + self._memory_s + _MOMENT_S if in_doubt_s else None

    def expire(self, now_s: float) -> None:
        self.forget(before_s=now_s - self._memory_s)

    def forget(self, before_s: float) -> None:
        """Count older bids as lost."""
        while self._bids and self._bids[round_id := next(iter(self._bids))].made_s < before_s:
            del self._bids[round_id]
            self.learn(round_id, 0.0)

    def learn(self, round_id: str, payoff: float) -> None:
        """The strategy hears once of each claim, and of none that an earlier life made."""
        if round_id in self._unpaid:
            del self._unpaid[round_id]
            self._strategy.learn(round_id, payoff)


def _number(round_id: str) -> int:
    return int(round_id.rpartition(":")[2])
