"""Why a UAV that was able to bid did not, if it bids as its operator says."""

from skylease_data.text import printable
from skylease_orchestrator.analysis.explain.facts import RoundFacts
from skylease_orchestrator.analysis.explain.model import Reason
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.messages.operator import Disclosure, Instruction


def held_back_by_operator(facts: RoundFacts, uav: str, able: str) -> tuple[Reason, str] | None:
    """`able` says how near it was. None if it consults no operator, or shows no sign of it."""
    name = facts.rules.operator_of(uav)
    if not facts.rules.uavs_of(name) or (setup := facts.contracts.setup(uav).operator) is None:
        return None
    operator = f"its operator {printable(name, 60)}"
    withheld = f"{able}, but {operator} withheld it (strategy {printable(setup.strategy, 60)})"
    disclosed: Entry | None = None
    for entry in facts.consultations:
        match entry.message.body:
            case Instruction(claims=claims) if entry.message.to == uav:
                if facts.round not in claims:
                    return "withheld", withheld
                if facts.is_lost(entry):
                    return "message_lost", f"{able}, but the network lost what {operator} told it"
                return "unknown", f"{able}, but what {operator} told it came late or made no bid"
            case Disclosure() if entry.message.sender == uav:
                disclosed = entry
    if disclosed:
        coordinator = disclosed.message.to
        if outage := facts.outage_in_bidding(coordinator):
            return (
                "no_instruction",
                f"{able}, but {coordinator}, which ran {operator}, was {outage}",
            )
        if facts.is_lost(disclosed):
            return "message_lost", f"{able}, but the network lost what it told {operator}"
        return "no_instruction", f"{able}, but {coordinator} did not answer for {operator}"
    # It ran the operator itself, so its own instruction never crossed the bus.
    if outage := facts.outage_in_bidding(uav):
        return "down", f"was {outage}"
    is_last = uav == facts.rules.uavs_of(name)[-1]  # It then has nobody to tell that it runs it.
    return (
        ("withheld", withheld)
        if is_last or facts.hearing(uav, facts.asked) != facts.asked
        else None
    )
