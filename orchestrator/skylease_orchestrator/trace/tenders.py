"""The messages that belong to a round without naming it: its batch's, and those within operators.

They name a tender, which is a batch's token or else the round. Every query here is bounded by the
lease, so its cost does not grow with the trace.
"""

from itertools import takewhile
from typing import NamedTuple

from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.messages.batch import Batch, Bids, Clearing, Lot
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.lock import Acquire, Grant
from skylease_protocol.messages.operator import Disclosure, Instruction
from skylease_protocol.names import station_of


class BatchMessages(NamedTuple):
    token: int
    holder: str
    lots: tuple[Lot, ...]
    broadcast: Entry | None
    """None if the holder never asked for bids."""
    bids: list[Entry]
    clearings: list[Entry]


def batch_of(trace: Trace, opened: Entry, request: Request) -> BatchMessages | None:
    """The batch of a lot's request. None if it is no lot, or the trace lacks its grant."""
    if trace.header.rules.batch is None:
        return None
    token = request.token
    own = _first_grant(trace, opened.message.sender, token, opened.seq)
    if own is None or (holder := own[1].holder) is None:
        return None
    granted, grant = _first_grant(trace, holder, token, opened.seq) or own
    sent = list(trace.bodies(Batch, sender=holder, after=granted.seq, limit=2))
    if not sent or sent[0][1].token != token:
        return BatchMessages(token, holder, grant.lots or (), None, [], [])
    broadcast, batch = sent[0]
    since = {"after": broadcast.seq, "upto": sent[1][0].seq if sent[1:] else None}
    clearings = [e for e, c in trace.bodies(Clearing, sender=holder, **since) if c.token == token]
    upto = max([trace.seq_at(batch.expires_s), *(entry.seq for entry in clearings)])
    offered = trace.bodies(Bids, to=holder, after=broadcast.seq, upto=upto)
    bids = [entry for entry, each in offered if each.token == token]
    return BatchMessages(token, holder, batch.lots, broadcast, bids, clearings)


def consultations(trace: Trace, broadcast: Entry) -> list[Entry]:
    """What operators and their UAVs told each other about a request or a batch."""
    body = broadcast.message.body
    if not trace.header.rules.operators or not isinstance(body, Request | Batch):
        return []
    tender = str(body.token) if isinstance(body, Batch) else broadcast.message.round
    upto = trace.seq_at(body.expires_s)
    return [
        entry
        for entry in trace.entries("disclosure", "instruction", after=broadcast.seq, upto=upto)
        if isinstance(said := entry.message.body, Disclosure | Instruction)
        and said.tender == tender
    ]


def messages_beside(trace: Trace, round_id: str) -> list[Entry]:
    """All of the above for a round, in no order."""
    for opened, request in trace.bodies(Request, round=round_id, limit=1):
        if (batch := batch_of(trace, opened, request)) is None:
            return consultations(trace, opened)
        if sent := batch.broadcast:
            return [sent, *consultations(trace, sent), *batch.bids, *batch.clearings]
    return []


def listing_of(trace: Trace, round_id: str) -> Entry | None:
    """The `acquire` that first listed a lot. This one reads all of its station's."""
    for entry, acquire in trace.bodies(Acquire, sender=station_of(round_id)):
        if any(lot.round == round_id for lot in acquire.lots or ()):
            return entry
    return None


def _first_grant(trace: Trace, station: str, token: int, upto: int) -> tuple[Entry, Grant] | None:
    """Later ones with the token repeat or renew it."""
    grants = trace.bodies(Grant, to=station, upto=upto, newest_first=True)
    recent = takewhile(lambda each: each[1].token >= token, grants)
    found = [each for each in recent if each[1].token == token]
    return found[-1] if found else None
