"""Transmissions, as columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skylease_models.base.arrays import Bools, Floats, Ints

NO_USER = -1
STAY_M = 50.0


@dataclass(frozen=True, eq=False, slots=True)
class Records:
    """Transmissions, sorted by time: `time_s` (n,), `xy_m` (n, 2) and `bits` (n,)."""

    time_s: Floats
    xy_m: Floats
    bits: Floats
    user: Ints | None = None
    """The number of each record's user within its cell, or `NO_USER`. None if no record has one."""
    along_tracks: bool = False
    """Whether they sample their users' steady traffic, and are not separate transmissions."""

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, which: slice | Bools | Ints) -> "Records":
        user = None if self.user is None else self.user[which]
        return Records(
            self.time_s[which], self.xy_m[which], self.bits[which], user, self.along_tracks
        )

    def between(self, start_s: float, end_s: float) -> "Records":
        """The records with start_s ≤ time < end_s, as views."""
        return self[self.time_s.searchsorted(start_s) : self.time_s.searchsorted(end_s)]

    def stays(self) -> "Records":
        """Along tracks, one record for each user and square of `STAY_M`. Others stay as they are.

        A mixture takes records to be independent, and so one person who stands still for a crowd.
        """
        if not self.along_tracks or self.user is None or not len(self):
            return self
        _, firsts, user_of = np.unique(self.user, return_index=True, return_inverse=True)
        squares = np.round((self.xy_m - self.xy_m[firsts[user_of]]) / STAY_M)
        keys = np.column_stack([user_of, squares])
        _, first, stay_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        stay_of = stay_of.ravel()
        east, north, bits = (np.bincount(stay_of, each) for each in (*self.xy_m.T, self.bits))
        xy_m = np.column_stack([east, north]) / np.bincount(stay_of)[:, None]
        return in_time_order(Records(self.time_s[first], xy_m, np.asarray(bits), self.user[first]))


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
        any(piece.along_tracks for piece in pieces),
    )


def in_time_order(records: Records) -> Records:
    """A sorted copy, read-only because every query gets views of it."""
    order = records.time_s.argsort()
    if not np.diff(records.time_s[order]).all():  # Only ties need the much slower stable sort.
        order = records.time_s.argsort(kind="stable")
    columns = records.time_s[order], records.xy_m.take(order, axis=0), records.bits[order]
    for column in columns:
        column.setflags(write=False)
    user = None if records.user is None else records.user[order]
    return Records(*columns, user, records.along_tracks)
