"""Which columns of a traffic table hold its amounts, and in what unit."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from skylease_data.errors import InputError
from skylease_data.lists.ids import cell_key_columns
from skylease_data.settings import AMOUNTS, Spelling
from skylease_data.tables.cells import Look
from skylease_data.tables.headers import (
    USUAL,
    TableHeader,
    is_cell,
    is_entity,
    is_id,
    is_index,
    is_site,
    squashed,
    words,
)
from skylease_data.tables.published import Published
from skylease_data.tables.table import Table, option_for
from skylease_data.tables.timing import time_columns
from skylease_data.traffic.wide import are_places, without_totals
from skylease_data.units import PLAIN, Unit, unit_in, unit_named
from skylease_models.base.arrays import Floats

_CALENDAR = {"year", "month", "week", "day", "hour", "minute", "weekday", "dayofweek", "dow"}
_DURATION = re.compile(r"duration|granularity|period|^(end|stop)(time|ts)?$")
_TRAFFIC = re.compile(r"traffic|load|volume|throughput|value|count|internet|activity|usage|users")
_VOLUME = re.compile(r"traffic|volume|payload|bitrate|^down(link)?$")
_SENSED = re.compile(r"step|sat(ellite)?s?count|activity(type|confidence)")
_DOWNLINK = {"dl", "down", "downlink", "download", "downstream"}
_RATE_WORDS = {"bps", "kbps", "mbps", "gbps"}


@dataclass(frozen=True)
class Amount:
    """One column, or one for each place if `wide`, or none if each row counts as one user.

    `unit` is None where nothing states it, which only a series allows. `remark` is for the user.
    """

    columns: tuple[int, ...]
    unit: Unit | None
    wide: bool = False
    remark: str = ""

    @property
    def is_rate(self) -> bool:
        return self.unit is not None and self.unit.kind == "rate"

    def is_bare_log(self, header: TableHeader) -> bool:
        """Whether equal rows are separate sessions, because no column identifies the user."""
        return not self.columns and not any(map(is_entity, header.names))

    def read(self, table: Table) -> Floats:
        """Each row's amount. This makes a row of each cell of a wide table."""
        if not self.columns:
            table.taken["the amount"] = "the rows themselves, each counted as one user"
            return np.ones(len(table.filled))
        where = table.header.shown(*self.columns) + ", a column for each place" * self.wide
        unit = f", in {self.unit.name}" if self.unit else ""
        table.taken["the amount"] = where + unit + (self.remark and f" ({self.remark})")
        if self.wide:
            return table.checked(table.melt(self.columns), "amount")
        return table.amounts(self.columns[0])


COUNTED = Amount((), PLAIN["users"])


class NoAmountError(InputError):
    """No column is surely the amount. It `has_suspect` if one is headed like traffic."""

    has_suspect = False


class AmountFinder:
    """Finds a table's amount. A series has a "value", and needs no unit.

    `are_listed` tells whether some headers are the ids of a list of places.
    """

    def __init__(
        self,
        header: TableHeader,
        spelling: Spelling,
        *,
        for_series: bool,
        published: Published | None = None,
        are_listed: Callable[[Sequence[str]], bool] = lambda _: False,
    ) -> None:
        self._header, self._spelling, self._published = header, spelling, published
        self._for_series, self._are_listed = for_series, are_listed
        roles = ["value"] if for_series else AMOUNTS
        self._settings = " or ".join(header.setting.format(role) for role in roles)
        times = time_columns(header)
        self._free = [column for column in header.free() if column not in times]
        self._numbers = [
            column
            for column in self._free
            if header.looks[column] in (Look.NUMBER, Look.BLANK) and not self._labels_rows(column)
        ]

    def find(self) -> Amount:
        """What the user named, or else what the headers and the first rows show."""
        header, spelling = self._header, self._spelling
        named = [role for role in ("value", *AMOUNTS) if role in header.given]
        ways = [header.setting.format(role) for role in named[:1]]
        ways += [self._option(way) for way in ("wide", "count") if getattr(spelling, way)]
        if len(ways) > 1:
            raise InputError(f"{header.file}: set only one of {' and '.join(ways)}")
        if named:
            return self._named(named[0])
        if spelling.count:
            return COUNTED
        if self._published and self._published.activities:
            remark = f"an activity has no unit, which {self._option('unit')} can give it"
            column, unit = self._published.activities[0], None if self._for_series else "users"
            return self._single(column, unit, remark * (unit is not None and not spelling.unit))
        if amount := self._wide() or self._recognised() or self._unitless():
            return amount
        if self._is_a_log():
            return COUNTED
        if (unitless := self._likeliest()) is not None:
            error = NoAmountError(
                f"{header.file}: {header.shown(unitless)} seems to be the amount, but has no unit; "
                f"set {self._option('unit')} to one such as 'MB', 'kbps' or 'users', or name the "
                f"amount column with {self._settings}"
            )
            error.has_suspect = not _SENSED.search(squashed(header.names[unitless]))
            raise error
        what = "value" if self._for_series else "amount"
        raise NoAmountError(
            f"{header.missing(what, self._settings)}; or set {self._option('wide')} if each column "
            f"is a place, or {self._option('count')} if each row counts as one"
        )

    def _option(self, field: str) -> str:
        return option_for(self._header.setting, field)

    def _labels_rows(self, column: int) -> bool:
        name = self._header.names[column]
        tells_apart = any(test(name) for test in (is_id, is_entity, is_site, is_cell, is_index))
        return tells_apart or squashed(name) in _CALENDAR

    def _unit(self, column: int, kind: str | None = None) -> Unit | None:
        """Some exports give the units a row of their own, under the names."""
        header = self._header
        below = "".join(header.first_cells(column)[:1]).strip("()[]")
        in_words = below.replace("/", "").isalpha()
        return unit_in(header.names[column], kind) or (
            unit_in(f"in ({below})", kind) if in_words else None
        )

    def _named(self, role: str) -> Amount:
        header = self._header
        column, setting = header.given[role], header.setting.format(role)
        if is_id(header.names[column]):
            raise InputError(
                f"{header.file}: {setting} is {header.shown(column)}, which holds ids and not "
                f"traffic; to count the rows, set {self._option('count')} instead"
            )
        if role == "value":
            return self._single(column, None)
        given = self._spelling.unit
        unit = unit_named(given) if given else self._unit(column, role)
        if unit and unit.kind != role:
            stated = self._option("unit") if given else "its header"
            raise InputError(
                f"{header.file}: {setting} is {header.shown(column)}, but {stated} says "
                f"{unit.name}; name it with {header.setting.format(unit.kind)}, or state its "
                f"true unit with {self._option('unit')}"
            )
        return self._single(column, role)

    def _single(self, column: int, kind: str | None, remark: str = "") -> Amount:
        """`kind` is the role that the column has, as set by the user or by its name."""
        named = column in self._header.given.values()
        stated = self._unit(column, kind if named else None)
        if not self._spelling.unit:
            unit, titled = stated or PLAIN.get(kind or ""), unit_in(self._header.title)
            if unit and titled and not stated and titled != unit:
                remark = f"though the title says {titled.name}; see {self._option('unit')}"
            return Amount((column,), unit, remark=remark)
        unit = unit_named(self._spelling.unit)
        if stated and stated != unit:
            remark = f"by {self._option('unit')}, though its header says {stated.name}"
        return Amount((column,), unit, remark=remark)

    def _wide(self) -> Amount | None:
        header, spelling = self._header, self._spelling
        columns = without_totals(header, self._numbers)
        names = [header.names[column] for column in columns]
        if not spelling.wide:
            is_long = "place" in header.given or header.candidates("place")
            if is_long or header.numbered or len(columns) < 2:
                return None
            if not (are_places(names) or self._are_listed(names)):
                return None
        elif not columns:
            raise InputError(f"{header.file}: {self._option('wide')} is set, but it has no numbers")
        units = {unit_named(spelling.unit)} if spelling.unit else set(map(self._unit, columns))
        if len(units) > 1:
            raise InputError(
                f"{header.file}: the columns {header.shown(*columns)} differ in their units; "
                f"choose one with {self._settings}"
            )
        unit, remarks = units.pop(), []
        if unit is None and (unit := unit_in(header.title)):
            remarks.append("as the title says")
        if unit is None and not self._for_series:
            unit = PLAIN["bytes"]
            remarks.append(f"assumed, as no header says; set {self._option('unit')} for another")
        if others := sorted(c for c in {*self._free} - {*columns} if header.names[c]):
            remarks.append(f"not {header.shown(*others)}")
        return Amount(tuple(columns), unit, wide=True, remark="; ".join(remarks))

    def _recognised(self) -> Amount | None:
        """Usual names come before units, and volumes before rates, which may be one user's."""
        header = self._header
        usual = {
            role: [column for column in header.candidates(role) if not is_id(header.names[column])]
            for role in ("value", *AMOUNTS)
        }
        units = {column: unit for column in self._numbers if (unit := self._unit(column))}
        rates = [column for column, unit in units.items() if unit.kind == "rate"]
        volumes = [column for column in units if column not in rates]
        tiers = [
            (None, usual["value"] if self._for_series or self._spelling.unit else []),
            *((role, usual[role]) for role in ("bytes", "bits", "rate")),
            (None, [] if usual["users"] else volumes),
            (None, [column for column in rates if _RATE_WORDS & set(words(header.names[column]))]),
            ("users", usual["users"]),
            (None, rates),
        ]
        kind, columns = next(((kind, each) for kind, each in tiers if each), (None, []))
        if len(columns := _downlink(header, columns)) > 1:
            raise header.ambiguous("amount", columns, self._settings)
        if not columns:
            return None
        others = [column for column in units if column != columns[0]]
        return self._single(columns[0], kind, f"not {header.shown(*others)}" if others else "")

    def _unitless(self) -> Amount | None:
        """A column with no unit will do for a series, or once the user has given the unit."""
        column = self._likeliest()
        if column is None or not (self._for_series or self._spelling.unit):
            return None
        others = [other for other in self._unexplained() if other != column]
        return self._single(column, None, f"not {self._header.shown(*others)}" if others else "")

    def _likeliest(self) -> int | None:
        """The only column of numbers, or the only one that is headed as the downlink's traffic."""
        header, columns = self._header, self._unexplained()
        if len(header.names) == 2 and not header.candidates("place"):
            columns = self._numbers
        elif len(columns) == 1:
            columns = [c for c in columns if _TRAFFIC.search(squashed(header.names[c]))]
        else:
            columns = [c for c in columns if _VOLUME.search(squashed(header.names[c]))]
            columns = _downlink(header, columns)
        return columns[0] if len(columns) == 1 else None

    def _unexplained(self) -> list[int]:
        """The columns of numbers that are no id, time, place or position."""
        header = self._header
        roles = ("place", "lon", "lat", "x", "y")
        known = {*cell_key_columns(header), *(c for role in roles for c in header.candidates(role))}
        return [
            column
            for column in self._numbers
            if column not in known
            and squashed(header.names[column]) not in USUAL["place"]
            and not _DURATION.search(squashed(header.names[column]))
        ]

    def _is_a_log(self) -> bool:
        """Whether nothing in the table could be an amount, even written as "12 MB"."""
        names = [self._header.names[c] for c in self._free if not self._labels_rows(c)]
        worded = any(
            _TRAFFIC.search(squashed(n).replace("country", "")) or unit_in(n) for n in names
        )
        return not worded and not self._unexplained()


def _downlink(header: TableHeader, columns: list[int]) -> list[int]:
    """The likeliest of some candidate columns. UAVs serve the downlink, so it comes first."""
    down = [column for column in columns if _DOWNLINK & set(words(header.names[column]))]
    return _whole(header, down or columns)


def _whole(header: TableHeader, columns: list[int]) -> list[int]:
    """The column of which the others are parts, as "DL (GB)" is for "VoLTE DL (GB)", or all."""
    named = {column: set(words(header.names[column])) for column in columns}
    whole = [c for c in columns if all(named[c] < named[other] for other in columns if other != c)]
    return whole or columns
