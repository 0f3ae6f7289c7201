"""What each user got in each minute, with the UAVs and without.

A station shares its capacity in each minute, max-min fairly, among what UAVs left to it. So what
users lack adds up to the accounts' `unserved`, and without UAVs to their `excess`.

Records with an id belong to that user, and any other record is one user for its minute. Whoever
wants nothing in a minute is no user in it, and so cannot pass for a satisfied one.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Bools, Floats, Ints
from skylease_models.radio.scheduler import equal_airtime
from skylease_models.traffic.records import NO_USER, Records
from skylease_orchestrator.analysis.throughput.account import Account
from skylease_orchestrator.analysis.throughput.offered_traffic import OfferedTraffic

SATISFIED = 0.95
"""The least share of what they wanted that satisfies a user."""


class UserMinutes(NamedTuple):
    """Columns, with a row for each user and minute."""

    minute: Ints
    station: Ints
    """An index into `Accounts.stations`."""
    user: Ints
    """An index into `Accounts.user_ids`, or `NO_USER`."""
    xy_m: Floats
    wanted_bits: Floats
    got_bits: Floats
    """NaN in an overloaded minute in which what UAVs carried is not known."""
    alone_bits: Floats
    """What the user would have got with no UAV."""
    is_overloaded: Bools
    """Whether the user's cell was offered more than its capacity in that minute."""

    def where(self, which: Bools | Ints) -> "UserMinutes":
        return UserMinutes._make(column[which] for column in self)


def stacked(pieces: Sequence[UserMinutes]) -> UserMinutes:
    return UserMinutes._make(map(np.concatenate, zip(_NOBODY, *pieces, strict=True)))


def is_short(got_bits: Floats, wanted_bits: Floats) -> Bools:
    return got_bits < SATISFIED * wanted_bits


class UserAccounts:
    """Counts the satisfied users in a pass over the records, and shows `watch` all the rows."""

    def __init__(self, cells: OfferedTraffic, watch: Callable[[UserMinutes], None] | None) -> None:
        self._cells, self._watch = cells, watch
        self._stations = {name: index for index, name in enumerate(cells.known)}
        self.ids: dict[str, int] = {}
        self._named: list[UserMinutes] = []
        self._count = self._short = self._short_alone = 0
        self._is_known = True

    def add(
        self,
        station: str,
        records: Records,
        carried_bits: Floats,
        account: Account,
        first_minute: int,
        counts: Ints,
    ) -> None:
        """Some whole minutes: their records, what UAVs carried of each, and how many each has."""
        if station in self._cells.summed:
            return
        excess_bits, capacity_bits = account.excess_bits, account.capacity_bits
        if records.user is None and not self._watch and not excess_bits.any():
            self._count += int(np.count_nonzero(records.bits))
            return
        minute = np.arange(len(counts)).repeat(counts)
        user, xy_m, wanted_bits = np.full(len(records), NO_USER), records.xy_m, records.bits
        if records.user is not None:
            user = self._numbers(station)[records.user]
            first, row = _rows_of(minute, user)
            minute, user, xy_m = minute[first], user[first], _centroids_m(row, xy_m, wanted_bits)
            wanted_bits, carried_bits = _sums(row, wanted_bits), _sums(row, carried_bits)
        is_overloaded = (excess_bits > 0)[minute]
        left_bits = wanted_bits - carried_bits
        got_bits = carried_bits + _limits_bits(
            left_bits, minute, capacity_bits, account.unserved_bits
        )
        rows = UserMinutes(
            first_minute + minute,
            np.full(len(minute), self._stations[station]),
            user,
            xy_m,
            wanted_bits,
            np.where(is_overloaded, np.minimum(wanted_bits, got_bits), wanted_bits),
            np.minimum(wanted_bits, _limits_bits(wanted_bits, minute, capacity_bits, excess_bits)),
            is_overloaded,
        )
        if not wanted_bits.all():
            rows = rows.where(wanted_bits > 0)
        if records.user is None:
            self._tally(rows)
        else:
            self._named.append(rows)

    def satisfied_shares(self) -> tuple[float | None, float | None]:
        """With the UAVs and without. It ends the pass."""
        if self._named:
            self._tally(_across_cells(stacked(self._named)))
            self._named = []
        if not self._count:
            return None, None
        with_uavs = 1 - self._short / self._count if self._is_known else None
        return with_uavs, 1 - self._short_alone / self._count

    def _numbers(self, station: str) -> Ints:
        """From a cell's numbers for its users to the run's. `NO_USER` indexes the last."""
        seen = self._cells[station].source.observed
        names = (seen.user_ids if seen else None) or ()
        return np.array([*(self.ids.setdefault(name, len(self.ids)) for name in names), NO_USER])

    def _tally(self, rows: UserMinutes) -> None:
        self._count += len(rows.minute)
        self._short += int(np.count_nonzero(is_short(rows.got_bits, rows.wanted_bits)))
        self._short_alone += int(np.count_nonzero(is_short(rows.alone_bits, rows.wanted_bits)))
        self._is_known &= not np.isnan(rows.got_bits).any()
        if self._watch:
            self._watch(rows)


def _limits_bits(bits: Floats, minute: Ints, capacity_bits: Floats, lacking_bits: Floats) -> Floats:
    """The most that a station gives each user, who asks it for `bits` in `minute`.

    Equal airtime on equal links is max-min fair. A minute that lacks nothing has no limit.
    """
    limits_bits = np.where(np.isnan(lacking_bits), np.nan, np.inf)
    edges = minute.searchsorted(np.arange(len(limits_bits) + 1)).tolist()
    for each in np.flatnonzero(lacking_bits > 0).tolist():
        asked_bits = bits[edges[each] : edges[each + 1]]
        limits_bits[each] = equal_airtime(asked_bits, asked_bits, float(capacity_bits[each]))
    return limits_bits[minute]


def _across_cells(rows: UserMinutes) -> UserMinutes:
    """One row for a person who used several cells in a minute, at the one asked for the most."""
    rows = rows.where(np.argsort(-rows.wanted_bits, kind="stable"))
    first, row = _rows_of(rows.minute, rows.user)
    return rows.where(first)._replace(
        wanted_bits=_sums(row, rows.wanted_bits),
        got_bits=_sums(row, rows.got_bits),
        alone_bits=_sums(row, rows.alone_bits),
        is_overloaded=np.bincount(row, rows.is_overloaded) > 0,
    )


def _rows_of(minute: Ints, user: Ints) -> tuple[Ints, Ints]:
    """Groups by minute, then user. It gives each group's first member, and each member's group."""
    who = np.where(user == NO_USER, user.max(initial=0) + 1 + np.arange(len(user)), user)
    keys = minute * (who.max(initial=0) + 1) + who
    _, first, row = np.unique(keys, return_index=True, return_inverse=True)
    return first, row


def _sums(row: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(row, values), dtype=float)


def _centroids_m(row: Ints, xy_m: Floats, bits: Floats) -> Floats:
    totals = _sums(row, bits)[row]
    weights = np.divide(bits, totals, out=np.zeros(len(bits)), where=totals > 0)
    return np.column_stack([_sums(row, weights * each) for each in xy_m.T])


_INTS, _FLOATS = np.empty(0, dtype=np.intp), np.empty(0)
_NOBODY = UserMinutes(
    _INTS, _INTS, _INTS, np.empty((0, 2)), _FLOATS, _FLOATS, _FLOATS, np.empty(0, dtype=bool)
)
