"""The pay for a contract that the station cuts short, under `recall_pay = "whole"`.

Pro rata pay can leave a UAV short of what its flight cost. Here it is paid what the whole contract
would have paid, less the energy that the recall saves it. Its payoff is then what it would have
been without the recall, so the chance of one gives it no reason to change its bid.
"""

from dataclasses import replace

from skylease_agents.mechanisms.base import Mechanism, Service
from skylease_models.flight.model import FlightModel
from skylease_protocol.messages.hiring import Award, Request


def recall_payment(
    mechanism: Mechanism, request: Request, award: Award, service: Service, elapsed_s: float
) -> float:
    """The station cannot tell one craft from another, so it pays enough for any of them."""
    rules, earned = mechanism.rules, mechanism.pay(request, award, service)
    fleet = [(craft.energy_price, FlightModel(craft).power) for craft in rules.fleet]
    if service.travel_s is None:
        flying = max(price * power.propulsion_w for price, power in fleet)
        return max(earned, flying * min(elapsed_s, mechanism.terms.max_travel_s))
    left_s = rules.service_s - elapsed_s
    bits = service.delivered_bits + request.demand_bits * left_s / rules.service_s
    whole = replace(service, share=1.0, delivered_bits=bits, recalled=False)
    serving = min(price * power.serving_w(award.power_w) for price, power in fleet)
    return max(earned, mechanism.pay(request, award, whole) - serving * left_s)
