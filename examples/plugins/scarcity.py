"""An operator of your own: what all its UAVs claim, decided together."""

from dataclasses import replace
from types import MappingProxyType

from skylease import Claim, Operator, Tender


class ScarcityPricing(Operator):
    """Marks up its costs as its fleet gets scarce, since a UAV that is hired now is missed later.

    With all but one UAV busy, it adds nearly `markup` times its costs. That grows by `step` after a
    tender that paid, and shrinks by as much after one that it lost.
    """

    options = MappingProxyType({"markup": 1.0, "step": 0.1})

    def __init__(self, *args):
        super().__init__(*args)
        self.markup = self.options["markup"]
        self.payoffs: list[float] = []

    def claims(self, tender: Tender) -> dict[tuple[str, str], Claim]:
        # A UAV that wins one lot loses all the others, so only the sum says how it went.
        if self.payoffs:
            self.markup *= (1 + self.options["step"]) ** (1 if sum(self.payoffs) > 0 else -1)
            self.payoffs.clear()
        free = {uav for uav, _ in tender.truths}
        factor = 1 + self.markup * (1 - len(free) / len(self.uavs))
        return {
            key: replace(
                truth,
                energy_price=truth.energy_price * factor,
                other_cost=truth.other_cost * factor,
            )
            for key, truth in tender.truths.items()
        }

    def learn(self, uav: str, round_id: str, payoff: float) -> None:
        self.payoffs.append(payoff)
