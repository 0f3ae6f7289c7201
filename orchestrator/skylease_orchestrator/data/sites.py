"""Lists of stations and of places: an id and a position in each row."""

import unicodedata
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from skylease_models.arrays import Bools, Floats
from skylease_orchestrator.data.headers import squashed
from skylease_orchestrator.data.numbers import id_key
from skylease_orchestrator.data.positions import PositionColumns
from skylease_orchestrator.data.settings import SiteColumns, Spelling
from skylease_orchestrator.data.table import Table

TOPOLOGY_FILE = "topology.csv"


@dataclass(frozen=True, eq=False)
class Sites:
    """Ids as their file has them, and (n, 2) positions in degrees or in metres."""

    name: str
    ids: list[str]
    points: Floats
    degrees: bool
    notes: list[str]

    @cached_property
    def _index(self) -> dict[str, int]:
        return {id_key(each): index for index, each in enumerate(self.ids)}

    def index_of(self, site_id: str) -> int:
        """Where an id is in the list, or -1."""
        return self._index.get(id_key(site_id), -1)


def read_sites(
    path: Path,
    spelling: Spelling,
    columns: SiteColumns,
    *,
    setting: str,
    id_hint: str | None = None,
    far_is_stray: bool = True,
) -> Sites:
    """Read a list. `id_hint` is what the traffic table calls its id column.

    A list with no id column is numbered from 1.
    """
    table = Table(path, spelling, columns.model_dump(), setting=setting, member=TOPOLOGY_FILE)
    header = table.header
    if (position := PositionColumns.find(header)) is None:
        raise header.missing("longitude or x", f"{setting.format('lon')} or {setting.format('x')}")
    hinted = [i for i, name in enumerate(header.names) if squashed(name) == squashed(id_hint or "")]
    id_column = hinted[0] if id_hint and hinted and not columns.id else header.find("id")
    table.load(labels=[id_column], numbers=position.indices)
    points = position.read(table, far_is_stray=far_is_stray)
    if id_column is None:
        ids = [str(number) for number in np.cumsum(table.usable())]
    else:
        labels = table.labels(id_column)
        plain = [" ".join(unicodedata.normalize("NFC", each).split()) for each in labels.values]
        ids = [plain[code] for code in labels.codes.tolist()]
        table.reject(np.array([not each for each in ids]), "with no id")
        table.reject(_seen_before(ids, table), "with the id of an earlier row")
    rows = np.flatnonzero(table.usable())
    return Sites(table.name, [ids[i] for i in rows], points[rows], position.degrees, table.notes)


def _seen_before(ids: list[str], table: Table) -> Bools:
    first: dict[str, int] = {}
    seen = np.zeros(len(ids), dtype=bool)
    for row in np.flatnonzero(table.usable()).tolist():
        seen[row] = first.setdefault(id_key(ids[row]), row) != row
    return seen
