"""Tells one round, from the wait for the lock to the settlement.

Its cost grows with the round and with the fleet, and not with the length of the trace.
"""

from collections import Counter
from math import isclose

from skylease_agents.wire.lots import value_curve
from skylease_data.text import printable
from skylease_orchestrator import units
from skylease_orchestrator.analysis.contracts import ContractRow
from skylease_orchestrator.analysis.explain.batch import (
    VACANCIES,
    batch_story,
    lot_lines,
    operator_lines,
)
from skylease_orchestrator.analysis.explain.bids import Verdicts
from skylease_orchestrator.analysis.explain.facts import MOST_LISTED, RoundFacts
from skylease_orchestrator.analysis.explain.lock_wait import wait_of
from skylease_orchestrator.analysis.explain.model import BatchStory, Sale, Section, Silence, Story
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
# The reasons for silence of a UAV that might have bid with profit.
_ABLE = "withheld", "no_instruction", "message_lost", "refused", "unknown"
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
    wait, bids, silent = wait_of(facts), Verdicts(facts), silences(facts)
    best = bids.best()
    refused = any(each.reason == "refused" for each in silent)
    nothing = "No reply got past the bus." if refused else "No UAV replied."
    replies = [bid.text for bid in best] or [nothing] * facts.is_broadcast
    if len(bids) > len(best):
        replies.append(f"{len(bids) - len(best):,} more replied, and were not chosen.")
    batch = batch_story(facts, facts.auction) if facts.auction else None
    sections = {
        "Lock": [wait.text if wait else "The trace does not show the grant for this round."],
        "Request": _request(facts),
        "Batch": [batch.text, *lot_lines(batch, round_id)] if batch else [],
        "Operators": operator_lines(batch) if batch else [],
        "Replies": replies,
        "Silent": [each.text for each in silent[:MOST_LISTED]] + _rest(silent[MOST_LISTED:]),
        "Award": _award(facts, bids.awards),
        "Clearance": clearance_lines(facts),
        "Misreports": [bid.lie.text for bid in best if bid.lie],
        "Settlement": _settlement(facts, bids.awards, batch),
    }
    return Story(
        round=round_id,
        station=facts.station,
        mechanism=facts.rules.mechanism,
        seq=facts.opened.seq,
        time_s=facts.opened.time_s,
        headline=_headline(facts, silent),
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
        batch=batch,
    )


def _headline(facts: RoundFacts, silent: list[Silence]) -> str:
    labels = (site.label for site in facts.trace.header.sites if site.name == facts.station)
    station = f"{facts.station} ({printable(next(labels, 'no label'), 60)})"
    if facts.contract:
        outcome = f"hired {facts.contract.uav}"
    elif facts.unmet:
        outcome = f"hired nobody, because {_cause(facts, facts.unmet.cause, silent)}"
    else:
        outcome = "asked for a UAV, and the trace has no outcome"
    return f"Round {facts.round}: {station} {outcome}."


def _cause(facts: RoundFacts, cause: str, silent: list[Silence]) -> str:
    if (auction := facts.auction) is None or cause in ("no_taker", "stopped"):
        return _CAUSES[cause]
    if cause == "lease_lost" and auction.clearing:
        own = [each for each in auction.messages.clearings if each.message.to == facts.station]
        is_lost = any(map(facts.is_lost, own))
        return "the network lost the batch's result" if is_lost else _CAUSES[cause]
    vacancy = auction.vacancy(facts.round)
    reasons = {each.reason for each in silent}
    is_unpaid = "would_lose_money" in reasons and reasons.isdisjoint(_ABLE)
    if vacancy == "no_bids" and is_unpaid and not facts.replies:
        return "its value, less the reserve, was under the cost of every UAV that could serve it"
    return VACANCIES[vacancy] if vacancy else _CAUSES[cause]


def _request(facts: RoundFacts) -> list[str]:
    request, rules = facts.request, facts.rules
    lines = [
        f"At {units.seconds(facts.opened.time_s)} it asked for a UAV at "
        f"{units.point(request.service_point_m)}, to carry {units.bits(request.demand_bits)} "
        f"in {rules.service_s:,.0f} s for part {request.part} of hotspot {request.hotspot}.",
        f"That needs at least {units.watts(request.min_power_w)}, and a flight of at most "
        f"{units.seconds(facts.terms.max_travel_s)}. The mechanism is {rules.mechanism}.",
    ]
    if facts.auction:
        curve, reserve = value_curve(request), facts.auction.mechanism.reserve(request)
        lines[1] = (
            f"The lot is served at {units.watts(request.min_power_w)}, after a flight of at most "
            f"{units.seconds(facts.terms.max_travel_s)}. It is worth up to "
            f"{units.money(curve.value(0.0, curve.longest_s))} over {curve.longest_s:,.0f} s, and "
            f"the station keeps a reserve of {units.money(reserve)}."
        )
    elif facts.mechanism is None:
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
        if award.length_s:
            line += f", in a contract of {award.length_s:,.0f} s"
        elif award.score_to_beat is not None:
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
    elif facts.unmet and facts.rules.batch:
        lines.append("Nobody was hired. The station lists the part again while it needs a UAV.")
    elif unmet := facts.unmet:
        lines.append(f"Nobody was hired, so {units.bits(unmet.demand_bits)} of demand went unmet.")
    elif facts.trace.closed:
        lines.append("The round breaks off here: the station crashed, or its messages are missing.")
    else:
        lines.append("The round is undecided where the trace ends.")
    return lines


def _settlement(facts: RoundFacts, awards: dict[str, Award], batch: BatchStory | None) -> list[str]:
    if (contract := facts.contract) is None:
        return []
    if contract.status == "open":
        length_s = awards[contract.uav].length_s or facts.rules.service_s
        due = units.seconds(contract.start_s + length_s)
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
    for sale in (lot.sale for lot in batch.lots if lot.round == facts.round) if batch else ():
        terms += _against_the_bid(contract, sale) if sale else ""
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


def _against_the_bid(contract: ContractRow, sale: Sale) -> str:
    paid = contract.payment or 0.0
    if isclose(paid, sale.value):
        return " In a batch, though, the pay stops at the value of the bid."
    if contract.status != "recalled" and (short := round(sale.payment - paid, 2)) > 0:
        return f" That is {units.money(short)} under the award, for service short of the bid."
    return ""
