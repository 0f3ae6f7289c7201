"""What a station pays: the mechanism's amount, and more for a recall or a detour.

Pro rata pay can leave a recalled UAV short of what its flight cost. Under `recall_pay = "whole"` it
is paid what the whole contract would have paid, less what the recall saves it. Its payoff is then
what it would have been without the recall, so the chance of one gives it no reason to change its
bid. With depots, a recalled UAV is always paid at least its cost, and any other is paid for what
the arbiter's waits and detours added. In a batch, no pay passes the value of the bid.
"""

from dataclasses import replace
from typing import NamedTuple

from skylease_agents.mechanisms.base import Mechanism, Service
from skylease_agents.mechanisms.batch import BatchAuction
from skylease_agents.wire.flight import HOUR_S
from skylease_models.flight.model import FlightModel
from skylease_protocol.messages.hiring import Award, Request


class SortieCosts(NamedTuple):
    """They come from the vehicle and the arbiter, and not from the bid."""

    actual: float
    planned: float


def payment_for(
    mechanism: Mechanism,
    request: Request,
    award: Award,
    service: Service,
    elapsed_s: float,
    costs: SortieCosts | None = None,
) -> float:
    payment = _uncapped(mechanism, request, award, service, elapsed_s, costs)
    return (
        min(payment, mechanism.value(request, award))
        if isinstance(mechanism, BatchAuction)
        else payment
    )


def _uncapped(
    mechanism: Mechanism,
    request: Request,
    award: Award,
    service: Service,
    elapsed_s: float,
    costs: SortieCosts | None,
) -> float:
    rules, earned = mechanism.rules, mechanism.pay(request, award, service)
    left_s = (award.length_s or rules.service_s) - elapsed_s
    made_whole = service.recalled and rules.recall_pay == "whole"

    def in_full() -> float:
        bits = service.delivered_bits + request.demand_bits * left_s / rules.service_s
        whole = replace(service, share=1.0, delivered_bits=bits, recalled=False)
        return mechanism.pay(request, award, whole)

    if rules.flight and costs:
        if not service.recalled:
            return earned + max(0.0, costs.actual - costs.planned)
        payoff = in_full() - costs.planned if made_whole and service.travel_s is not None else 0.0
        return max(earned, costs.actual + max(0.0, payoff))
    if not made_whole:
        return earned
    # The station cannot tell one craft from another, so it pays enough for any of them.
    fleet = [
        (c.energy_price, FlightModel(c).power, rules.cost_per_hour(c) / HOUR_S) for c in rules.fleet
    ]
    if service.travel_s is None:
        flying = max(price * power.propulsion_w + time for price, power, time in fleet)
        return max(earned, flying * min(elapsed_s, mechanism.terms.max_travel_s))
    serving = min(price * power.serving_w(award.power_w) + time for price, power, time in fleet)
    return max(earned, in_full() - serving * left_s)
