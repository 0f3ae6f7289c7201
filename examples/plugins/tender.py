"""A mechanism of your own: what a UAV says, who wins, and on what terms."""

from skylease_agents import Claim, Mechanism, Offer
from skylease_protocol import Reply, Request


class LowestPrice(Mechanism):
    """A sealed tender, for service at the least power that carries the demand.

    The cheapest UAV is paid what it asked, so it gains by asking more. `skylease audit` shows that.
    """

    def bid(self, request: Request, claim: Claim) -> Reply | None:
        if claim.travel_s > request.kappa * self.rules.service_s:
            return None
        serving_s = self.rules.service_s - claim.travel_s
        energy_j = claim.propulsion_w * claim.travel_s
        energy_j += (claim.hover_w + request.min_power_w) * serving_s
        energy_j += claim.return_j  # Like reserve_j and other_cost, it is 0 without depots.
        usable_j = claim.battery_j - claim.reserve_j
        if energy_j > usable_j or request.min_power_w > claim.max_power_w:
            return None
        return Reply(
            theta=self.theta(request, claim.travel_s),
            travel_s=claim.travel_s,
            price=claim.energy_price * energy_j + claim.other_cost,
        )

    def objection(self, request: Request, reply: Reply) -> str | None:
        """Anyone on the bus can send a reply, so check each field that the other methods use."""
        if reply.travel_s is None or reply.price is None:
            return "it does not name a flight time and a price"
        if reply.price > self.rules.revenue_per_bit * request.demand_bits * 2:
            return "it asks for over twice what the users pay"
        return None

    def score(self, request: Request, reply: Reply) -> float:
        assert reply.price is not None
        return -reply.price

    def offer(self, request: Request, reply: Reply, next_score: float | None) -> Offer:
        assert reply.travel_s is not None
        assert reply.price is not None
        return Offer(reply.travel_s, request.min_power_w, payment=reply.price)
