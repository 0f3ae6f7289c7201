"""A traffic table's usable rows: when, where and how much."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skylease_models.arrays import Bools, Floats, Ints
from skylease_orchestrator.data.headers import Header, squashed, unit_bits
from skylease_orchestrator.data.positions import PositionColumns
from skylease_orchestrator.data.settings import AMOUNTS, DataSettings, SiteColumns, Spelling
from skylease_orchestrator.data.sites import TOPOLOGY_FILE, Sites, read_sites
from skylease_orchestrator.data.table import Table
from skylease_orchestrator.data.text import holds, printable
from skylease_orchestrator.data.times import Clock, read_times, time_columns, usual_step_s
from skylease_orchestrator.errors import InputError

C2TM_FILE = "cellular_traffic.csv"
C2TM_COLUMNS = ("bs", "time_hour", "users", "packets", "bytes")
C2TM_ZONE = "+08:00"

_SAMPLE_ROWS = 50_000


@dataclass(frozen=True, eq=False)
class Rows:
    """Columns with a value for every row of `table`, of which only `table.usable()` count.

    Each row happens at `points[point_of[row]]`, in degrees or metres as the files have them.
    With `places`, the rows are totals for those places; without, they are users' records.
    """

    table: Table
    clock: Clock
    time_s: Floats
    bits: Floats
    packets: Floats | None
    interval_s: float
    points: Floats
    point_of: Ints
    degrees: bool
    places: Sites | None

    def span(self, rows: Bools) -> str:
        """The times that some rows cover, for a message."""
        time_s = self.time_s[rows]
        return f"{self.clock.iso(time_s.min())} to {self.clock.iso(time_s.max() + self.interval_s)}"


def open_table(
    path: Path, spelling: Spelling, given: Mapping[str, str | None], setting: str
) -> Table:
    """A traffic table. C2TM's is found in its zip or folder, and is on its city's clock."""
    table = Table(path, spelling, given, setting=setting, member=C2TM_FILE)
    if _is_c2tm(table.header) and spelling.time_zone is None:
        table.spelling = spelling.model_copy(update={"time_zone": C2TM_ZONE})
    return table


def read_rows(settings: DataSettings, setting: str = "data.columns.{}") -> Rows:
    """Read the traffic table, and the places that it names."""
    table = open_table(Path(settings.traffic), settings, settings.columns.model_dump(), setting)
    header, is_c2tm = table.header, _is_c2tm(table.header)
    kind, amount = _amount_column(header)
    packets = header.find("packets")
    position = None if settings.places else PositionColumns.find(header)
    place = header.find("place") if position else _place_column(header)
    numbers = [amount, packets, *(position.indices if position else ())]
    table.load(labels=[*time_columns(header), place], numbers=numbers)

    time_s, clock = read_times(table)
    amounts = table.amounts(amount)
    places: Sites | None
    if position is None:
        assert place is not None
        places, point_of = _listed_places(table, place, settings)
        points, degrees = places.points, places.degrees
    else:
        points, degrees = position.read(table, far_is_stray=not settings.region), position.degrees
        places, point_of = _recurring_places(table, points, degrees, place, time_s, settings)
        points = places.points if places else points
    interval_s = settings.interval_s or (3600.0 if is_c2tm else None)
    interval_s = interval_s or _interval_s(table, time_s, point_of, totals=places is not None)
    if settings.rows == "records":
        places = None

    unit = settings.user_rate_bps if kind == "users" else unit_bits(kind, header.names[amount])
    seconds = interval_s if kind in ("rate", "users") else 1.0
    with np.errstate(over="ignore"):
        bits = amounts * (unit * seconds * settings.scale)
    counts = None if packets is None else table.numbers(packets)
    return Rows(table, clock, time_s, bits, counts, interval_s, points, point_of, degrees, places)


def _is_c2tm(header: Header) -> bool:
    return set(map(squashed, C2TM_COLUMNS)) <= set(map(squashed, header.names))


def _amount_column(header: Header) -> tuple[str, int]:
    named = [kind for kind in AMOUNTS if kind in header.given]
    for kind in named or AMOUNTS:
        if (column := header.find(kind)) is not None:
            return kind, column
    raise header.missing("amount", " or ".join(header.setting.format(kind) for kind in AMOUNTS))


def _place_column(header: Header) -> int:
    if (column := header.find("place")) is None:
        roles = (header.setting.format(role) for role in ("place", "lon", "x"))
        raise header.missing("place or position", " or ".join(roles))
    return column


def _topology_beside(traffic: Path) -> Path | None:
    """C2TM's station list comes in the same zip or folder as its traffic."""
    return next((path for path in (traffic, traffic.parent) if holds(path, TOPOLOGY_FILE)), None)


def _listed_places(table: Table, column: int, settings: DataSettings) -> tuple[Sites, Ints]:
    columns: SiteColumns = settings.place_columns
    path, key = settings.places, "place_columns"
    if path is None and settings.stations is not None:
        path, key, columns = settings.stations, "station_columns", settings.station_columns
    found = Path(path) if path else _topology_beside(Path(settings.traffic))
    if found is None:
        raise InputError(
            f"{table.name}: it has place ids and no positions; "
            f"name the list that locates them with {table.option('places')}"
        )
    places = read_sites(
        found,
        settings,
        columns,
        setting=table.column_setting(key),
        id_hint=table.header.names[column],
        far_is_stray=not settings.region,
    )
    table.notes += places.notes
    labels = table.labels(column)
    index_of = np.array([places.index_of(value) for value in labels.values])
    point_of = index_of[labels.codes]
    if len(unknown := np.flatnonzero(index_of < 0)):
        examples = printable(", ".join(repr(labels.values[i]) for i in unknown[:3]), limit=60)
        table.reject(point_of < 0, f"with a place that {places.name} lacks, such as {examples}")
    return places, point_of


def _recurring_places(
    table: Table,
    points: Floats,
    degrees: bool,
    id_column: int | None,
    time_s: Floats,
    settings: DataSettings,
) -> tuple[Sites | None, Ints]:
    """The places of a table of totals: the same positions come back, a minute or more apart."""
    usable, point_of = table.usable(), np.arange(len(points))
    if settings.rows == "records":
        return None, point_of
    as_complex = points[usable] @ np.array([1, 1j])
    _, first, inverse = np.unique(as_complex, return_index=True, return_inverse=True)
    place_of = np.zeros(len(points), dtype=np.intp)
    place_of[usable] = inverse
    if settings.rows is None:
        step_s = usual_step_s(np.diff(np.unique(time_s[usable])))
        if len(first) > usable.sum() / 2 or (step_s is not None and step_s < 60):
            return None, point_of
    first = np.flatnonzero(usable)[first]
    ids = [f"place-{number}" for number in range(1, len(first) + 1)]
    if id_column is not None:
        labels = table.labels(id_column)
        written = [labels.values[code] for code in labels.codes[first]]
        ids = written if len(set(written) - {""}) == len(written) else ids
    return Sites(table.name, ids, points[first], degrees, []), place_of


def _interval_s(table: Table, time_s: Floats, point_of: Ints, totals: bool) -> float:
    """The time that a row covers. For records it is the resolution of the times, 1 s at least."""
    usable = table.usable()
    time_s, point_of = time_s[usable], point_of[usable]
    distinct_s = np.unique(time_s)
    if not totals:
        whole = (distinct_s % 1 == 0).all() and len(distinct_s) > 1
        return float(np.gcd.reduce(np.diff(distinct_s).astype(np.int64))) if whole else 1.0
    # Places may report at different moments, so the gaps that count are within a place.
    sample = point_of % (len(time_s) // _SAMPLE_ROWS + 1) == 0
    order = np.lexsort((time_s[sample], point_of[sample]))
    gaps_s = np.diff(time_s[sample][order])[np.diff(point_of[sample][order]) == 0]
    if step_s := usual_step_s(gaps_s) or usual_step_s(np.diff(distinct_s)):
        return step_s
    raise InputError(
        f"{table.name}: every row has the same time, so the interval that a row covers is "
        f"unknown; set {table.option('interval_s')}"
    )
