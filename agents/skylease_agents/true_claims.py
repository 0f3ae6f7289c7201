"""What a UAV would claim if it were honest: its flight, its limits and its costs."""

from bisect import bisect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import floor

from skylease_agents.mechanisms.base import Claim, terms_of
from skylease_agents.wire.flight import HOUR_S, Operation
from skylease_agents.wire.lots import value_curve
from skylease_agents.wire.trajectory import project
from skylease_models.flight import sortie
from skylease_models.flight.model import FlightModel
from skylease_models.market.contract import Terms, energy_j
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.world import Rules, UavSetup

_REPLY_WINDOWS_OF_DRIFT = 8
# A contract that uses the whole battery would be denied at the arbiter's first detour.
_DETOUR_S = 60.0


def true_claim(
    course: Telemetry, setup: UavSetup, rules: Rules, request: Request, time_s: float
) -> Claim:
    """For a UAV on this course at this time. In a batch, it is for the longest contract it can fly.

    With depots it raises `NoFlightError` if wind or closed airspace rules the sortie out.
    """
    claim_for = partial(claim_of_length, course, setup, rules, request, time_s)
    return _longest(claim_for, request, terms_of(rules)) if rules.batch else claim_for(None)


def claim_of_length(
    course: Telemetry,
    setup: UavSetup,
    rules: Rules,
    request: Request,
    time_s: float,
    length_s: float | None,
) -> Claim:
    """The same for a given length, whether or not the battery allows it. None stands for T."""
    craft, point_m = setup.craft, request.service_point_m
    here, contract_s = (
        project(course, craft, time_s),
        rules.service_s if length_s is None else length_s,
    )
    if rules.flight is None:
        flight = FlightModel(craft, setup.skyline).plan(here.position_m, point_m, time_s)
        claim = Claim.of(craft, flight.duration_s, here.battery_j)
        if length_s is None:
            return claim
        return replace(
            claim, other_cost=rules.cost_per_hour(craft) * length_s / HOUR_S, length_s=length_s
        )
    operation = Operation(craft, setup.position_m, rules)
    legs, travel_s, cost = operation.estimate(here.position_m, point_m, time_s, contract_s)
    outbound_j, service_j, return_j = map(sortie.energy_j, legs)
    # A UAV in the air flies on until it has the award and a clearance, and must then fly back.
    # That takes battery. It is paid for as a detour, so `other_cost` takes it out of the price.
    if here.position_m != setup.position_m:
        return_j += craft.hover_w * _REPLY_WINDOWS_OF_DRIFT * rules.timeouts.reply_s
    return replace(
        Claim.of(craft, travel_s, here.battery_j),
        hover_w=service_j / (contract_s - travel_s) if service_j else craft.hover_w,
        propulsion_w=outbound_j / travel_s if travel_s else craft.propulsion_w,
        return_j=return_j,
        reserve_j=operation.reserve_j + (craft.hover_w * _DETOUR_S if rules.batch else 0.0),
        other_cost=cost - craft.energy_price * (outbound_j + service_j + return_j),
        length_s=length_s,
    )


def _longest(claim_for: Callable[[float], Claim], request: Request, public: Terms) -> Claim:
    """The lot's own length, or else the whole seconds that wind, zones and the battery allow."""

    def is_barred(length_s: float) -> bool:
        try:
            claim_for(length_s)
        except sortie.NoFlightError:
            return True
        return False

    length_s, power_w = value_curve(request).longest_s, request.min_power_w
    try:
        claim = claim_for(length_s)
    except sortie.NoFlightError:
        length_s = float(bisect(range(1, floor(length_s)), False, key=is_barred))
        claim = claim_for(length_s)
    while length_s > claim.travel_s:
        needed_j = energy_j(claim.travel_s, power_w, claim.terms(public)) + claim.reserve_j
        if needed_j <= claim.battery_j:
            break
        over_s = (needed_j - claim.battery_j) / (claim.hover_w + power_w)
        length_s = float(max(0, min(floor(length_s - over_s), length_s - 1)))
        claim = claim_for(length_s)
    return claim
