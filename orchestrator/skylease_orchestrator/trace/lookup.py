"""Finds the messages near a position in a trace, at a cost that does not grow with its length.

Each query names its index, because SQLite has no statistics on a trace and may otherwise choose
one that it has to read whole.
"""

import json
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from skylease_orchestrator.trace.reader import Trace, placeholders
from skylease_protocol.codec import Message
from skylease_protocol.names import LOCK


class Match(NamedTuple):
    """Messages of any of these types. Each other field that is given narrows them further."""

    types: list[str]
    sender: str | None = None
    to: str | None = None
    round: str | None = None

    def fits(self, message: Message) -> bool:
        return (
            message.type in self.types
            and self.sender in (None, message.sender)
            and self.to in (None, message.to)
            and self.round in (None, message.round)
        )


class Page(NamedTuple):
    seqs: list[int]
    has_earlier: bool
    has_later: bool

    def ends(self) -> dict[str, int | None]:
        """The anchors of the pages on either side, where there are any."""
        return {
            "earlier": self.seqs[0] if self.has_earlier else None,
            "later": self.seqs[-1] if self.has_later else None,
        }


def before(trace: Trace, matches: Iterable[Match], upto: int, count: int) -> list[int]:
    """The last few positions up to this one that fit any of the matches, in order."""
    found = {seq for m in matches for seq in _scan(trace, m, "<= ? ORDER BY seq DESC", upto, count)}
    return sorted(found)[-count:]


def after(trace: Trace, matches: Iterable[Match], seq: int, count: int) -> list[int]:
    """The first few positions after this one that fit any of the matches, in order."""
    found = {each for m in matches for each in _scan(trace, m, "> ? ORDER BY seq", seq, count)}
    return sorted(found)[:count]


def around(trace: Trace, matches: Sequence[Match], anchor: int, reach: int) -> Page:
    """As many as `reach` positions on each side of the anchor."""
    earlier = before(trace, matches, anchor, reach + 1)
    later = after(trace, matches, anchor, reach + 1)
    return Page(earlier[-reach:] + later[:reach], len(earlier) > reach, len(later) > reach)


def latest_of_each(trace: Trace, senders: Sequence[str], *types: str, upto: int) -> list[int]:
    """The position of each sender's last message of each type, where it has one."""
    return _of_each(trace, senders, types, "max(seq)", "<=", upto)


def next_of_each(trace: Trace, senders: Sequence[str], *types: str, after: int) -> list[int]:
    """The position of each sender's next message of each type, where it has one."""
    return _of_each(trace, senders, types, "min(seq)", ">", after)


def latest_from_lock(trace: Trace, stations: Sequence[str], upto: int) -> list[int]:
    """The position of the lock's last message to each station that has asked for the channel."""
    # The lock's answer is close behind the latest `acquire`, so this look back is a short one.
    query = (
        "SELECT (SELECT seq FROM messages INDEXED BY by_receiver WHERE receiver = asked.sender "
        "AND sender = ? AND seq <= ? ORDER BY seq DESC LIMIT 1) FROM messages AS asked "
        "WHERE seq IN (SELECT value FROM json_each(?))"
    )
    asked = latest_of_each(trace, stations, "acquire", upto=upto)
    return [seq for (seq,) in trace.rows(query, LOCK, upto, json.dumps(asked)) if seq]


def _scan(trace: Trace, match: Match, order: str, seq: int, count: int) -> list[int]:
    narrowest_first = {"round": match.round, "sender": match.sender, "receiver": match.to}
    given = {column: [value] for column, value in narrowest_first.items() if value is not None}
    given["type"] = match.types
    index = f"by_{next(iter(given))}"
    terms = " AND ".join(f"{column} IN {placeholders(values)}" for column, values in given.items())
    query = f"SELECT seq FROM messages INDEXED BY {index} WHERE {terms} AND seq {order} LIMIT ?"
    return [found for (found,) in trace.rows(query, *chain(*given.values()), seq, count)]


def _of_each(
    trace: Trace, senders: Sequence[str], types: Sequence[str], pick: str, side: str, seq: int
) -> list[int]:
    query = (
        f"SELECT json_group_array((SELECT {pick} FROM messages INDEXED BY by_sender "
        f"WHERE sender = senders.value AND type = types.value AND seq {side} ?)) "
        "FROM json_each(?) AS types CROSS JOIN json_each(?) AS senders"
    )
    [(found,)] = trace.rows(query, seq, json.dumps(types), json.dumps(senders))
    return [each for each in json.loads(found) if each]
