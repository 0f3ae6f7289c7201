"""The paper's two baselines, which dispatch a UAV as soon as an overload begins.

Their power is min{the least that meets the demand, what the battery allows, p_max}. The demand is
the predictor's. The paper's baselines take every user to want the cell's mean rate ρ, which is
what `predictor = "em"` gives.
"""

from skylease_agents.mechanisms.base import Claim, Mechanism, Offer, Service
from skylease_models.market.contract import affordable_power_w
from skylease_protocol.messages.hiring import Award, Reply, Request


class Closest(Mechanism):
    """The nearest UAV goes, sends at the least power that will do, and is paid β a bit.

    There is no contract design, so a UAV goes even if that price does not cover its energy.
    """

    predictive = False

    def bid(self, request: Request, claim: Claim) -> Reply | None:
        if self._too_far(claim.travel_s):
            return None
        affordable_w = affordable_power_w(claim.battery_j, claim.travel_s, claim.terms(self.terms))
        if affordable_w <= 0:
            return None
        return Reply(
            theta=self.theta(request, claim.travel_s),
            travel_s=claim.travel_s,
            power_w=min(request.min_power_w, affordable_w, claim.max_power_w),
        )

    def objection(self, request: Request, reply: Reply) -> str | None:
        if reply.travel_s is None or reply.power_w is None:
            return "it does not disclose its flight time and its power"
        return self._too_far(reply.travel_s) or self._bad_power(reply.power_w, 0.0)

    def score(self, request: Request, reply: Reply) -> float:
        assert reply.travel_s is not None
        return -reply.travel_s

    def offer(self, request: Request, reply: Reply, next_score: float | None) -> Offer:
        assert reply.travel_s is not None
        assert reply.power_w is not None
        bits = request.demand_bits * (1 - reply.travel_s / self.terms.service_s)
        return Offer(reply.travel_s, reply.power_w, self.terms.revenue_per_bit * bits)

    def pay(self, request: Request, award: Award, service: Service) -> float:
        return self.terms.revenue_per_bit * service.delivered_bits


class MaxEnergy(Closest):
    """The same, but the UAV with the fullest battery goes."""

    def bid(self, request: Request, claim: Claim) -> Reply | None:
        reply = super().bid(request, claim)
        return reply and reply.model_copy(update={"battery_j": claim.battery_j})

    def objection(self, request: Request, reply: Reply) -> str | None:
        if reply.battery_j is None:
            return "it does not disclose its battery"
        return super().objection(request, reply)

    def score(self, request: Request, reply: Reply) -> float:
        assert reply.battery_j is not None
        return reply.battery_j
