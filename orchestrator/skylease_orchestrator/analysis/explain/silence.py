"""Why each UAV that did not reply stayed silent, from what it told observers."""

from dataclasses import replace
from math import inf
from typing import Any

from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.mechanisms.base import Claim
from skylease_agents.wire.trajectory import course_end_s
from skylease_models.flight.sortie import NoFlightError
from skylease_orchestrator import units
from skylease_orchestrator.analysis.explain.facts import RoundFacts, Sighting
from skylease_orchestrator.analysis.explain.missing import missing_reply, refusal_of
from skylease_orchestrator.analysis.explain.model import Reason, Silence
from skylease_orchestrator.trace import queries
from skylease_protocol.messages.hiring import Reply
from skylease_protocol.messages.service import Settle
from skylease_protocol.messages.session import Ready
from skylease_protocol.names import Role, role_of

_UNLIMITED = 1e15
_NETWORK_FAULTS = {
    "loss": "never heard the request, which the network lost",
    "partition": "never heard the request, being cut off by a partition",
    "crash": "never heard the request, since the bus was down",
}
_DELAYS = "delay", "reorder", "pause"


def silences(facts: RoundFacts) -> list[Silence]:
    """Every UAV that was in the run and sent no reply, the nearest first."""
    replied = {entry.message.sender for entry, _ in facts.all(Reply)}
    faults, found = facts.faults(facts.asked), []
    for uav in facts.trace.senders():
        is_silent = role_of(uav) is Role.UAV and uav not in replied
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
    if seen and _is_stale(facts, uav, seen):
        since = units.seconds(seen.course.at_s)
        return "down", f"seems to have been down: it last told observers anything at {since}"
    truth = seen.truth if seen else None
    if isinstance(truth, NoFlightError):
        return "wind" if truth.cause == "wind" else "no_route", f"could not fly: {truth}"
    if seen and truth and (unavailable := _unavailable(facts, seen, truth)):
        return unavailable
    if fault in _NETWORK_FAULTS:
        return "message_lost", _NETWORK_FAULTS[fault]
    if truth and (unable := _unable(facts, truth)):
        return unable
    if back_s := _restart_s(facts, uav):
        return "down", f"seems to have been down: it next spoke on restarting, at {back_s:,.0f} s"
    if missing := missing_reply(facts, uav):
        return missing
    if fault in _DELAYS:
        return "unknown", "heard the request late, perhaps after it was void or the UAV was hired"
    if truth is None:
        return "unknown", "tells observers nothing, so the trace cannot say why"
    away = f"was free and {units.seconds(truth.travel_s)} away"
    if facts.mechanism is None:
        return "unknown", f"{away}; only the mechanism's own code could say more"
    return "unknown", f"{away} and able to bid: its strategy held back, or it was not listening"


def _is_stale(facts: RoundFacts, uav: str, seen: Sighting) -> bool:
    """Whether a working UAV would long since have reported the end of this course."""
    course, rules = seen.course, facts.rules
    if course.state == "recharging":
        end_s = course_end_s(course, facts.contracts.craft(uav))
        return facts.asked.time_s > end_s + rules.timeouts.patience_s
    if course.state not in ("flying", "serving"):
        return False
    settle = seen.round and facts.trace.latest(Settle, round=seen.round, upto=facts.asked.seq)
    given_up = isinstance(settle, Settle) and settle.status == "lost"
    overdue_s = course.at_s + rules.service_s + rules.timeouts.patience_s
    return given_up or facts.asked.time_s > overdue_s


def _unavailable(facts: RoundFacts, seen: Sighting, truth: Claim) -> tuple[Reason, str] | None:
    state, limit_s = seen.course.state, facts.terms.max_travel_s
    if state in ("flying", "serving"):
        doing = "flying to" if state == "flying" else "serving"
        return "busy", f"was busy, {doing} its contract" + f" of {seen.round}" * bool(seen.round)
    if state == "recharging":
        return "recharging", f"was recharging, and had reached {units.joules(truth.battery_j)}"
    if truth.travel_s > limit_s:
        flight, limit = units.seconds(truth.travel_s), units.seconds(limit_s)
        return "too_far", f"was too far: a flight of {flight}, and the limit is {limit}"
    return None


def _unable(facts: RoundFacts, truth: Claim) -> tuple[Reason, str] | None:
    """Ask the mechanism for an honest bid, and lift one limit at a time until it gives one."""
    mechanism, request = facts.mechanism, facts.request
    if mechanism is None or mechanism.bid(request, truth):
        return None
    if mechanism.bid(request, charged := replace(truth, battery_j=_UNLIMITED)):
        return "low_battery", f"had too little battery: {units.joules(truth.battery_j)}"
    if mechanism.bid(request, replace(charged, max_power_w=_UNLIMITED)):
        return "power_limit", f"would have needed more than its {units.watts(truth.max_power_w)}"
    if facts.rules.mechanism not in MECHANISMS:
        return "unknown", "was in reach, but the mechanism gives it no bid to make"
    flight = units.seconds(truth.travel_s)
    return "would_lose_money", f"would have lost money: {flight} away, its energy outweighs the pay"


def _restart_s(facts: RoundFacts, uav: str) -> float | None:
    """When the UAV restarted, if it did nothing between the request and that."""
    later: dict[str, Any] = {"sender": uav, "after": facts.asked.seq, "limit": 1}
    for back, _ in facts.trace.bodies(Ready, **later):
        signs = (e for name in ("reply", "telemetry") for e in facts.trace.entries(name, **later))
        if all(entry.message.life >= back.message.life for entry in signs):
            return back.time_s
    return None
