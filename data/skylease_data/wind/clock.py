"""Puts a wind table's times on a run's clock."""

from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from skylease_data.errors import InputError
from skylease_data.numbers import AmbiguousError, parse_numbers
from skylease_data.settings import Spelling, zone_named
from skylease_data.tables.headers import words
from skylease_data.times import DAY_S, FileClock, is_time_of_day, parse_times
from skylease_data.wind.columns import WindColumns
from skylease_models.base.arrays import Bools, Floats

_UNITS = {"sec": "s", "seconds": "s", "minutes": "min", "hour": "h", "hours": "h"}
_LONGEST_ELAPSED_S = 1e8
_UTC_NAMES = ("GMT", "UTC", "ETC/UTC", "ETC/GMT")


def run_times_s(
    columns: WindColumns, start: datetime | None, has_speed: Bools, notes: list[str]
) -> tuple[Floats, bool]:
    """Each row's time from the run's start, or NaN, and whether dates tie the two together."""
    header = words(" ".join(columns.names[index] for index in columns.time))
    texts = columns.cells(*columns.time)
    if len(columns.time) > 1 and not any(map(is_time_of_day, columns.cells(columns.time[1]))):
        texts = columns.cells(columns.time[1])
    try:
        time_s, clock = parse_times(texts, Spelling(), _UNITS.get(header[-1], header[-1]))
    except AmbiguousError as error:
        raise InputError(
            f"row {columns.rows[error.index][0]}: {texts[error.index][:60]!r} {error.doubt}; "
            "write times as 2014-02-22T16:00+11:00, or as seconds from the start under 'time_s'"
        ) from None
    if np.isnan(time_s).all():
        raise InputError(
            f"row {columns.rows[0][0]}: {texts[0][:60]!r} is not a time such as 2014-02-22T16:00"
        )
    if np.nanmax(np.abs(time_s)) < _LONGEST_ELAPSED_S:
        return time_s, False
    if start is None:
        first = int(np.where(has_speed & np.isfinite(time_s), time_s, np.inf).argmin())
        row = "first readable row" if first else "first row"
        notes.append(f"The run has no date, so it begins at the {row}, {texts[first][:40]!r}.")
        return time_s - time_s[first], False
    offset_s = _stated_offset_s(columns, header)
    if clock.offsets_s is None and offset_s is None:
        if start.utcoffset() is not None:
            notes.append(f"Its times have no offset, so they were taken as {start:UTC%z}.")
        return time_s - start.replace(tzinfo=UTC).timestamp(), True
    if clock.offsets_s is None:
        time_s = time_s - (offset_s or 0.0)
    if start.utcoffset() is not None:
        return time_s - start.timestamp(), True
    local = _local_clock(columns, clock, offset_s)
    notes.append(f"The traffic has no time zone, so it was taken to be {local.described()}.")
    return time_s - local.read(start.isoformat(), Spelling(), "data.start"), True


def _stated_offset_s(columns: WindColumns, header: list[str]) -> float | None:
    """Open-Meteo keeps one offset for a whole table, even across a change of the clocks."""
    if (written := columns.place.get("utcoffsetseconds")) is None:
        return 0.0 if {"utc", "gmt"}.intersection(header) else None
    offset_s = float(parse_numbers([written], ".")[0])
    if not abs(offset_s) < DAY_S or offset_s % 60:
        raise InputError(f"utc_offset_seconds is {written[:40]!r}, and not seconds such as 3600")
    return offset_s


def _local_clock(columns: WindColumns, written: FileClock, offset_s: float | None) -> FileClock:
    """The clock of the file's place. UTC is only a default, and says nothing of the place."""
    if (zone := columns.place.get("timezone", "GMT")).upper() not in _UTC_NAMES:
        with suppress(ValueError):
            return FileClock(zone_named(zone))
    if offset_s:
        return FileClock(None, np.zeros(1), np.array([offset_s]))
    if written.offsets_s is not None and written.offsets_s.any():
        return written
    raise InputError(
        "its times are in UTC, and the traffic's have no time zone; set data.time_zone, or give "
        "the wind in local time, as Open-Meteo does with timezone=auto"
    )
