"""Which column of a list holds its ids. A wrong choice silently misplaces traffic."""

import re
from collections.abc import Set
from enum import IntEnum

from skylease_data.errors import InputError
from skylease_data.forms.features import FEATURE_ID
from skylease_data.numbers import id_key
from skylease_data.tables.cells import Look
from skylease_data.tables.columns import Labels, joined
from skylease_data.tables.headers import TableHeader, is_id, is_index, squashed, words
from skylease_data.tables.table import Table

_MOST_CANDIDATES = 30
_FRACTION = re.compile(r"[+-]?\d*([.,]\d*[1-9]\d*|e-\d+)")
# A cell's number is unique only within its area, network, country and radio.
_CELL_KEY = (
    ("radio", "rat"),
    ("mcc",),
    ("net", "mnc"),
    ("area", "lac", "tac"),
    ("cell", "cid", "ci", "cellid"),
)


class _IdStrength(IntEnum):
    """How strongly a column's header says that it holds the ids, the strongest first."""

    USUAL, ID, NONE, INDEX = range(4)


def cell_key_columns(header: TableHeader) -> list[int]:
    """The columns that identify a cell together, as in OpenCelliD's layout, or else none."""
    keys = [squashed(name) for name in header.names]
    found = [next((keys.index(n) for n in names if n in keys), None) for names in _CELL_KEY]
    return [] if None in found[1:] else [column for column in found if column is not None]


def cell_keys(table: Table, columns: list[int]) -> Labels:
    """Ids such as "LTE-262-1-100-501"."""
    parts = [table.labels(column) for column in columns]
    return joined([Labels([id_key(v).upper() for v in p.values], p.codes) for p in parts], "-")


class IdColumns:
    """The columns that could hold a list's ids. Load `columns` as labels before asking more."""

    def __init__(self, table: Table, position: tuple[int, int]) -> None:
        header = table.header
        self._table, self._keys = table, dict[int, set[str]]()
        self.cell_key = [] if "id" in header.given else cell_key_columns(header)
        if "id" in header.given or self.cell_key:
            self.columns = self.cell_key or [header.given["id"]]
            return
        likely = [
            column
            for column in header.free()
            if column not in position
            and header.looks[column] not in (Look.DATE, Look.CLOCK)
            and not any(map(_FRACTION.fullmatch, header.first_cells(column)))
        ]
        ranked = sorted(
            {*likely, *header.candidates("id")}, key=lambda c: (self._strength(c, ""), c)
        )
        self.columns = ranked[:_MOST_CANDIDATES]

    def share_found(self, wanted: Set[str], may_repeat: bool) -> float:
        """The share of some id keys that the best column has.

        A list of cells repeats its sites, which `may_repeat` allows. Row numbers match any small
        ids, so they count only if no other column is headed as an id.
        """
        columns = [c for c in self.columns if may_repeat or self._share_distinct(c) > 0.9]
        proper = [
            column for column in columns if self._strength(column, "") is not _IdStrength.INDEX
        ]
        if any(self._strength(column, "") <= _IdStrength.ID for column in proper):
            columns = proper
        found = max((len(wanted & self._keys_of(column)) for column in columns), default=0)
        return found / max(len(wanted), 1)

    def choose(self, wanted: Set[str], hint: str) -> Labels | None:
        """Each row's id, or None if no column could hold it.

        `wanted` are the keys of the ids that will be looked up, and `hint` is their header.
        """
        table, header = self._table, self._table.header
        if self.cell_key:
            return self._cells(wanted)
        column = header.given.get("id")
        if column is None:
            column = self._by_overlap(wanted, hint)
        if column is None:
            column = self._by_header(hint, looked_up=bool(wanted))
        if column is None:
            self._warn_of_numbering(wanted)
            return None
        table.taken["the id"] = header.shown(column)
        labels = table.labels(column)
        if FEATURE_ID in header.names and header.names[column] != FEATURE_ID:
            table.taken["the id"] = (
                f"the property {header.shown(column)}, not each feature's own id"
            )
        return labels

    def _warn_of_numbering(self, wanted: Set[str]) -> None:
        """Warns that the rows will be numbered, if a column of numbers might be the ids."""
        header = self._table.header
        numbers = [
            column
            for column in self.columns
            if header.looks[column] is Look.NUMBER and self._share_distinct(column) >= 1
        ]
        if wanted and numbers:
            self._table.note(
                f"none of the ids that are sought is in {header.shown(*numbers)}, so its rows are "
                f"numbered from 1; if it has ids, name them with {header.setting.format('id')}"
            )

    def _strength(self, column: int, hint: str) -> _IdStrength:
        header = self._table.header
        name = header.names[column]
        if name == FEATURE_ID or is_index(name):
            return _IdStrength.INDEX
        hinted = [i for i, each in enumerate(header.names) if hint and squashed(each) == hint]
        if column in (hinted or header.candidates("id")):
            return _IdStrength.USUAL
        return _IdStrength.ID if is_id(name) else _IdStrength.NONE

    def _keys_of(self, column: int) -> set[str]:
        if column not in self._keys:
            self._keys[column] = set(map(id_key, self._table.labels(column).values)) - {""}
        return self._keys[column]

    def _share_distinct(self, column: int) -> float:
        return len(self._keys_of(column)) / int(self._table.usable().sum())

    def _by_overlap(self, wanted: Set[str], hint: str) -> int | None:
        """Of the columns that have many of the wanted ids, the one with the best header."""
        header = self._table.header
        strengths = (
            {column: self._strength(column, hint) for column in self.columns} if wanted else {}
        )
        if (
            "0" not in wanted
            and sum(strength <= _IdStrength.ID for strength in strengths.values()) > 1
        ):
            # GIS tools write each row's number, from 0, under the name id.
            strengths |= {
                column: _IdStrength.INDEX
                for column in strengths
                if squashed(header.names[column]) in ("id", "fid") and self._counts_rows(column)
            }
        found = {
            column: count
            for column, strength in strengths.items()
            if (count := len(wanted & self._keys_of(column)))
            and (strength is not _IdStrength.NONE or self._share_distinct(column) > 0.9)
        }
        if not found:
            return None
        most = max(found.values())
        ranks = {
            # A column not headed as an id counts only if no column has more of the ids.
            column: (strengths[column], -count, self._share_distinct(column) < 0.9)
            for column, count in found.items()
            if count >= (most if strengths[column] is _IdStrength.NONE else most / 2)
        }
        best = [column for column, rank in ranks.items() if rank == min(ranks.values())]
        setting = header.setting.format("id")
        if len({tuple(self._ids(column)) for column in best}) > 1:
            raise header.ambiguous("id", best, setting)
        if strengths[best[0]] is _IdStrength.NONE and most < len(wanted) / 2:
            raise InputError(
                f"{header.file}: {header.shown(best[0])} has only {most:,} of the {len(wanted):,} "
                f"ids that are sought; name the column of ids with {setting}"
            )
        others = [
            column
            for column in ranks
            if strengths[column] <= _IdStrength.ID
            and found[column] >= found[best[0]]
            and self._ids(column) != self._ids(best[0])
        ]
        if others and squashed(header.names[best[0]]) != hint:
            self._table.note(
                f"the ids are taken from {header.shown(best[0])}, but {header.shown(*others)} has "
                f"them too, for other places; choose the column with {setting}"
            )
        return best[0]

    def _counts_rows(self, column: int) -> bool:
        keys = self._keys_of(column)
        return keys == set(map(str, range(len(keys))))

    def _by_header(self, hint: str, looked_up: bool) -> int | None:
        header = self._table.header
        for strength, column in sorted(
            (self._strength(column, hint), column) for column in self.columns
        ):
            is_unique = self._share_distinct(column) >= 1
            if strength is _IdStrength.USUAL:
                fits = is_unique or FEATURE_ID not in header.names
            elif strength is _IdStrength.ID:
                fits = is_unique or looked_up
            elif strength is _IdStrength.NONE:
                fits = is_unique and not looked_up and "name" in words(header.names[column])
            else:
                fits = is_unique and (looked_up or not self._counts_rows(column))
            if fits:
                return column
        return None

    def _ids(self, column: int) -> list[str]:
        labels = self._table.labels(column)
        return [id_key(labels.values[code]) for code in labels.codes.tolist()]

    def _cells(self, wanted: Set[str]) -> Labels:
        """Whole keys, except for the cells that are sought by number alone."""
        table, number = self._table, self.cell_key[-1]
        table.taken["the id"] = f"{table.header.shown(*self.cell_key)} together"
        keys = cell_keys(table, self.cell_key)
        if not wanted or wanted.isdisjoint(self._keys_of(number)):
            return keys
        values, key_of = list(keys.values), dict[str, str]()
        for cell, code in zip(self._ids(number), keys.codes.tolist(), strict=True):
            if cell in wanted:
                if key_of.setdefault(cell, keys.values[code]) != keys.values[code]:
                    raise InputError(
                        f"{table.name}: cell {cell[:40]!r} could be {key_of[cell][:80]!r} or "
                        f"{keys.values[code][:80]!r}; give it such a whole id, or list one network"
                    )
                values[code] = cell
        return Labels(values, keys.codes)
