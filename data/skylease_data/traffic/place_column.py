"""Which column of a traffic table holds its place ids.

An operator's export names a row's cell and its site, each by number and by name, and a list of
places may hold any of those. The first rows seldom tell which, so the choice waits for them all.
"""

import re
from collections.abc import Set

import numpy as np

from skylease_data.lists.ids import cell_key_columns, cell_keys
from skylease_data.lists.sites import SiteList
from skylease_data.numbers import id_key
from skylease_data.tables.cells import Look
from skylease_data.tables.columns import Labels
from skylease_data.tables.headers import is_cell, is_entity, is_id, is_index, is_site
from skylease_data.tables.table import Table

_MOST_TRIED = 12
_CELL_NAME = re.compile(r"(?:^|[,/:] ?)(?:Cell ?Name|Label) ?= ?([^,]+)", re.IGNORECASE)


class PlaceColumn:
    """Load `columns` as labels, and then ask for the `labels`. Those in `taken` are in use."""

    def __init__(self, table: Table, taken: Set[int]) -> None:
        self._table, header = table, table.header
        self._key = [] if "place" in header.given else cell_key_columns(header)
        self._usual = None if self._key else header.find("place")
        self.name = ""
        """The chosen column's header."""
        if self._key or "place" in header.given:
            self.columns = self._key or [header.given["place"]]
            return
        others = [
            column
            for column in header.free()
            if column not in taken
            and column != self._usual
            and not is_entity(name := header.names[column])
            and not is_index(name)
            and (_names_places(name) or header.looks[column] is Look.WORDS)
        ]
        others.sort(key=lambda column: not _names_places(header.names[column]))
        self.columns = ([] if self._usual is None else [self._usual]) + others[:_MOST_TRIED]

    def labels(self, listed: SiteList | None, station: str | None) -> Labels | None:
        """Each row's place id, or None if the table has none. `station` is the only one wanted."""
        table = self._table
        if self._key and (listed is None or listed.has_cell_keys):
            table.taken["the place"] = table.header.shown(*self._key)
            return cell_keys(table, self._key)
        if (column := self._key[-1] if self._key else self._choose(listed, station)) is None:
            return None
        table.taken["the place"], self.name = table.header.shown(column), table.header.names[column]
        return self._ids(column)

    def _ids(self, column: int) -> Labels:
        """Some exports describe a cell in one field: "Local Cell ID=1, Cell Name=A_1, ..."."""
        labels = self._table.labels(column)
        names = [found[1] if (found := _CELL_NAME.search(v)) else v for v in labels.values]
        return Labels(names, labels.codes)

    def _choose(self, listed: SiteList | None, station: str | None) -> int | None:
        names = self._table.header.names
        if self.columns == [self._usual]:
            return self._usual
        columns = [column for column in self.columns if not self._counts_within_site(column)]
        ids = {column: self._ids(column).values for column in columns}
        if listed is not None:
            shares = {c: listed.share_found(ids[c], _names_places(names[c])) for c in columns}
            matching = [c for c in columns if shares[c] > (0 if c == self._usual else 0.5)]
            if not matching and self._usual is not None:
                return self._usual
        else:
            matching = [c for c in columns if station and id_key(station) in map(id_key, ids[c])]
        named = [column for column in columns if _names_places(names[column])]
        likely = matching or ([self._usual] if self._usual in columns else named)
        return max(likely, key=lambda c: (c == self._usual, len(ids[c])), default=None)

    def _counts_within_site(self, column: int) -> bool:
        """Whether a column's cell numbers are unique only within a site, as sectors 1 to 3 are."""
        table, names = self._table, self._table.header.names
        if not is_cell(names[column]):
            return False
        cells = table.labels(column)
        for site in (table.labels(c) for c in self.columns if is_site(names[c])):
            pairs = np.unique(cells.codes * len(site.values) + site.codes)
            if len(pairs) >= 1.5 * len(cells.values):
                return True
        return False


def _names_places(header: str) -> bool:
    return is_id(header) or is_site(header) or is_cell(header)
