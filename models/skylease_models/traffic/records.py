"""Transmissions, as columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skylease_models.base.arrays import Floats


@dataclass(frozen=True, eq=False, slots=True)
class Records:
    """Transmissions, sorted by time: `time_s` (n,), `xy_m` (n, 2) and `bits` (n,)."""

    time_s: Floats
    xy_m: Floats
    bits: Floats

    def __len__(self) -> int:
        return len(self.time_s)

    def between(self, start_s: float, end_s: float) -> "Records":
        """The records with start_s ≤ time < end_s, as views."""
        span = slice(self.time_s.searchsorted(start_s), self.time_s.searchsorted(end_s))
        return Records(self.time_s[span], self.xy_m[span], self.bits[span])


def joined(pieces: Sequence[Records]) -> Records:
    return Records(
        np.concatenate([piece.time_s for piece in pieces]),
        np.concatenate([piece.xy_m for piece in pieces]),
        np.concatenate([piece.bits for piece in pieces]),
    )


def in_time_order(records: Records) -> Records:
    """A sorted copy, read-only because every query gets views of it."""
    order = records.time_s.argsort()
    if not np.diff(records.time_s[order]).all():  # Only ties need the much slower stable sort.
        order = records.time_s.argsort(kind="stable")
    columns = records.time_s[order], records.xy_m.take(order, axis=0), records.bits[order]
    for column in columns:
        column.setflags(write=False)
    return Records(*columns)
