"""One lot of a batch auction: its bids, its price and its settlement.

A bid's score is its surplus: the value, less the station's reserve, less the price. Who wins, and
each winner's score to beat, depend on all the lots. `station.auctioneer` works those out.
"""

from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import Any

from skylease_agents.mechanisms.base import Claim, Mechanism, Offer, Service
from skylease_agents.mechanisms.second_score import least_offered_power_w
from skylease_agents.wire.lots import value_curve
from skylease_models.market.contract import contract_cost
from skylease_protocol.messages.hiring import Award, Reply, Request
from skylease_protocol.world import Rules


class BatchAuction(Mechanism):
    options: Mapping[str, Any] = MappingProxyType({"by_operator": True})
    """Without `by_operator`, each UAV is paid as if it were an operator, and lying can pay."""

    @classmethod
    def check_rules(cls, rules: Rules) -> None:
        if rules.batch is None:
            raise ValueError('only the built-in "batch" is held in batches, and no subclass of it')

    def bid(self, request: Request, claim: Claim) -> Reply | None:
        power_w, length_s = request.min_power_w, claim.length_s
        if not length_s or self._too_far(claim.travel_s) or power_w > claim.max_power_w:
            return None
        reply = Reply(
            theta=self.theta(request, claim.travel_s),
            travel_s=claim.travel_s,
            length_s=length_s,
            price=max(0.0, contract_cost(claim.travel_s, power_w, claim.terms(self.terms))),
        )
        return None if self.objection(request, reply) else reply

    def objection(self, request: Request, reply: Reply) -> str | None:
        [verdict] = self.assess(request, [reply])
        return verdict if isinstance(verdict, str) else None

    def assess(self, request: Request, replies: Iterable[Reply]) -> Iterator[float | str]:
        """Each reply's score, or why it is not valid. A holder has thousands to get through."""
        curve, reserve = value_curve(request), self.reserve(request)
        longest_s, farthest_s = curve.longest_s, self.terms.max_travel_s
        for reply in replies:
            travel_s, length_s, price = reply.travel_s, reply.length_s, reply.price
            if travel_s is None or length_s is None or price is None:
                yield "it does not bid a flight time, a length and a price"
            elif price < 0:
                yield "its price is negative"
            elif length_s > longest_s:
                yield f"a length of {length_s:,.0f} s is over the lot's {longest_s:,.0f} s"
            elif travel_s > farthest_s and (too_far := self._too_far(travel_s)):
                yield too_far
            elif (score := curve.value(travel_s, length_s) - reserve - price) <= 0:
                yield f"its price is {-score:,.2f} over what the station would pay"
            else:
                yield score

    def score(self, request: Request, reply: Reply) -> float:
        assert reply.price is not None
        return self.value(request, reply) - self.reserve(request) - reply.price

    def offer(self, request: Request, reply: Reply, next_score: float | None) -> Offer:
        assert reply.travel_s is not None
        to_beat = next_score or 0.0
        payment = self.value(request, reply) - self.reserve(request) - to_beat
        return Offer(reply.travel_s, request.min_power_w, payment, to_beat)

    def pay(self, request: Request, award: Award, service: Service) -> float:
        """Any shortfall from the bid is deducted. An arrival after κT counts as none."""
        assert award.length_s is not None
        if service.travel_s is None and service.recalled:
            return 0.0
        got = 0.0
        if service.travel_s is not None and not self._too_far(service.travel_s):
            end_s = service.travel_s + service.share * (award.length_s - service.travel_s)
            got = value_curve(request).value(service.travel_s, end_s)
        return award.payment - max(0.0, self.value(request, award) - got)

    def value(self, request: Request, bid: Reply | Award) -> float:
        """What the station announced for a bid. It never pays more."""
        assert bid.travel_s is not None
        assert bid.length_s is not None
        return value_curve(request).value(bid.travel_s, bid.length_s)

    def reserve(self, request: Request) -> float:
        """It is a share of the value of a prompt service of length T, so no bid can move it."""
        assert self.rules.batch is not None
        prompt = value_curve(request).value(0.0, self.rules.service_s)
        return self.rules.batch.reserve_share * prompt

    def sizing_power_w(self) -> float:
        """Every lot is served at this power."""
        return least_offered_power_w(self) or super().sizing_power_w()

    def operator_of(self, uav: str) -> str:
        return self.rules.operator_of(uav) if self.options["by_operator"] else uav
