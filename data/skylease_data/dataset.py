"""From a scenario's `[data]` table to the traffic of each station's cell.

A row of totals gives as many generated records as it has `packets`, up to `records_per_s`, at
uniform times. A real record whose time is coarser than a second gets a random moment in its
interval.
"""

from dataclasses import dataclass, field

import numpy as np

from skylease_data.errors import InputError
from skylease_data.history import LoadHistory, Past
from skylease_data.hours import find_start_s, in_hours
from skylease_data.notes import RoutineNote
from skylease_data.positions import Plane, inside
from skylease_data.rows import Rows, read_rows
from skylease_data.settings import DataSettings
from skylease_data.stations import load_stations, select, stations_for
from skylease_data.tables.columns import Labels
from skylease_models.base.arrays import Bools, Floats, Ints
from skylease_models.geometry.cells import Cells
from skylease_models.traffic.crowds import Crowd, Step, random_clusters
from skylease_models.traffic.source import Observed, Source

__all__ = ["Dataset", "dataset_of", "load_dataset", "load_stations"]

MAX_OBSERVED = 300_000
LOAD_BIN_S = 60.0

# A cell's records and ids go to its station in one message.
_LONGEST_ID, _MOST_ID_BYTES = 500, 2_000_000

_CROWDS, _STATIONS = range(2)  # Independent random streams.


@dataclass(frozen=True, eq=False)
class _SelectedRows:
    """The rows in the chosen hours, grouped by station. Times count from the start."""

    first: Ints
    time_s: Floats
    bits: Floats
    packets: Floats
    point_of: Ints
    points_m: Floats
    interval_s: float
    are_records: bool
    users: Labels | None
    along_tracks: bool


@dataclass(frozen=True, eq=False)
class Dataset:
    """The selected stations and their traffic in the selected hours.

    `cells` has these stations first, in order, and then any that the selection left out, since
    a cell ends where a neighbour's begins whether or not that neighbour is selected.
    `capacities_bps` is NaN for a station that its list gives no capacity.
    """

    ids: list[str]
    positions_m: Floats
    cells: Cells
    peak_bps: Floats
    duration_s: float
    start: str
    origin: tuple[float, float] | None
    problems: list[str]
    reading: list[str]
    _window: _SelectedRows = field(repr=False)
    _settings: DataSettings = field(repr=False)
    _seed: int = field(repr=False)
    _listed_at: Ints = field(repr=False)
    _past: Past | None = field(default=None, repr=False)
    capacities_bps: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def notes(self) -> list[str]:
        """The problems that the files had, and then what was taken from them."""
        return [*self.problems, *map(RoutineNote, self.reading)]

    def history(self, station: int) -> LoadHistory:
        """One cell's load before `start`. It is kept only if the data set was loaded with it."""
        if self._past is None:
            raise ValueError("this data set was loaded without history=True")
        return self._past.history(station)

    def source(self, station: int) -> Source:
        """One cell's traffic, with times in seconds from `start`."""
        window, cell = self._window, self.cells.polygon(station)
        rows = np.arange(window.first[station], window.first[station + 1])
        seed = int(_stream(self._seed, _STATIONS, self._listed_at[station]).integers(2**32))
        if window.are_records:
            return Source(cell, (), self._observed(rows) if len(rows) else None, seed)
        rows = rows[np.lexsort((window.time_s[rows], window.point_of[rows]))]
        by_place = np.split(rows, np.flatnonzero(np.diff(window.point_of[rows])) + 1)
        return Source(cell, tuple(self._crowd(each) for each in by_place if len(each)), None, seed)

    def _observed(self, rows: Ints) -> Observed:
        window = self._window
        rows = rows[np.argsort(window.time_s[rows], kind="stable")]
        columns = window.time_s[rows], *window.points_m[window.point_of[rows]].T, window.bits[rows]
        time_s, x_m, y_m, bits = (tuple(column.tolist()) for column in columns)
        user, ids = _numbered(window.users, rows) if window.users else (None, None)
        return Observed(time_s, x_m, y_m, bits, LOAD_BIN_S, user, ids, window.along_tracks or None)

    def _crowd(self, rows: Ints) -> Crowd:
        window, settings = self._window, self._settings
        place = window.point_of[rows[0]]
        x_m, y_m = window.points_m[place].tolist()
        rng = _stream(self._seed, _CROWDS, place)
        clusters = random_clusters(
            rng, (x_m, y_m), settings.crowd_spread_m, settings.crowd_clusters
        )
        start_s = np.maximum(window.time_s[rows], 0)
        end_s = np.minimum(window.time_s[rows] + window.interval_s, self.duration_s)
        records_per_s = np.fmin(window.packets[rows] / window.interval_s, settings.records_per_s)
        records = np.maximum(np.round(records_per_s * (end_s - start_s)), 1).astype(int)
        columns = start_s, end_s, window.bits[rows] / window.interval_s, records
        steps = zip(*(column.tolist() for column in columns), strict=True)
        return Crowd(clusters, tuple(Step(*step) for step in steps), settings.size_cv)


def load_dataset(
    settings: DataSettings, *, cell_radius_m: float, seed: int, history: bool = False
) -> Dataset:
    """Read a scenario's tables, and give each row to the nearest station.

    With `history`, the rows before the start are kept too, for `Dataset.history`.
    """
    rows = read_rows(settings)
    return dataset_of(rows, settings, cell_radius_m=cell_radius_m, seed=seed, history=history)


def dataset_of(
    rows: Rows, settings: DataSettings, *, cell_radius_m: float, seed: int, history: bool = False
) -> Dataset:
    """As `load_dataset`, for a traffic table that is already read."""
    table, duration_s = rows.table, settings.hours * 3600
    start_s, present = _present_in_run(rows, settings)
    sites = stations_for(rows, settings, cell_radius_m, present)
    chosen = select(sites, settings.region, settings.station_ids, table.option("region"))
    order = np.concatenate([chosen, np.setdiff1d(np.arange(len(sites.ids)), chosen)])
    plane = Plane.around(sites.points[chosen], sites.degrees)
    cells = Cells(plane.to_metres(sites.points[order]), cell_radius_m)

    def cell_at(points: Floats) -> Ints:
        station, distance_m = cells.nearest(_on(plane, points))
        return np.where((station < len(chosen)) & (distance_m <= cell_radius_m), station, -1)

    if sites is rows.places:
        # Each station keeps its own traffic, even where two of them share a position.
        station_at = np.argsort(order)
        points_m = cells.positions_m[station_at]
    else:
        points_m = _on(plane, rows.points)
        station_at, distance_m = cells.nearest(points_m)
        reason = f"more than {cell_radius_m:g} m from every station, and so in no cell"
        if present is None:
            table.reject((distance_m > cell_radius_m)[rows.point_of], reason)
        station_at = np.where(distance_m > cell_radius_m, len(order), station_at)
    selected = table.usable() & (station_at < len(chosen))[rows.point_of]
    if not selected.any():
        raise InputError(f"{table.name}: the selected stations have no traffic")

    if start_s is None:
        start_s = find_start_s(settings, rows, selected)
    kept, time_s, bits = in_hours(rows, selected, start_s, duration_s, seed, cell_at)
    point_of = rows.point_of[kept]
    station_of = station_at[point_of]
    if rows.tracks:
        points = rows.tracks.at(kept, time_s + start_s)
        points_m, point_of, station_of = _on(plane, points), np.arange(len(kept)), cell_at(points)
    by_station = np.argsort(station_of, kind="stable")
    kept, time_s = kept[by_station], time_s[by_station]
    window = _SelectedRows(
        first=station_of[by_station].searchsorted(np.arange(len(chosen) + 1)),
        time_s=time_s,
        bits=bits[by_station],
        packets=np.full(len(kept), np.nan) if rows.packets is None else rows.packets[kept],
        point_of=point_of[by_station],
        points_m=points_m,
        interval_s=rows.interval_s,
        are_records=rows.places is None,
        users=rows.users and Labels(rows.users.values, rows.users.codes[kept]),
        along_tracks=rows.tracks is not None,
    )
    ids = [sites.ids[i] for i in chosen]
    _check(window, rows, kept, ids)
    return Dataset(
        ids=ids,
        positions_m=cells.positions_m[: len(chosen)],
        cells=cells,
        peak_bps=_peaks_bps(window),
        capacities_bps=sites.capacities_at(chosen),
        duration_s=duration_s,
        start=rows.clock.iso(start_s),
        origin=plane.origin,
        problems=list(dict.fromkeys(table.notes + sites.notes)),
        reading=list(dict.fromkeys(rows.reading() + sites.reading)),
        _window=window,
        _settings=settings,
        _seed=seed,
        _listed_at=chosen,
        _past=Past.of(rows, selected, station_at, start_s) if history else None,
    )


def _present_in_run(rows: Rows, settings: DataSettings) -> tuple[float | None, Bools | None]:
    """The start, and the fixes that a grid must cover, if tracks span days and so maybe a city."""
    if not (rows.tracks and rows.tracks.span_days) or settings.stations is not None:
        return None, None
    usable = rows.table.usable()
    selected = usable & inside(rows.points, settings.region) if settings.region else usable
    start_s = find_start_s(settings, rows, selected if selected.any() else usable)
    time_s = rows.time_s - start_s
    present = usable & (time_s + rows.tracks.held_s > 0) & (time_s < settings.hours * 3600)
    return start_s, present if present.any() else None


def _on(plane: Plane, points: Floats) -> Floats:
    """Points in metres. Those that are nowhere are far from every station."""
    return np.nan_to_num(plane.to_metres(points), nan=1e9).clip(-1e9, 1e9)


def _numbered(users: Labels, rows: Ints) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """Each row's user within a cell, and the users' ids. A row with no id is a user of its own.

    Ids that are too long to send give way to the users' numbers in the whole table.
    """
    codes = users.codes[rows]
    if not users.values[0]:  # They are in order, so a blank is the first.
        codes = np.where(codes == 0, len(users.values) + rows, codes)
    distinct, user = (each.tolist() for each in np.unique(codes, return_inverse=True))
    ids = [users.values[code] if code < len(users.values) else f"#{code}" for code in distinct]
    fit = sum(len(each.encode()) for each in ids) <= _MOST_ID_BYTES
    pairs = zip(ids, distinct, strict=True)
    return tuple(user), tuple(i if fit and len(i) <= _LONGEST_ID else f"#{n}" for i, n in pairs)


def _stream(seed: int, purpose: int, index: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, int(index))))


def _check(window: _SelectedRows, rows: Rows, kept: Ints, ids: list[str]) -> None:
    counts = np.diff(window.first)
    if window.are_records and counts.max() > MAX_OBSERVED:
        raise InputError(
            f"{rows.table.name}: the cell of station {ids[counts.argmax()]!r} has "
            f"{counts.max():,} {'user-minutes' if rows.tracks else 'records'}, "
            f"and the limit is {MAX_OBSERVED:,}; choose a shorter time, or list more stations"
        )
    if not window.are_records and not rows.are_parts:
        slots = np.round((window.time_s - window.time_s.min()) / window.interval_s).astype(int)
        keys = window.point_of * (slots.max() + 1) + slots
        order = np.argsort(keys, kind="stable")
        again = np.zeros(len(rows.time_s), dtype=bool)
        again[kept[order[1:][np.diff(keys[order]) == 0]]] = True
        rows.table.report(again, "added up", "with the place and time of an earlier row")


def _peaks_bps(window: _SelectedRows) -> Floats:
    """Each station's highest load, as its `Traffic` will find it."""
    counts = np.diff(window.first)
    if window.are_records:
        step_s, slots = LOAD_BIN_S, window.time_s // LOAD_BIN_S
    else:
        step_s = window.interval_s
        slots = np.round((window.time_s - window.time_s.min()) / step_s)
    width = int(slots.max()) + 1
    keys = np.repeat(np.arange(len(counts)), counts) * width + slots.astype(int)
    distinct, key_of = np.unique(keys, return_inverse=True)
    peaks_bps = np.zeros(len(counts))
    np.maximum.at(peaks_bps, distinct // width, np.bincount(key_of, window.bits) / step_s)
    return peaks_bps
