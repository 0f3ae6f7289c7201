"""Reading a list of stations or of places."""

import unicodedata
from collections.abc import Iterable, Set
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from skylease_data.errors import InputError
from skylease_data.lists.capacities import capacity_column, read_capacities_bps
from skylease_data.lists.ids import IdColumns
from skylease_data.numbers import id_key
from skylease_data.positions import PositionColumns
from skylease_data.settings import SiteColumns, Spelling
from skylease_data.tables.headers import BY_RENAMING, TableHeader, squashed
from skylease_data.tables.table import Table
from skylease_models.base.arrays import Bools, Floats, Ints

TOPOLOGY_FILE = "topology.csv"


@dataclass(frozen=True, eq=False)
class Sites:
    """Ids as their file has them, and (n, 2) positions in degrees or in metres.

    `notes` lists problems, and `reading` says how the file was interpreted.
    """

    name: str
    ids: list[str]
    points: Floats
    degrees: bool
    notes: list[str] = field(default_factory=list)
    reading: list[str] = field(default_factory=list)
    capacities_bps: Floats | None = None

    def capacities_at(self, indices: Ints) -> Floats:
        """Some sites' own capacities in bits a second, with NaN where none is given."""
        given = self.capacities_bps
        return np.full(len(indices), np.nan) if given is None else given[indices]

    @cached_property
    def _index(self) -> dict[str, int]:
        return {id_key(each): index for index, each in enumerate(self.ids)}

    def index_of(self, site_id: str) -> int:
        """Where an id is in the list, or -1."""
        return self._index.get(id_key(site_id), -1)


class SiteList:
    """A list whose ids are not yet chosen, since that depends on the ids that will be sought."""

    def __init__(
        self,
        source: str | Path,
        spelling: Spelling,
        columns: SiteColumns,
        *,
        setting: str,
        reject_outliers: bool = True,
        of_stations: bool = True,
    ) -> None:
        alone = "a workbook that has no other" if setting == BY_RENAMING else None
        self._table = table = Table(
            source,
            spelling,
            columns.model_dump(),
            setting=setting,
            sheet_setting=alone or setting.format("sheet"),
            score=_sheet_score,
            member=TOPOLOGY_FILE,
        )
        if (position := PositionColumns.find(table.header, spelling.xy)) is None:
            either = f"{setting.format('lon')} or {setting.format('x')}"
            raise table.header.missing("longitude or x", either)
        self._ids = IdColumns(table, position.indices)
        capacity = capacity_column(table) if of_stations else None
        labels = [*self._ids.columns, *position.as_text, capacity]
        table.load(labels=labels, numbers=position.indices)
        self._points = position.read(table, reject_outliers=reject_outliers, listed=True)
        self._capacities_bps = read_capacities_bps(table, capacity)
        self.name, self._degrees = table.name, position.degrees
        self.has_cell_keys = bool(self._ids.cell_key)

    def share_found(self, ids: Iterable[str], may_repeat: bool = True) -> float:
        """The share of these ids that some column of the list has."""
        return self._ids.share_found(_keys(ids), may_repeat)

    def sites(self, sought: Iterable[str] = (), hint: str = "") -> Sites:
        """The usable rows. `sought` are ids that will be looked up, and `hint` is their header."""
        table, wanted = self._table, _keys(sought)
        if (labels := self._ids.choose(wanted, squashed(hint))) is None:
            ids = self._numbers(wanted)
        else:
            plain = [" ".join(unicodedata.normalize("NFC", each).split()) for each in labels.values]
            ids = [plain[code] for code in labels.codes.tolist()]
            table.reject(np.array([not each for each in ids]), "with no id")
            table.reject(_seen_before(ids, table), "with the id of an earlier row")
        rows = np.flatnonzero(table.usable())
        kept = [ids[row] for row in rows]
        return Sites(
            table.name,
            kept,
            self._points[rows],
            self._degrees,
            table.notes,
            table.reading(),
            self._capacities_bps[rows],
        )

    def _numbers(self, wanted: Set[str]) -> list[str]:
        """Rows keep their numbers though others are left out. Empty rows count only if sought."""
        table = self._table
        if "0" in wanted:
            raise InputError(
                f"{table.name}: it has no column of ids, and its rows count from 1, but the id 0 "
                "is sought; add a column named id"
            )
        table.taken["the id"] = f"the order of the {table.noun}s, counted from 1"
        numbers, rows = np.cumsum(table.filled), np.flatnonzero(table.filled)
        if wanted and rows[-1] - rows[0] >= len(rows):
            with_empty = np.arange(len(numbers)) - rows[0] + 1
            found = (len(wanted & set(map(str, each[rows]))) for each in (with_empty, numbers))
            counted = next(found) > next(found)
            numbers = with_empty if counted else numbers
            table.note(
                f"it has no column of ids, and its empty rows are {'not ' * (not counted)}counted"
            )
        return [str(number) for number in numbers.tolist()]


def _keys(ids: Iterable[str]) -> set[str]:
    return set(map(id_key, ids)) - {""}


def _sheet_score(header: TableHeader) -> int:
    """A sheet with positions and no times is a likelier list than one with both."""
    return 0 if PositionColumns.find(header) is None else 1 + (not header.candidates("time"))


def _seen_before(ids: list[str], table: Table) -> Bools:
    first: dict[str, int] = {}
    seen = np.zeros(len(ids), dtype=bool)
    for row in np.flatnonzero(table.usable()).tolist():
        seen[row] = first.setdefault(id_key(ids[row]), row) != row
    return seen
