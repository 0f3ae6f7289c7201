"""Finds positions in a trace by index alone, so that the cost does not grow with its length."""

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from skylease_orchestrator.trace.reader import Trace

Match = Mapping[str, list[str]]
"""Columns of the `messages` table, and the values that each may have."""

# The narrowest first. Without statistics SQLite may choose one that it has to read whole.
_INDEXES = {
    "round": "by_round",
    "sender": "by_sender",
    "receiver": "by_receiver",
    "type": "by_type",
}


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


def latest_of_each(trace: Trace, senders: Sequence[str], type_: str, upto: int) -> list[int]:
    """The position of each sender's last message of a type, where it has one."""
    return _of_each(trace, senders, type_, "max(seq)", "<=", upto)


def next_of_each(trace: Trace, senders: Sequence[str], type_: str, seq: int) -> list[int]:
    """The position of each sender's first message of a type after this one, where it has one."""
    return _of_each(trace, senders, type_, "min(seq)", ">", seq)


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


def _scan(trace: Trace, match: Match, order: str, seq: int, count: int) -> list[int]:
    index = next(index for column, index in _INDEXES.items() if column in match)
    terms = " AND ".join(f"{column} IN ({', '.join('?' * len(match[column]))})" for column in match)
    query = f"SELECT seq FROM messages INDEXED BY {index} WHERE {terms} AND seq {order} LIMIT ?"
    return [found for (found,) in trace.rows(query, *chain(*match.values()), seq, count)]


def _of_each(
    trace: Trace, senders: Sequence[str], type_: str, pick: str, side: str, seq: int
) -> list[int]:
    query = (
        f"SELECT json_group_array((SELECT {pick} FROM messages INDEXED BY by_sender "
        f"WHERE sender = names.value AND type = ? AND seq {side} ?)) FROM json_each(?) AS names"
    )
    [(found,)] = trace.rows(query, type_, seq, json.dumps(senders))
    return [each for each in json.loads(found) if each]
