"""Whether a UAV that seems to have stayed silent did reply, and the trace lacks the reply."""

import re
from collections.abc import Iterable

from skylease_orchestrator import units
from skylease_orchestrator.analysis.explain.facts import RoundFacts
from skylease_orchestrator.analysis.explain.model import Reason
from skylease_orchestrator.trace import lookup
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.catalog import BODIES
from skylease_protocol.names import owner_of


def refusal_of(facts: RoundFacts, uav: str) -> str | None:
    """If the bus says that it refused this UAV's reply in this round."""
    for drop in facts.drops:
        words = re.split(r"[\s,]+", drop.detail)
        this_round = facts.round in words or "round" not in words
        if drop.reason == "impossible" and uav in words and this_round:
            return f"replied, and the bus refused the reply: {drop.detail}"
    return None


def missing_reply(facts: RoundFacts, uav: str) -> tuple[Reason, str] | None:
    """A live bus names only the first frame of each kind that it refuses in a second.

    But a sender numbers its messages, so its next one shows whether any went missing.
    """
    if (skipped := _skipped(facts, uav)) is False:
        return None
    if drops := [drop for drop in facts.drops if drop.owner in (str(owner_of(uav)), "anyone")]:
        frames = units.count(sum(drop.count for drop in drops), "frame")
        return "refused", (
            f"may have replied: the bus refused {frames} under its key at the time, "
            f"the first because {drops[0].detail}"
        )
    if skipped:
        return "message_lost", "may have replied: something that it sent never reached the trace"
    return None


def _skipped(facts: RoundFacts, uav: str) -> bool | None:
    """Whether the UAV's sequence numbers jump at the request. None if the trace does not show."""
    trace, seq = facts.trace, facts.asked.seq
    before = _numbers(trace, lookup.latest_of_each(trace, [uav], *BODIES, upto=seq))
    after = _numbers(trace, lookup.next_of_each(trace, [uav], *BODIES, after=seq))
    if not before or not after:
        return None
    (life, number), (next_life, next_number) = max(before), min(after)
    return next_number > number + 1 if life == next_life else None


def _numbers(trace: Trace, seqs: Iterable[int]) -> list[tuple[int, int]]:
    """The life and the number of each of these messages that has one."""
    messages = (entry.message for entry in trace.entries_at(seqs))
    return [(message.life, message.seq) for message in messages if message.seq]
