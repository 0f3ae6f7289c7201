"""Why each UAV that did not reply stayed silent, from what it told observers."""

from math import inf
from typing import Any

from skylease_agents.mechanisms.base import Claim
from skylease_agents.mechanisms.batch import BatchAuction
from skylease_agents.wire.flight import Operation
from skylease_agents.wire.lots import value_curve
from skylease_agents.wire.trajectory import course_end_s, project
from skylease_models.flight.sortie import IN_THE_AIR, NoFlightError
from skylease_models.market.contract import contract_cost, energy_j
from skylease_orchestrator import units
from skylease_orchestrator.analysis.explain.facts import RoundFacts, Sighting
from skylease_orchestrator.analysis.explain.missing import missing_reply, refusal_of
from skylease_orchestrator.analysis.explain.model import Reason, Silence
from skylease_orchestrator.analysis.explain.obstacles import engagement, grounding, inability
from skylease_orchestrator.analysis.explain.withholding import held_back_by_operator
from skylease_orchestrator.trace import lookup, queries
from skylease_protocol.messages.flight import Intent
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.service import Settle
from skylease_protocol.messages.session import Ready
from skylease_protocol.names import Role, role_of

_NETWORK_FAULTS = {
    "loss": "never heard the request, which the network lost",
    "partition": "never heard the request, being cut off by a partition",
    "crash": "never heard the request, since the bus was down",
}
_DELAYS = "delay", "reorder", "pause"


def silences(facts: RoundFacts) -> list[Silence]:
    """Every UAV that was in the run and sent no reply, the nearest first."""
    if not facts.is_broadcast:
        return []
    faults, found = facts.faults(facts.asked), []
    for uav in facts.trace.senders():
        is_silent = role_of(uav) is Role.UAV and uav not in facts.replies
        if is_silent and queries.is_present(facts.trace, uav, before=facts.asked.seq):
            seen = facts.sighting(uav, facts.asked)
            reason, why = _explain(facts, uav, seen, faults.get(uav))
            travel_s = seen.truth.travel_s if seen and isinstance(seen.truth, Claim) else None
            found.append(Silence(uav=uav, reason=reason, travel_s=travel_s, text=f"{uav} {why}."))
    return sorted(found, key=lambda each: inf if each.travel_s is None else each.travel_s)


def _explain(
    facts: RoundFacts, uav: str, seen: Sighting | None, fault: str | None
) -> tuple[Reason, str]:
    if refusal := refusal_of(facts, uav):
        return "refused", refusal
    if outage := facts.outage(uav, facts.asked.time_s):
        return "down", f"was {outage}"
    if seen and (unavailable := _unavailable(facts, uav, seen)):
        return unavailable
    if fault in _NETWORK_FAULTS:
        return "message_lost", _NETWORK_FAULTS[fault]
    truth = seen.truth if seen and isinstance(seen.truth, Claim) else None
    if truth and (unable := _unable(facts, uav, truth)):
        return unable
    return _unexplained(facts, uav, truth, fault)


def _unexplained(
    facts: RoundFacts, uav: str, truth: Claim | None, fault: str | None
) -> tuple[Reason, str]:
    """For a UAV that nothing in its own situation kept from bidding."""
    away = f"was free and {units.seconds(truth.travel_s)} away" if truth else "was free"
    if held_back := held_back_by_operator(facts, uav, away):
        return held_back
    if facts.auction and uav in facts.auction.sent:
        return "unknown", f"{away}, and chose to bid only for other lots"
    if back_s := _restart_s(facts, uav):
        return "down", f"seems to have been down: it next spoke on restarting, at {back_s:,.0f} s"
    if missing := missing_reply(facts, uav):
        return missing
    if fault in _DELAYS:
        return "unknown", "heard the request late, perhaps after it was void or the UAV was hired"
    if truth is None:
        return "unknown", "tells observers nothing, so the trace cannot say why"
    if facts.mechanism is None:
        return "unknown", f"{away}; only the mechanism's own code could say more"
    return "unknown", f"{away} and able to bid: its strategy held back, or it was not listening"


def _unavailable(facts: RoundFacts, uav: str, seen: Sighting) -> tuple[Reason, str] | None:
    course, truth, limit_s = seen.course, seen.truth, facts.terms.max_travel_s
    since = units.seconds(course.at_s)
    if _is_stale(facts, uav, seen):
        return "down", f"seems to have been down: it last told observers anything at {since}"
    if facts.rules.flight and course.at_s > facts.asked.time_s + facts.rules.timeouts.reply_s:
        return "down", f"had restarted, and did not count on being back on its pad until {since}"
    if reason := engagement(course):
        return reason, _engaged(facts, uav, seen, reason)
    if isinstance(truth, NoFlightError):
        return grounding(truth), f"could not fly: {truth}"
    if truth.travel_s > limit_s:
        flight = units.seconds(truth.travel_s) + _launch_and_climb(facts, uav, course)
        return (
            "too_far",
            f"was too far: a flight of {flight}, and the limit is {units.seconds(limit_s)}",
        )
    if facts.rules.flight and _awaits_the_arbiter(facts, uav):
        return "no_clearance", "was waiting for a clearance, and does not bid until it has one"
    return None


def _is_stale(facts: RoundFacts, uav: str, seen: Sighting) -> bool:
    """Whether a working UAV would long since have reported the end of this course."""
    course, rules = seen.course, facts.rules
    settle = seen.round and facts.trace.latest(Settle, round=seen.round, upto=facts.asked.seq)
    has_contract = engagement(course) == "busy"
    if course.state == "recharging" or course.arrives_s is not None:
        end_s = course_end_s(course, facts.contracts.craft(uav))
    else:
        end_s = course.at_s + rules.longest_s if has_contract else inf
    given_up = has_contract and isinstance(settle, Settle) and settle.status == "lost"
    return given_up or facts.asked.time_s > end_s + rules.timeouts.patience_s


def _engaged(facts: RoundFacts, uav: str, seen: Sighting, reason: Reason) -> str:
    course = seen.course
    until = "" if course.arrives_s is None else f" until {units.seconds(course.arrives_s)}"
    if reason == "busy":
        doing = "flying to" if course.state == "flying" else "serving"
        return f"was busy, {doing} its contract" + f" of {seen.round}" * bool(seen.round)
    if reason == "swapping":
        return f"was swapping its battery{until}"
    here = project(course, facts.contracts.craft(uav), facts.asked.message.sent_s)
    if reason == "waiting_for_charger":
        return f"was waiting for a charger{until}, with {units.joules(here.battery_j)} left"
    return f"was recharging{until}, and had reached {units.joules(here.battery_j)}"


def _launch_and_climb(facts: RoundFacts, uav: str, course: Telemetry) -> str:
    if facts.rules.flight is None or course.phase in IN_THE_AIR:
        return ""
    setup, point_m = facts.contracts.setup(uav), facts.request.service_point_m
    model, pad_m = Operation(setup.craft, setup.position_m, facts.rules).model, setup.position_m
    legs = model.outbound(pad_m, pad_m, point_m, facts.asked.message.sent_s)
    launch_s = sum(leg.end_s - leg.start_s for leg in legs if leg.phase == "launch")
    climb_s = sum(leg.end_s - leg.start_s for leg in legs if leg.end_m[2] > leg.start_m[2])
    return f" ({units.seconds(launch_s)} of it to launch and {units.seconds(climb_s)} to climb)"


def _awaits_the_arbiter(facts: RoundFacts, uav: str) -> bool:
    """A UAV commits when it stops waiting, and a restart ends the wait too."""
    said = lookup.latest_of_each(
        facts.trace, [uav], "intent", "commit", "ready", upto=facts.asked.seq
    )
    last = facts.trace.entry(max(said, default=0))
    return (
        last is not None and isinstance(body := last.message.body, Intent) and body.goal != "quote"
    )


def _unable(facts: RoundFacts, uav: str, truth: Claim) -> tuple[Reason, str] | None:
    mechanism, request, longest = facts.mechanism, facts.request, None
    if facts.auction:
        seen = facts.sighting(uav, facts.asked, length_s=value_curve(request).longest_s)
        longest = seen.truth if seen and isinstance(seen.truth, Claim) else None
    if mechanism is None or not (reason := inability(mechanism, request, truth, longest)):
        return None
    if reason == "power_limit":
        return reason, f"would have needed more than its {units.watts(truth.max_power_w)}"
    if reason == "unknown":
        return reason, "was in reach, but the mechanism gives it no bid to make"
    if isinstance(mechanism, BatchAuction):
        return reason, _unprofitable(mechanism, request, truth, longest, reason)
    least = truth.travel_s, facts.request.min_power_w, truth.terms(facts.terms)
    if reason == "low_battery":
        why = f"had too little battery: {units.joules(truth.battery_j)}"
        if facts.rules.flight:
            why += (
                f", for a sortie of at least {units.joules(energy_j(*least))} "
                f"and a reserve of {units.joules(truth.reserve_j)}"
            )
        return reason, why
    cost = "energy"
    if facts.rules.flight:
        cost = f"sortie's cost of at least {units.money(contract_cost(*least))}"
    flight = units.seconds(truth.travel_s)
    return reason, f"would have lost money: {flight} away, its {cost} outweighs the pay"


def _unprofitable(
    mechanism: BatchAuction, request: Request, truth: Claim, longest: Claim | None, reason: Reason
) -> str:
    """Sets the value of the longest contract that it could fly against its cost."""
    claim = truth if (truth.length_s or 0.0) > truth.travel_s else longest or truth
    length_s, battery = claim.length_s or 0.0, units.joules(truth.battery_j)
    if reason == "low_battery" and claim is not truth:
        return f"had too little battery: {battery}, which leaves no time to serve"
    value = value_curve(request).value(claim.travel_s, length_s)
    cost = contract_cost(claim.travel_s, request.min_power_w, claim.terms(mechanism.terms))
    sums = (
        f"a contract of {length_s:,.0f} s is worth {units.money(value)}, which less the reserve of "
        f"{units.money(mechanism.reserve(request))} is under its cost of {units.money(cost)}"
    )
    if reason == "low_battery":
        return f"had too little battery to serve for long enough: with {battery}, {sums}"
    return f"would have lost money: {units.seconds(truth.travel_s)} away, {sums}"


def _restart_s(facts: RoundFacts, uav: str) -> float | None:
    """When the UAV restarted, if it did nothing between the request and that."""
    later: dict[str, Any] = {"sender": uav, "after": facts.asked.seq, "limit": 1}
    for back, _ in facts.trace.bodies(Ready, **later):
        signs = (
            e for name in ("reply", "bids", "telemetry") for e in facts.trace.entries(name, **later)
        )
        if all(entry.message.life >= back.message.life for entry in signs):
            return back.time_s
    return None
