"""The records of one cell in one learning window."""

from dataclasses import dataclass

import numpy as np

from skylease_data.dataset import dataset_of
from skylease_data.hours import find_start_s, in_hours
from skylease_data.numbers import id_key
from skylease_data.positions import Plane, extent, inside
from skylease_data.rows import Rows, read_rows
from skylease_data.settings import DataSettings
from skylease_models.base.arrays import Floats
from skylease_models.geometry.cells import Polygon
from skylease_models.traffic.records import Records
from skylease_models.traffic.source import Traffic
from skylease_orchestrator.errors import InputError

LEARNING_S = 120.0

_HOUR_S = 3600.0
_MARGIN_SHARE = 0.02
_LEAST_MARGIN_M = 25.0
_WIDEST_CELL_M = 10e3
_EMPTY_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Observation:
    """What there is to learn from. Records are `generated` when the table has only totals."""

    records: Records
    generated: bool
    start: str
    window_s: float
    station: str | None
    cell: Polygon
    plane: Plane
    notes: list[str]


def observe(
    settings: DataSettings,
    *,
    window_s: float | None,
    station: str | None,
    cell_radius_m: float,
    seed: int,
) -> Observation:
    """Read a table, and keep one cell's records.

    The cell is the named or the busiest station's. Users' records with no station list are one
    cell: the region, or else the box around them. By default the window takes all the records
    from the start on, an hour of tracks that span days, or the paper's two minutes of totals.
    """
    rows = read_rows(settings, "--{}", station)
    if rows.tracks and rows.tracks.span_days:
        settings = settings.model_copy(update={"hours": (window_s or _HOUR_S) / _HOUR_S})
    elif rows.tracks and window_s is None and (empty := rows.tracks.empty_share()) > _EMPTY_SHARE:
        rows.table.note(
            f"nobody is present for {empty:.0%} of its time, which lowers the mean demand; "
            "choose a time with --start and --window-s"
        )
    if rows.places is None and settings.stations is None:
        if station is not None:
            raise InputError("--station: name the list that holds it with --stations")
        return _as_one_cell(rows, settings, window_s, seed)
    if window_s is None:
        window_s = LEARNING_S
        if rows.places is None:
            window_s = _rest_s(rows, find_start_s(settings, rows, rows.table.usable()))
    settings = settings.model_copy(update={"hours": window_s / _HOUR_S})
    dataset = dataset_of(rows, settings, cell_radius_m=cell_radius_m, seed=seed)
    index = int(dataset.peak_bps.argmax())
    if station is not None:
        keys = [id_key(each) for each in dataset.ids]
        if id_key(station) not in keys:
            raise InputError(f"--station: there is no station {station!r} to choose")
        index = keys.index(id_key(station))
    source = dataset.source(index)
    return Observation(
        records=Traffic(source).records(0.0, window_s),
        generated=rows.places is not None,
        start=dataset.start,
        window_s=window_s,
        station=dataset.ids[index],
        cell=source.cell,
        plane=Plane(dataset.origin),
        notes=dataset.notes,
    )


def _as_one_cell(
    rows: Rows, settings: DataSettings, window_s: float | None, seed: int
) -> Observation:
    points, usable = rows.points[rows.point_of], rows.table.usable()
    selected = usable & inside(points, settings.region) if settings.region else usable
    if not selected.any():
        raise InputError(f"--region: it holds no record; they lie within {extent(points[usable])}")
    start_s = find_start_s(settings, rows, selected)
    window_s = window_s or _rest_s(rows, start_s)
    region = settings.region or (-np.inf, -np.inf, np.inf, np.inf)
    kept, time_s, bits = in_hours(
        rows, selected, start_s, window_s, seed, lambda at: np.where(inside(at, region), 0, -1)
    )
    points = rows.tracks.at(kept, time_s + start_s) if rows.tracks else points[kept]
    order, plane = np.argsort(time_s, kind="stable"), Plane.around(points, rows.degrees)
    xy_m = plane.to_metres(points[order])
    if settings.region:
        corners_m = plane.to_metres(_corners(*settings.region))
        if not np.isfinite(corners_m).all():
            raise InputError("--region: expected longitudes and latitudes, as the table has")
    else:
        margin_m = max(_MARGIN_SHARE * np.ptp(xy_m, axis=0).max(), _LEAST_MARGIN_M)
        corners_m = _corners(*xy_m.min(axis=0) - margin_m, *xy_m.max(axis=0) + margin_m)
    notes = list(rows.table.notes)
    if (width_m := np.ptp(corners_m, axis=0).max()) > _WIDEST_CELL_M:
        notes.append(
            f"the records are taken as one cell, {width_m / 1e3:.0f} km across; "
            "choose a smaller one with --region or --stations"
        )
    user = rows.users.codes[kept[order]] if rows.users else None
    return Observation(
        records=Records(time_s[order], xy_m, bits[order], user, rows.tracks is not None),
        generated=False,
        start=rows.clock.iso(start_s),
        window_s=window_s,
        station=None,
        cell=tuple((x_m, y_m) for x_m, y_m in corners_m.tolist()),
        plane=plane,
        notes=notes + rows.reading(),
    )


def _rest_s(rows: Rows, start_s: float) -> float:
    """The time from the start to the end of the table, or to the last presence in an hour."""
    usable = rows.table.usable()
    if rows.tracks and rows.tracks.span_days:
        begun = usable & (rows.time_s < start_s + _HOUR_S)
        rest_s = rows.end_s(begun) - start_s if begun.any() else 0.0
        return rest_s if 0 < rest_s < _HOUR_S else _HOUR_S
    return max(rows.end_s(usable) - start_s, rows.interval_s)


def _corners(west: float, south: float, east: float, north: float) -> Floats:
    return np.array([(west, south), (east, south), (east, north), (west, north)])
