"""What a UAV would claim if it were honest: its flight, its limits and its costs."""

from bisect import bisect
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import floor, inf

from skylease_agents.mechanisms.base import Claim, terms_of
from skylease_agents.wire.flight import HOUR_S, Operation
from skylease_agents.wire.lots import value_curve
from skylease_agents.wire.trajectory import project
from skylease_models.flight import sortie
from skylease_models.flight.model import FlightModel
from skylease_models.market.contract import Terms, contract_cost, energy_j
from skylease_protocol.fields import Point3
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.world import Rules, UavSetup

_REPLY_WINDOWS_OF_DRIFT = 8
# A contract with no time or battery to spare would be denied at the arbiter's first detour.
_DETOUR_S = 60.0

_ClaimFor = Callable[[float], Claim]


def true_claim(
    course: Telemetry, setup: UavSetup, rules: Rules, request: Request, time_s: float
) -> Claim:
    """For a UAV on this course at this time.

    In a batch it is for the longest contract that it can fly, unless wind makes a shorter better.
    With depots it raises `NoFlightError` if wind or closed airspace rules the sortie out.
    """
    claim_for = partial(claim_of_length, course, setup, rules, request, time_s)
    if not rules.batch:
        return claim_for(None)
    curve, power_w, public = value_curve(request), request.min_power_w, terms_of(rules)
    if not rules.flight:
        return _affordable(claim_for, curve.longest_s, power_w, public)
    longest = _affordable(claim_for, _flyable_s(claim_for, curve.longest_s), power_w, public)
    operation, claims = Operation(setup.craft, setup.position_m, rules), [longest]
    for length_s in _lengths_at_wind_changes_s(operation, longest, request.service_point_m, time_s):
        with suppress(sortie.NoFlightError):
            claims.append(_affordable(claim_for, length_s, power_w, public))

    def surplus(claim: Claim) -> float:
        terms = claim.terms(public)
        return curve.value(claim.travel_s, terms.service_s) - contract_cost(
            claim.travel_s, power_w, terms
        )

    return max(claims, key=surplus)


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


def _flyable_s(claim_for: _ClaimFor, length_s: float) -> float:
    """This length, or else the whole seconds that wind and zones allow, with time for a delay."""

    def is_barred(length_s: float) -> bool:
        try:
            claim_for(length_s + _DETOUR_S)
        except sortie.NoFlightError:
            return True
        return False

    if not is_barred(length_s):
        return length_s
    return float(bisect(range(1, floor(length_s)), False, key=is_barred))


def _affordable(claim_for: _ClaimFor, length_s: float, power_w: float, public: Terms) -> Claim:
    """For this length, or else the whole seconds that the battery allows."""
    claim = claim_for(length_s)
    while length_s > claim.travel_s:
        needed_j = energy_j(claim.travel_s, power_w, claim.terms(public)) + claim.reserve_j
        if needed_j <= claim.battery_j:
            break
        over_s = (needed_j - claim.battery_j) / (claim.hover_w + power_w)
        length_s = float(max(0, min(floor(length_s - over_s), length_s - 1)))
        claim = claim_for(length_s)
    return claim


def _lengths_at_wind_changes_s(
    operation: Operation, longest: Claim, point_m: Point3, time_s: float
) -> Iterator[float]:
    """Those at which the hover, or a leg of the way home, ends just as the wind changes.

    Cost is linear in the length between them, so one of them or the longest is the best.
    """
    model, since_s = operation.model, time_s
    while since_s < time_s + (longest.length_s or 0.0):
        if (change_s := model.wind.next_change_s(since_s)) == inf:
            return
        with suppress(sortie.NoFlightError):
            home = model.homeward(point_m, operation.pad_m, since_s)
            for end_s in (since_s, *(leg.end_s for leg in home)):
                length_s = change_s - (end_s - since_s) - time_s
                if longest.travel_s < length_s < (longest.length_s or 0.0):
                    yield length_s
        since_s = change_s
