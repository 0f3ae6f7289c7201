"""In a run with depots: what the arbiter did with each award, and how the sortie was paid for."""

from collections.abc import Iterator
from contextlib import suppress
from math import dist

from skylease_agents.wire.flight import Operation, legs_of
from skylease_models.flight.deconfliction import cruise_level_m
from skylease_models.flight.sortie import Legs, NoFlightError, position_m
from skylease_orchestrator import units
from skylease_orchestrator.analysis.contracts import ContractRow
from skylease_orchestrator.analysis.explain.facts import RoundFacts
from skylease_protocol.messages.flight import Clearance, Denial, Intent
from skylease_protocol.messages.service import Progress

_MOMENT_S, _SAME_PLACE_M, _ROUNDING = 1e-6, 0.5, 1e-7


def clearance_lines(facts: RoundFacts) -> list[str]:
    """Of each UAV's last intent to serve, and its last to go home early."""
    intents = {(e.message.sender, intent.goal): intent for e, intent in facts.all(Intent)}
    answers: dict[tuple[str, int], Clearance | Denial] = {
        (entry.message.to, answer.number): answer
        for entry, answer in [*facts.all(Clearance), *facts.all(Denial)]
        if isinstance(answer, Clearance | Denial)
    }
    lines = []
    for (uav, goal), intent in intents.items():
        what = "its sortie" if goal == "serve" else "an early way home"
        match answers.get((uav, intent.number)):
            case _ if goal not in ("serve", "home"):
                pass
            case Denial(reason=reason):
                lines.append(f"{uav} was denied a clearance for {what}: {reason}.")
            case Clearance(legs=(*_, last)) as clearance:
                landing = f"to land at {units.seconds(last.end_s)}"
                changes = _changes(facts, intent, clearance)
                lines.append(f"{uav} was cleared for {what}, {landing}.{changes}")
            case _:
                lines.append(f"{uav} asked for a clearance for {what}, and had no answer.")
    return lines


def pay_terms(facts: RoundFacts, contract: ContractRow) -> str | None:
    """None if the station settled without a report of the sortie's cost."""
    reports = [r for e, r in facts.all(Progress) if e.message.sender == contract.uav]
    cost, planned = (reports[-1].cost, reports[-1].planned_cost) if reports else (None, None)
    if cost is None or planned is None or contract.status == "lost":
        return None
    if contract.status == "recalled":
        terms = f" A recalled UAV is paid at least what its sortie cost, here {units.money(cost)}."
        if facts.rules.recall_pay == "whole" and contract.delay_s is not None:
            terms += " Having arrived, it also keeps any profit of the contract served in full."
        return terms
    terms = f" The sortie cost {units.money(cost)}, with its way home and its time in the air."
    if cost - planned > _ROUNDING * abs(planned):
        terms += (
            f" The pay includes the {units.fine_money(cost - planned)} by which its clearance "
            "made it dearer than when it bid."
        )
    return terms


def _changes(facts: RoundFacts, intent: Intent, clearance: Clearance) -> str:
    """How a sortie differs from the one that empty air would have allowed."""
    service, point_m, legs = clearance.service, intent.service_point_m, legs_of(clearance.legs)
    if service is None or point_m is None:
        return ""
    start_m, place_m = position_m(legs, intent.from_s), position_m(legs, service.arrives_s)
    ends_s, pad_m = service.start_s + (intent.length_s or facts.rules.service_s), intent.pad_m
    model = Operation(facts.rules.fleet[intent.craft], pad_m, facts.rules).model
    changes = []
    if (moved_m := dist(place_m, point_m)) > _SAME_PLACE_M:
        changes.append(f"moved its hover by {moved_m:,.0f} m")
    outbound = [x for x in legs if intent.from_s - _MOMENT_S < x.start_s < service.arrives_s]
    homeward = [x for x in legs if x.start_s > ends_s - _MOMENT_S]
    with suppress(NoFlightError):
        changes += _detours(outbound, model.outbound(start_m, pad_m, place_m, intent.from_s), "out")
    with suppress(NoFlightError):
        changes += _detours(homeward, model.homeward(place_m, pad_m, ends_s), "home")
    if not changes:
        return " The arbiter changed nothing."
    return f" To keep it clear of other UAVs, the arbiter {units.listing(changes)}."


def _detours(cleared: Legs, plain: Legs, way: str) -> Iterator[str]:
    if wait_s := sum(x.end_s - x.start_s for x in cleared if x.phase in ("ground", "hover")):
        yield f"had it wait {units.seconds(wait_s)} before the way {way}"
    level_m, usual_m = cruise_level_m(cleared), cruise_level_m(plain)
    if level_m is not None and usual_m is not None and abs(level_m - usual_m) > _SAME_PLACE_M:
        yield f"sent it {way} at a level of {level_m:,.0f} m instead of {usual_m:,.0f} m"
