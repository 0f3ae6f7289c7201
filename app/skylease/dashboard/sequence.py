"""A page of the sequence diagram, and one message in full."""

from collections.abc import Collection
from typing import Any

from skylease.dashboard import lock_status
from skylease_orchestrator.analysis.text import content
from skylease_orchestrator.trace import lookup, queries, tenders
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.catalog import BODIES, ROUTES
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.lock import Grant
from skylease_protocol.names import Role, role_of, station_of

_REACH = 50
_TURN_REACH = 20
_MOST_TURN_MESSAGES = 2000
_LONGEST_LIST, _MOST_LEGS = 16, 200
# What a row has room for. Other types show every field.
_ROW_FIELDS = {
    "acquire": ("ticket", "lots"),
    "queued": ("ahead",),
    "grant": ("token", "holder"),
    "batch": ("token", "lots"),
    "request": ("demand_bits",),
    "reply": ("theta",),
    "award": ("power_w", "payment"),
    "settle": ("status", "payment"),
    "receipt": ("payment",),
    "telemetry": ("state", "phase", "battery_j"),
    "load": ("state", "load_bps"),
}


def page(
    trace: Trace, anchor: int, types: Collection[str], round_id: str | None, agent: str | None
) -> dict[str, Any]:
    """The messages that pass the filters on each side of a position."""
    matches = _matches(types, agent)
    if round_id is None:
        found = lookup.around(trace, matches, anchor, _REACH)
    else:
        found = _around_in_round(trace, matches, anchor, round_id)
    entries = trace.entries_at(found.seqs)
    return {
        "rows": [_row(trace, entry) for entry in entries],
        "turns": [status._asdict() for status in _lock_statuses(trace, entries)],
        **found.ends(),
    }


def detail(entry: Entry) -> dict[str, Any]:
    """A message with the meaning of each field. Long lists are cut short, and say so."""
    shown, model = entry.as_json(), type(entry.message.body)
    return shown | {
        "body": _abridged(shown["body"]),
        "about": model.__doc__,
        "meanings": {name: field.description for name, field in model.model_fields.items()},
    }


def _matches(types: Collection[str], agent: str | None) -> list[lookup.Match]:
    """One for each type where an index has the type, since each is then in order already."""
    if agent is None:
        return [lookup.Match([name]) for name in types]
    heard = [name for name in types if role_of(agent) in ROUTES[BODIES[name]].receivers]
    sent = [lookup.Match([name], sender=agent) for name in types]
    return [*sent, lookup.Match(heard, to=agent)] if heard else sent


def _around_in_round(
    trace: Trace, matches: list[lookup.Match], anchor: int, round_id: str
) -> lookup.Page:
    """A round's messages, with those of its turn at the lock, its batch and its operators."""
    inside = [match._replace(round=round_id) for match in matches]
    found = lookup.around(trace, inside, anchor, _REACH)
    first = found.seqs[0] if found.has_earlier else 0
    last = found.seqs[-1] if found.has_later else trace.last_seq
    extra = [
        entry.seq
        for entry in [*_turn_of(trace, round_id), *tenders.messages_beside(trace, round_id)]
        if first <= entry.seq <= last and any(match.fits(entry.message) for match in matches)
    ]
    return found._replace(seqs=sorted(found.seqs + extra))


def _turn_of(trace: Trace, round_id: str) -> list[Entry]:
    """How the ticket that a round was held under was granted, and then released."""
    asked = next(trace.bodies(Request, round=round_id), None)
    if asked is None:
        return []
    station, (entry, request) = station_of(round_id), asked
    matches = _matches(("acquire", "queued", "grant"), station)
    seqs = lookup.before(trace, matches, entry.seq, _TURN_REACH)
    seqs += lookup.after(trace, _matches(["release"], station), entry.seq, 1)
    nearby = trace.entries_at(seqs)
    bodies = [each.message.body for each in nearby]
    tickets = {b.ticket for b in bodies if isinstance(b, Grant) and b.token == request.token}
    return [each for each in nearby if getattr(each.message.body, "ticket", None) in tickets]


def _row(trace: Trace, entry: Entry) -> dict[str, Any]:
    message, faults = entry.message, queries.faults_on(trace, entry.seq)
    return {
        "seq": entry.seq,
        "time_s": entry.time_s,
        "type": message.type,
        "sender": message.sender,
        "to": message.to,
        "round": message.round,
        "content": content(message.body, *_ROW_FIELDS.get(message.type, ())),
        "faults": [{"kind": fault.kind, "agents": fault.agents} for fault in faults],
    }


def _lock_statuses(trace: Trace, entries: list[Entry]) -> list[lock_status.LockStatus]:
    """The lock status of the page's stations. Left out if the page spans too many messages."""
    names = {name for entry in entries for name in (entry.message.sender, entry.message.to)}
    stations = sorted(name for name in names if role_of(name) is Role.STATION)
    if not stations:
        return []
    first, last = entries[0].seq, entries[-1].seq
    during = queries.heads(
        trace, *lock_status.TYPES, after=first, upto=last, limit=_MOST_TURN_MESSAGES
    )
    if len(during) == _MOST_TURN_MESSAGES:
        return []
    seqs = [head.seq for head in during if head.sender in stations or head.to in stations]
    since = lock_status.latest_messages(trace, stations, first) + trace.entries_at(seqs)
    return list(lock_status.changes(since))


def _abridged(value: Any, longest: int = _LONGEST_LIST) -> Any:
    if isinstance(value, dict):
        return {
            key: _abridged(each, _MOST_LEGS if key == "legs" else _LONGEST_LIST)
            for key, each in value.items()
        }
    if not isinstance(value, list):
        return value
    more = len(value) - longest
    return [*map(_abridged, value[:longest]), *[f"and {more:,} more"] * (more > 0)]
