"""Wind over time, from Open-Meteo's CSV or a plain table of time, speed and direction."""

import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from skylease_data.errors import InputError
from skylease_data.notes import RoutineNote, of_file
from skylease_data.numbers import AmbiguousError, parse_numbers
from skylease_data.tables.headers import words
from skylease_data.text import printable
from skylease_data.times import AFTER_RUN_S, usual_step_s
from skylease_data.wind.clock import run_times_s
from skylease_data.wind.columns import WindColumns, find_wind
from skylease_models.base.arrays import Bools, Floats, Ints

__all__ = ["WindTable", "read_wind"]

MAX_ROWS = 50_000
MAX_SPEED_MPS = 90.0
"""A greater speed is a mark for a missing one, such as 999."""
MAX_GAP_S = 6 * 3600.0

_MINUTE_S, _HOUR_S = 60.0, 3600.0
_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_COMPASS = {point: str(22.5 * index) for index, point in enumerate(_POINTS.split())}


@dataclass(frozen=True)
class WindTable:
    """Each row is a time from the run's start, and the air's velocity east and north at `height_m`.

    The first is at 0, and each holds until the next.
    """

    rows: list[tuple[float, float, float]]
    height_m: float
    notes: list[str]


def read_wind(
    path: str | Path,
    *,
    start: datetime | None,
    duration_s: float,
    origin: tuple[float, float] | None = None,
) -> WindTable:
    """The wind during a run and the flights home.

    `start` is None if the run has no date, and local time if it has no offset. `duration_s` may
    be infinite. Of several locations, the nearest to `origin` is taken, or else the first.
    """
    name, failures = printable(str(path), 500), []
    for columns in find_wind(Path(path), origin):
        notes = [_reading(columns)]
        try:
            rows = _rows(columns, start, duration_s, notes)
        except InputError as error:  # Open-Meteo fills the heights that a model lacks with NaN.
            failures.append(error)
        else:
            return WindTable(rows, columns.height_m, of_file(name, notes))
    raise InputError(f"{name}: {failures[0]}")


def _reading(columns: WindColumns) -> str:
    speed, direction = (columns.names[i][:60] for i in (columns.speed, columns.direction))
    text = f"Took the wind at {columns.height_m:g} m from {speed!r} and {direction!r}"
    if columns.places > 1:
        place = ", ".join(columns.place.get(key, "") for key in ("latitude", "longitude"))
        text += f", at {printable(place, 40)}, one of {columns.places:,} locations"
    return RoutineNote(f"{text}.")


def _rows(
    columns: WindColumns, start: datetime | None, duration_s: float, notes: list[str]
) -> list[tuple[float, float, float]]:
    speed_mps, from_rad = _speeds_mps(columns), _directions_rad(columns)
    time_s, is_dated = run_times_s(columns, start, np.isfinite(speed_mps), notes)
    usable = np.isfinite(time_s + speed_mps)
    if not (usable & (np.isfinite(from_rad) | (speed_mps == 0))).any():
        raise InputError("no row has a readable time, speed and direction")
    # Of rows that share a time, the strongest comes last and is kept.
    order = np.flatnonzero(usable)[np.lexsort((speed_mps[usable], time_s[usable]))]
    repeated = np.append(np.diff(time_s[order]) == 0, False)
    repeats, order = order[repeated], order[~repeated]
    step_s = usual_step_s(np.diff(np.unique(time_s[np.isfinite(time_s)]))) or _HOUR_S
    if start is None and time_s[order[0]] > 0 == np.nanmin(time_s):
        time_s = time_s - time_s[order[0]]
        notes.append(f"The run begins at the first readable row, row {columns.rows[order[0]][0]}.")
    _check_cover(columns, order, time_s[order], step_s, duration_s, start if is_dated else None)
    if (last_s := time_s[order[-1]]) + step_s < duration_s:
        notes.append(f"The last row, {last_s / _HOUR_S:.3g} h into the run, holds from then on.")

    first_s = time_s[order][time_s[order] <= 0][-1]
    in_run = ~((time_s < first_s) | (time_s > duration_s + AFTER_RUN_S))
    aimless = usable & np.isnan(from_rad) & (speed_mps > 0)
    shared = np.isin(np.arange(len(time_s)), repeats)
    notes += _note(columns, in_run & ~usable, "Left out {} with no readable time or speed")
    notes += _note(columns, in_run & aimless, "Kept a nearby row's direction in {} with none")
    notes += _note(columns, in_run & shared, "Left out {} with the time of one at least as strong")
    kept, from_rad = in_run[order], _filled(from_rad[order])
    east, north = (-speed_mps[order] * part(from_rad) for part in (np.sin, np.cos))
    table = np.column_stack([np.maximum(time_s[order], 0), east, north])[kept].round(6) + 0.0
    if len(table := _thinned(table, notes)) > MAX_ROWS:
        raise InputError(f"{len(table):,} rows in the run is over the limit of {MAX_ROWS:,}")
    return [(from_s, east_mps, north_mps) for from_s, east_mps, north_mps in table.tolist()]


def _thinned(table: Floats, notes: list[str]) -> Floats:
    """Each change of wind splits every flight's legs, so a minute keeps only its strongest row."""
    minutes = table[:, 0] // _MINUTE_S
    firsts = np.flatnonzero(np.diff(minutes, prepend=-1))
    if len(firsts) == len(table):
        return table
    notes.append(RoutineNote("Where a minute has several rows, the strongest stands for it."))
    strongest = np.lexsort((-np.hypot(table[:, 1], table[:, 2]), minutes))[firsts]
    return np.column_stack([table[firsts, 0], table[strongest, 1:]])


def _speeds_mps(columns: WindColumns) -> Floats:
    if (unit_mps := columns.unit_mps) is None:
        raise InputError(
            f"the header {columns.names[columns.speed][:60]!r} has no unit; "
            "add (m/s), (km/h), (kn) or (mph)"
        )
    speed_mps = unit_mps * _numbers(columns, columns.cells(columns.speed))
    return np.where((speed_mps >= 0) & (speed_mps <= MAX_SPEED_MPS), speed_mps, np.nan)


def _directions_rad(columns: WindColumns) -> Floats:
    """Where the wind comes from, clockwise from north."""
    texts = [text.rstrip("° ") for text in columns.cells(columns.direction)]
    angles = _numbers(columns, [_COMPASS.get(text.upper(), text) for text in texts])
    header = words(columns.names[columns.direction])
    if not {"rad", "radians"}.intersection(header):
        angles = np.radians(angles)
    angles[~((angles >= -math.pi) & (angles <= math.tau + 1e-3))] = np.nan
    return angles + math.pi * bool({"to", "toward", "towards"}.intersection(header))


def _numbers(columns: WindColumns, texts: list[str]) -> Floats:
    try:
        return parse_numbers(texts, None, columns.separator)
    except AmbiguousError:  # Neither a speed nor an angle has thousands to separate.
        return parse_numbers([text.replace(",", ".") for text in texts], ".")


def _filled(values: Floats) -> Floats:
    """Each NaN takes the value before it, or else the first that there is."""
    known = np.isfinite(values)
    latest = np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))
    return np.nan_to_num(values[latest])


def _check_cover(
    columns: WindColumns,
    order: Ints,
    time_s: Floats,
    step_s: float,
    duration_s: float,
    start: datetime | None,
) -> None:
    """A dated run that the table misses is most likely a wrong file, so no wind is made up."""
    texts = columns.cells(*columns.time)
    must_reach_s = duration_s if math.isfinite(duration_s) else 0.0
    if time_s[0] > 0 or (start and time_s[-1] + step_s < must_reach_s):
        run = f"begins at {start.isoformat(timespec='minutes')}" if start else "begins at 0"
        run += f" and lasts {duration_s / _HOUR_S:.3g} h" * math.isfinite(duration_s)
        raise InputError(
            f"its readable rows are from {texts[order[0]][:40]!r} to {texts[order[-1]][:40]!r}, "
            f"and do not cover the run, which {run}"
        )
    gaps = (np.diff(time_s) > max(MAX_GAP_S, 1.5 * step_s)) & (time_s[1:] > 0)
    if start and len(found := np.flatnonzero(gaps & (time_s[:-1] <= must_reach_s))):
        before, after = (texts[order[found[0] + side]][:40] for side in (0, 1))
        raise InputError(
            f"it has no wind between {before!r} and {after!r}, and the limit for a gap in the "
            f"run is {MAX_GAP_S / _HOUR_S:g} h"
        )


def _note(columns: WindColumns, rows: Bools, text: str) -> list[str]:
    if not (count := int(rows.sum())):
        return []
    what = text.format(f"{count:,} row" + "s" * (count > 1))
    return [f"{what}; the first is row {columns.rows[int(rows.argmax())][0]}."]
