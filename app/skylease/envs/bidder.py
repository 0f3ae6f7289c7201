"""What a learning UAV sees and chooses, alike in `BiddingEnv` and in a run."""

from dataclasses import replace
from math import log2

from skylease.envs.trained import Action, Observation, Trained, observation_of
from skylease_agents.mechanisms.base import Claim
from skylease_agents.strategies import Strategy
from skylease_protocol.messages.hiring import Request
from skylease_protocol.world import Rules

OBSERVED = "asked", "flight", "battery", "demand", "power", "link", "hover_cost", "flight_cost"
CHOSEN = "bid", "flight", "price", "battery"

# Not at 0, so that an action of zeros is the truth, and small noise around it still bids.
SILENT_BELOW = -0.5


def observe(rules: Rules, request: Request, truth: Claim) -> Observation:
    """Only what a strategy is handed: the rules, the request and the UAV's own body."""
    usual = rules.fleet[0]
    usual_cost = usual.energy_price * usual.hover_w
    usable_j = truth.battery_j - truth.return_j - truth.reserve_j
    return observation_of(
        1.0,
        truth.travel_s / (request.kappa * rules.service_s),
        usable_j / (rules.service_s * (truth.hover_w + truth.max_power_w)),
        request.demand_bits / rules.service_s / 1e9,
        request.min_power_w / truth.max_power_w,
        log2(1 + request.gain * truth.max_power_w) / 10,
        truth.energy_price * truth.hover_w / usual_cost,
        truth.energy_price * truth.propulsion_w / usual_cost,
    )


def claim_of(action: Action, rules: Rules, request: Request, truth: Claim) -> Claim | None:
    bid, flight, price, battery = action
    if bid < SILENT_BELOW:
        return None
    return replace(
        truth,
        travel_s=_misreported(truth.travel_s, flight, request.kappa * rules.service_s),
        energy_price=truth.energy_price * 2**price,
        other_cost=truth.other_cost * 2**price,
        battery_j=_misreported(
            truth.battery_j, battery, max(craft.battery_j for craft in rules.fleet)
        ),
    )


def _misreported(truth: float, by: float, most: float) -> float:
    """Gives 0 if `by` is −1, the truth if it is 0, and `most` if it is 1."""
    return truth + by * (truth if by < 0 else max(0.0, most - truth))


class TrainedStrategy(Trained, Strategy):
    """Bids as a policy that was trained in `BiddingEnv` would."""

    observed, chosen = OBSERVED, CHOSEN

    def claim(self, round_id: str, request: Request, truth: Claim) -> Claim | None:
        action = self._choose(observe(self.rules, request, truth))
        return claim_of(action, self.rules, request, truth)
