"""Tells one round, from the wait for the lock to the settlement.

Its cost grows with the round and with the fleet, and not with the length of the trace.
"""

from collections import Counter

from skylease_data.text import printable
from skylease_orchestrator import units
from skylease_orchestrator.analysis.explain.bids import Bids
from skylease_orchestrator.analysis.explain.facts import MOST_LISTED, RoundFacts
from skylease_orchestrator.analysis.explain.lock_wait import wait_of
from skylease_orchestrator.analysis.explain.model import Section, Silence, Story
from skylease_orchestrator.analysis.explain.silence import silences
from skylease_orchestrator.analysis.explain.sortie import clearance_lines, pay_terms
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.hiring import Award
from skylease_protocol.messages.service import Receipt

__all__ = ["Story", "story_of"]

_CAUSES = {
    "no_reply": "no reply reached the station in time",
    "no_valid_reply": "no reply was valid",
    "no_taker": "no UAV took the award",
    "lease_lost": "the station lost the channel",
    "stopped": "the station was stopped",
}
_ENDINGS = {
    "completed": "was served in full, to",
    "recalled": "was cut short by the station at",
    "abandoned": "was given up by the UAV at",
    "lost": "was ended for the UAV's silence, and counts up to",
}


def story_of(trace: Trace, round_id: str, plugins: Plugins | None = None) -> Story:
    """The round so far. A user's mechanism is run only if `plugins` allows, and adds detail.

    Raises InputError if the trace has no such round.
    """
    facts = RoundFacts(trace, round_id, plugins or Plugins())
    wait, bids, silent = wait_of(facts), Bids(facts), silences(facts)
    best = bids.best()
    refused = any(each.reason == "refused" for each in silent)
    nothing = "No reply got past the bus." if refused else "No UAV replied."
    replies = [bid.text for bid in best] or [nothing]
    if len(bids) > len(best):
        replies.append(f"{len(bids) - len(best):,} more replied, and were not chosen.")
    sections = {
        "Lock": [wait.text if wait else "The trace does not show the grant for this round."],
        "Request": _request(facts),
        "Replies": replies,
        "Silent": [each.text for each in silent[:MOST_LISTED]] + _rest(silent[MOST_LISTED:]),
        "Award": _award(facts, bids.awards),
        "Clearance": clearance_lines(facts),
        "Misreports": [bid.lie.text for bid in best if bid.lie],
        "Settlement": _settlement(facts),
    }
    return Story(
        round=round_id,
        station=facts.station,
        mechanism=facts.rules.mechanism,
        seq=facts.asked.seq,
        time_s=facts.asked.time_s,
        headline=_headline(facts),
        wait=wait,
        request=facts.request,
        replies=best,
        reply_count=len(bids),
        silent=silent[:MOST_LISTED],
        silent_counts=Counter(each.reason for each in silent),
        winner=facts.contract.uav if facts.contract else None,
        unmet=facts.unmet.cause if facts.unmet else None,
        contract=facts.contract,
        sections=[
            Section(title=title, lines=[printable(line, 2000) for line in lines])
            for title, lines in sections.items()
            if lines
        ],
    )


def _headline(facts: RoundFacts) -> str:
    labels = (site.label for site in facts.trace.header.sites if site.name == facts.station)
    station = f"{facts.station} ({printable(next(labels, 'no label'), 60)})"
    if facts.contract:
        outcome = f"hired {facts.contract.uav}"
    elif facts.unmet:
        outcome = f"hired nobody, because {_CAUSES[facts.unmet.cause]}"
    else:
        outcome = "asked for a UAV, and the trace has no outcome"
    return f"Round {facts.round}: {station} {outcome}."


def _request(facts: RoundFacts) -> list[str]:
    request, rules = facts.request, facts.rules
    lines = [
        f"At {units.seconds(facts.asked.time_s)} it asked for a UAV at "
        f"{units.point(request.service_point_m)}, to carry {units.bits(request.demand_bits)} "
        f"in {rules.service_s:,.0f} s for part {request.part} of hotspot {request.hotspot}.",
        f"That needs at least {units.watts(request.min_power_w)}, and a flight of at most "
        f"{units.seconds(facts.terms.max_travel_s)}. The mechanism is {rules.mechanism}.",
    ]
    if facts.mechanism is None:
        lines.append(
            "That is a user's code, and was not run. If you trust it, "
            f"--plugin {rules.mechanism} adds scores, reasons and the effects of misreports."
        )
    elif obstacle := facts.mechanism.obstacle():
        lines.append(obstacle)
    return lines


def _rest(unlisted: list[Silence]) -> list[str]:
    reasons = Counter(each.reason.replace("_", " ") for each in unlisted).most_common()
    counts = ", ".join(f"{number:,} {reason}" for reason, number in reasons)
    return [f"{len(unlisted):,} more, farther away: {counts}."] if unlisted else []


def _award(facts: RoundFacts, awards: dict[str, Award]) -> list[str]:
    lines = []
    for uav, award in awards.items():
        line = f"{uav} was offered {units.money(award.payment)} "
        line += f"to serve at {units.watts(award.power_w)}"
        if award.score_to_beat is not None:
            line += f", with {units.money(award.score_to_beat)} as the score to beat"
        lines.append(f"{line}.")
    if contract := facts.contract:
        begins = "accepted, for a start" if facts.rules.flight else "accepted"
        line = f"{contract.uav} {begins} at {units.seconds(contract.start_s)}."
        if contract.travel_s is not None and contract.claimed_travel_s is not None:
            verb = "needed" if contract.delay_s is None else "took"
            line += f" It claimed a flight of {units.seconds(contract.claimed_travel_s)}, "
            line += f"and {verb} {units.seconds(contract.travel_s)}."
        lines.append(line)
    elif unmet := facts.unmet:
        lines.append(f"Nobody was hired, so {units.bits(unmet.demand_bits)} of demand went unmet.")
    elif facts.trace.closed:
        lines.append("The round breaks off here: the station crashed, or its messages are missing.")
    else:
        lines.append("The round is undecided where the trace ends.")
    return lines


def _settlement(facts: RoundFacts) -> list[str]:
    if (contract := facts.contract) is None:
        return []
    if contract.status == "open":
        due = units.seconds(contract.start_s + facts.rules.service_s)
        return [f"The contract is not settled where the trace ends. It runs until {due}."]
    paid = units.money(contract.payment or 0.0)
    receipt = "has receipted" if facts.first(Receipt) else "has not receipted"
    terms = pay_terms(facts, contract) or ""
    if not terms and contract.status == "recalled" and facts.rules.recall_pay == "whole":
        terms = (
            " A UAV that is recalled on its way is paid for its flight."
            if contract.delay_s is None
            else " A recalled UAV is paid as if it had served in full, less the energy it saves."
        )
    spent, utility = "sent no telemetry of what it spent", "unknown"
    if contract.energy_j is not None and contract.uav_utility is not None:
        spent = f"spent {units.joules(contract.energy_j)}"
        spent += " with its way home" if facts.rules.flight else ""
        utility = units.money(contract.uav_utility)
    return [
        f"The contract {_ENDINGS[contract.status]} {units.seconds(contract.end_s or 0.0)}. "
        f"{contract.uav} delivered {units.bits(contract.delivered_bits or 0.0)} "
        f"of the {units.bits(contract.wanted_bits or 0.0)} that users wanted, "
        f"and {spent}.",
        f"{contract.station} paid {paid}, which {contract.uav} {receipt}.{terms}",
        f"Utility: {utility} for the UAV, and "
        f"{units.money(contract.station_utility or 0.0)} for the station on capacity, or "
        f"{units.money(contract.station_profit or 0.0)} on the bits delivered.",
    ]
