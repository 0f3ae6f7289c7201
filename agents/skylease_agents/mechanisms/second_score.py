"""A second-score auction with verified arrival.

The winner is paid the value of the service that the station observes, less the next best score.
Its own bid appears nowhere in that payment, and so decides only whether it wins. It wants to win
exactly when its true score is the best, and bidding the truth does that. This assumes that rivals
honour their bids: one that declines lets a lower score win.
"""

from skylease_agents.mechanisms.base import Claim, Mechanism, Offer, Service
from skylease_agents.wire.capacity import announced_curve
from skylease_models.market.auction import Valuation, efficient_power_w
from skylease_models.market.contract import affordable_power_w, contract_cost
from skylease_protocol.messages.hiring import Award, Reply, Request


class SecondScore(Mechanism):
    _latest: tuple[Request, Valuation] | None = None

    def bid(self, request: Request, claim: Claim) -> Reply | None:
        if self._too_far(claim.travel_s):
            return None
        own = claim.terms(self.terms)
        limit_w = min(claim.max_power_w, affordable_power_w(claim.battery_j, claim.travel_s, own))
        if limit_w < request.min_power_w:
            return None
        valuation = self._valuation(request)
        power_w = valuation.best_power_w(claim.energy_price, request.min_power_w, limit_w)
        reply = Reply(
            theta=self.theta(request, claim.travel_s),
            travel_s=claim.travel_s,
            power_w=power_w,
            price=contract_cost(claim.travel_s, power_w, own),
        )
        return reply if self.score(request, reply) >= self.rules.reserve else None

    def objection(self, request: Request, reply: Reply) -> str | None:
        if reply.travel_s is None or reply.power_w is None or reply.price is None:
            return "it does not bid a flight time, a power and a price"
        if (score := self.score(request, reply)) < self.rules.reserve:
            return f"its score of {score:,.2f} is under the reserve of {self.rules.reserve:,.2f}"
        return self._too_far(reply.travel_s) or self._bad_power(reply.power_w, request.min_power_w)

    def score(self, request: Request, reply: Reply) -> float:
        travel_s, power_w, price = _parts(reply)
        return self._valuation(request).value(travel_s, power_w) - price

    def offer(self, request: Request, reply: Reply, next_score: float | None) -> Offer:
        travel_s, power_w, _ = _parts(reply)
        to_beat = self.rules.reserve if next_score is None else next_score
        value = self._valuation(request).value(travel_s, power_w)
        return Offer(travel_s, power_w, value - to_beat, to_beat)

    def pay(self, request: Request, award: Award, service: Service) -> float:
        if service.travel_s is None and service.recalled:
            return 0.0
        if service.travel_s is None or self._too_far(service.travel_s):
            return -self.rules.penalty
        assert award.score_to_beat is not None
        value = self._valuation(request).value(service.travel_s, award.power_w)
        return (value - award.score_to_beat) * service.share

    def sizing_power_w(self) -> float:
        """A part sized for more would be served at just its predicted rate, with none to spare."""
        return least_offered_power_w(self) or super().sizing_power_w()

    def _valuation(self, request: Request) -> Valuation:
        if self._latest is None or self._latest[0] is not request:
            bandwidth_hz, capacity = self.rules.bandwidth_hz, announced_curve(request)
            self._latest = request, Valuation(bandwidth_hz, request.gain, self.terms, capacity)
        return self._latest[1]


def least_offered_power_w(mechanism: Mechanism) -> float:
    """The least power that a UAV of the fleet would offer of its own accord."""
    rules, terms = mechanism.rules, mechanism.terms
    return min(
        min(craft.max_power_w, efficient_power_w(rules.bandwidth_hz, craft.energy_price, terms))
        for craft in rules.fleet
    )


def _parts(reply: Reply) -> tuple[float, float, float]:
    assert reply.travel_s is not None
    assert reply.power_w is not None
    assert reply.price is not None
    return reply.travel_s, reply.power_w, reply.price
