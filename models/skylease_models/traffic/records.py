"""Transmissions, as columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skylease_models.base.arrays import Bools, Floats, Ints

NO_USER = -1


@dataclass(frozen=True, eq=False, slots=True)
class Records:
    """Transmissions, sorted by time: `time_s` (n,), `xy_m` (n, 2) and `bits` (n,)."""

    time_s: Floats
    xy_m: Floats
    bits: Floats
    user: Ints | None = None
    """The number of each record's user within its cell, or `NO_USER`. None if no record has one."""

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, which: slice | Bools | Ints) -> "Records":
        user = None if self.user is None else self.user[which]
        return Records(self.time_s[which], self.xy_m[which], self.bits[which], user)

    def between(self, start_s: float, end_s: float) -> "Records":
        """The records with start_s ≤ time < end_s, as views."""
        return self[self.time_s.searchsorted(start_s) : self.time_s.searchsorted(end_s)]


def joined(pieces: Sequence[Records]) -> Records:
    user = None
    if any(piece.user is not None for piece in pieces):
        user = np.concatenate(
            [np.full(len(piece), NO_USER) if piece.user is None else piece.user for piece in pieces]
        )
    return Records(
        np.concatenate([piece.time_s for piece in pieces]),
        np.concatenate([piece.xy_m for piece in pieces]),
        np.concatenate([piece.bits for piece in pieces]),
        user,
    )


def in_time_order(records: Records) -> Records:
    """A sorted copy, read-only because every query gets views of it."""
    order = records.time_s.argsort()
    if not np.diff(records.time_s[order]).all():  # Only ties need the much slower stable sort.
        order = records.time_s.argsort(kind="stable")
    columns = records.time_s[order], records.xy_m.take(order, axis=0), records.bits[order]
    for column in columns:
        column.setflags(write=False)
    return Records(*columns, None if records.user is None else records.user[order])
