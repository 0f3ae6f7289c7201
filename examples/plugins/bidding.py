"""A strategy of your own: what a UAV claims about itself."""

from dataclasses import replace

from skylease_agents import Claim, Strategy
from skylease_protocol import Request


class Markup(Strategy):
    """Overstates its costs: by more after a gain, and by less after a defeat."""

    markup = 0.2

    def claim(self, round_id: str, request: Request, truth: Claim) -> Claim | None:
        factor = 1 + self.markup
        return replace(
            truth, energy_price=truth.energy_price * factor, other_cost=truth.other_cost * factor
        )

    def learn(self, round_id: str, payoff: float) -> None:
        self.markup *= 1.5 if payoff > 0 else 0.8
