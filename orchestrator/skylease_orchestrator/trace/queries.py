"""Named queries on a trace's messages. Most are answered without decoding any."""

import json
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from skylease_orchestrator.trace.reader import Entry, Trace, placeholders
from skylease_protocol.messages.observation import Fault, Hotspot
from skylease_protocol.names import OBSERVERS

_HEADS = "SELECT seq, time_s, type, sender, receiver, round FROM messages"
# The bus records a message's faults straight after it, with one `fault` for each kind.
_MOST_FAULTS = 7


class MessageHead(NamedTuple):
    """What is known of a message without decoding it."""

    seq: int
    time_s: float
    type: str
    sender: str
    to: str
    round: str | None


def heads(
    trace: Trace, *types: str, after: int, upto: int | None = None, limit: int = -1
) -> list[MessageHead]:
    """The messages of any of these types with after < seq ≤ upto, in the trace's order."""
    query = (
        f"{_HEADS} INDEXED BY by_type WHERE type IN {placeholders(types)} "
        "AND seq > ? AND seq <= ? ORDER BY seq LIMIT ?"
    )
    upto = trace.last_seq if upto is None else upto
    return list(map(MessageHead._make, trace.rows(query, *types, after, upto, limit)))


def heads_at(trace: Trace, seqs: Iterable[int]) -> list[MessageHead]:
    query = f"{_HEADS} WHERE seq IN (SELECT value FROM json_each(?))"
    return list(map(MessageHead._make, trace.rows(query, json.dumps(list(seqs)))))


def count_of(trace: Trace, type_: str) -> int:
    [(count,)] = trace.rows("SELECT count(*) FROM messages WHERE type = ?", type_)
    return int(count)


def totals_by_type(trace: Trace) -> dict[str, tuple[int, int]]:
    """The number of messages and of bytes, for each type that the trace holds."""
    query = "SELECT type, count(*), sum(length(payload)) FROM messages GROUP BY type"
    return {name: (count, size) for name, count, size in trace.rows(query)}


def total_between_agents(trace: Trace, types: list[str]) -> tuple[int, int]:
    """The number of messages of these types and of their bytes, but for those to observers."""
    query = (
        "SELECT count(*), coalesce(sum(length(payload)), 0) FROM messages "
        f"WHERE receiver != ? AND type IN {placeholders(types)}"
    )
    [(count, size)] = trace.rows(query, OBSERVERS, *types)
    return count, size


def senders_of(trace: Trace, type_: str) -> list[str]:
    """Everyone who has sent a message of this type."""
    query = "SELECT DISTINCT sender FROM messages WHERE type = ?"
    return [sender for (sender,) in trace.rows(query, type_)]


def senders_with_field(trace: Trace, type_: str, field: str) -> list[str]:
    """Everyone who has set this field, which is otherwise left out, in a message of this type."""
    query = "SELECT DISTINCT sender FROM messages WHERE type = ? AND instr(payload, ?)"
    return [sender for (sender,) in trace.rows(query, type_, field.encode())]


def has_agent(trace: Trace, agent: str) -> bool:
    """Whether any message is from or to this agent."""
    query = "SELECT 1 FROM messages WHERE sender = ?1 OR receiver = ?1 LIMIT 1"
    return any(trace.rows(query, agent))


def is_present(trace: Trace, agent: str, before: int) -> bool:
    """Whether the agent was ready before this position, and had not left since."""
    latest = "SELECT coalesce(max(seq), 0) FROM messages WHERE sender = ?1 AND seq < ?2 AND type ="
    [(present,)] = trace.rows(f"SELECT ({latest} 'ready') > ({latest} 'leave')", agent, before)
    return bool(present)


def has_round(trace: Trace, round_id: str) -> bool:
    return any(trace.rows("SELECT 1 FROM messages WHERE round = ? LIMIT 1", round_id))


def requested_rounds(trace: Trace, station: str | None = None, limit: int = -1) -> list[str]:
    """The round of each request, in order: of one station, or of all."""
    term, values = ("", []) if station is None else ("AND sender = ?", [station])
    query = f"SELECT round FROM messages WHERE type = 'request' {term} ORDER BY seq LIMIT ?"
    return [round_id for (round_id,) in trace.rows(query, *values, limit)]


def hired_rounds(trace: Trace) -> list[str]:
    """The rounds that came to a contract, in the order in which they did."""
    query = (
        "SELECT round FROM messages WHERE type IN ('confirm', 'settle') AND round IS NOT NULL "
        "GROUP BY round ORDER BY min(seq)"
    )
    return [round_id for (round_id,) in trace.rows(query)]


def faults_on(trace: Trace, seq: int) -> list[Fault]:
    """The faults that were injected into the message at this position."""
    following = trace.bodies(Fault, after=seq, upto=seq + _MOST_FAULTS)
    return [fault for _, fault in following if fault.message == seq]


def hotspots_with_shortfall(trace: Trace) -> Iterator[tuple[Entry, Hotspot]]:
    """The hotspots whose plan has a `shortfall_bps`."""
    # The field is left out unless it is set, so most hotspots need not be decoded.
    query = "SELECT seq FROM messages WHERE type = 'hotspot' AND instr(payload, ?)"
    for (seq,) in list(trace.rows(query, b"shortfall_bps")):
        yield from trace.bodies(Hotspot, after=seq - 1, upto=seq)


def latest_state(trace: Trace) -> Iterator[Entry]:
    """Every `welcome` and `leave`, and each sender's last message of each type, in order."""
    query = (
        "SELECT seq FROM messages WHERE type IN ('welcome', 'leave') UNION "
        "SELECT max(seq) FROM messages GROUP BY sender, type ORDER BY 1"
    )
    return (entry for (seq,) in list(trace.rows(query)) if (entry := trace.entry(seq)))
