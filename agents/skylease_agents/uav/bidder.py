"""A UAV's side of a round, up to the award."""

from dataclasses import dataclass

from skylease_agents.mechanisms.base import Claim, Mechanism
from skylease_agents.strategies import Strategy
from skylease_protocol.messages.hiring import Award, Reply, Request

# How many better-ranked UAVs may time out before an award still finds its bid remembered.
_RANKS_WAITED_FOR = 20


@dataclass(frozen=True, slots=True)
class Bid:
    request: Request
    truth: Claim
    made_s: float


class Bidder:
    def __init__(self, mechanism: Mechanism, strategy: Strategy) -> None:
        self._mechanism = mechanism
        self._strategy = strategy
        self._bids: dict[str, Bid] = {}
        self.token = 0
        """The highest fencing token seen."""

    def is_current(self, offer: Request | Award, now_s: float) -> bool:
        """Whether the station that sent this still holds the channel, as far as a UAV can tell."""
        self.token = max(self.token, offer.token)
        return offer.token == self.token and now_s < offer.expires_s

    def bid(self, round_id: str, request: Request, truth: Claim, now_s: float) -> Reply | None:
        timeouts = self._mechanism.rules.timeouts
        self.forget(before_s=now_s - timeouts.reply_s - _RANKS_WAITED_FOR * timeouts.accept_s)
        if round_id in self._bids or truth.travel_s >= self._mechanism.terms.service_s:
            return None
        if (claim := self._strategy.claim(round_id, request, truth)) is None:
            return None
        if (reply := self._mechanism.bid(request, claim)) is None:
            self._strategy.learn(round_id, 0.0)
            return None
        self._bids[round_id] = Bid(request, truth, now_s)
        return reply

    def take(self, round_id: str, award: Award) -> Request | str:
        """The request that this award is for if the body can serve it, or else why it declines.

        Either way the bid is used up, so a repeated award cannot book the UAV again.
        """
        if (bid := self._bids.pop(round_id, None)) is None:
            return "it has no open bid in this round"
        if (reason := bid.truth.inability(award.power_w, self._mechanism.terms)) is None:
            return bid.request
        self._strategy.learn(round_id, 0.0)
        return reason

    def forget(self, before_s: float) -> None:
        """Count older bids as lost."""
        while self._bids and self._bids[round_id := next(iter(self._bids))].made_s < before_s:
            del self._bids[round_id]
            self._strategy.learn(round_id, 0.0)

    def learn(self, round_id: str, payoff: float) -> None:
        self._strategy.learn(round_id, payoff)
