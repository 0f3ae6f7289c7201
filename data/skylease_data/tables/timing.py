"""A table's times: which columns hold them, and each row's."""

import re

import numpy as np

from skylease_data.errors import InputError
from skylease_data.numbers import AmbiguousError, id_key
from skylease_data.tables.cells import Look, look_of
from skylease_data.tables.columns import Labels, joined
from skylease_data.tables.headers import TableHeader, is_index, squashed, words
from skylease_data.tables.table import Table
from skylease_data.times import FileClock, is_time_of_day, parse_times
from skylease_models.base.arrays import Floats

_UNIT_WORDS = {"sec": "s", "seconds": "s", "minute": "min", "hour": "h", "hours": "h"}
_PARTS = {part: part for part in ("year", "month", "day", "hour", "minute")}
_PARTS |= {"hr": "hour", "hourofday": "hour"}
_MARK_BEFORE = {"month": "-", "day": "-", "hour": " ", "minute": ":"}
_SERIAL = re.compile(r"([2-6]\d{4})(\.0)?", re.ASCII)
_DAY_ZERO = np.datetime64("1899-12-30")
_EPOCH = re.compile(r"1\d{9}(\d{3}){0,3}(\.\d+)?")


def time_columns(header: TableHeader) -> tuple[int, ...]:
    """The columns that make up a row's time."""
    if parts := _calendar_parts(header):
        return tuple(parts.values())
    return tuple(column for column in _time_and_date(header) if column is not None)


def _time_and_date(header: TableHeader) -> tuple[int, int | None]:
    """The column of times, and the column of dates that completes it if it holds times of day."""
    dates = [i for i in header.free() if header.looks[i] is Look.DATE]
    if "time" in header.given:
        return header.given["time"], header.find("date") if _has_date(header) else _only(dates)
    named = header.candidates("time")
    # pandas saves a table with no name over its times.
    if is_index(header.names[0]) and 0 in dates and not set(named) & set(dates[1:]):
        return 0, None
    if len(named) > 1:
        starts = [i for i in named if {"start", "begin"} & set(words(header.names[i]))]
        named = starts or [i for i in named if i in dates] or named
    if not named:
        clocks = [i for i in header.free() if header.looks[i] is Look.CLOCK]
        if len(dates) == len(clocks) == 1 and ":" not in "".join(header.first_cells(dates[0])):
            return clocks[0], dates[0]
        named = dates or _unnamed_numbers(header)
    if len(named) > 1:
        raise header.ambiguous("time", named, header.setting.format("time"))
    if not named and sum(look_of(name) in (Look.DATE, Look.CLOCK) for name in header.names) > 2:
        raise InputError(
            f"{header.file}: it has a column for each time; transpose it, so that each time "
            "has a row and each place a column"
        )
    if not named:
        raise header.missing("time", header.setting.format("time"))
    return named[0], header.find("date") if _has_date(header) else _only(dates)


def read_times(table: Table) -> tuple[Floats, FileClock]:
    """Each row's time. Rows that have none are left out."""
    header = table.header
    column, labels = _written(table)
    unit = (words(header.names[column]) or [""])[-1]
    try:
        time_s, clock = parse_times(labels.values, table.spelling, _UNIT_WORDS.get(unit, unit))
    except AmbiguousError as error:
        raise table.ambiguous(column, labels, error) from None
    if len(unread := np.flatnonzero(np.isnan(time_s))):
        example = max((labels.values[i] for i in unread[:20]), key=bool)[:40]
        reason = f"with a blank or unreadable time, such as {example!r}"
        table.reject(np.isnan(time_s)[labels.codes], reason)
    return time_s[labels.codes], clock


def _written(table: Table) -> tuple[int, Labels]:
    """Each row's time as one text, and the column to name in a message."""
    header = table.header
    if parts := _calendar_parts(header):
        columns = list(parts.values())
        labels = table.labels(columns[0])
        for part, column in list(parts.items())[1:]:
            own = table.labels(column)
            padded = Labels([value and id_key(value).zfill(2) for value in own.values], own.codes)
            labels = joined([labels, padded], _MARK_BEFORE[part])
    else:
        column, date = _time_and_date(header)
        columns, labels = [column], table.labels(column)
        sample = labels.values[:100]
        if date is not None and date != column and _are_times_of_day(sample):
            columns, labels = [date, column], joined([_dates(table, date), labels], " ")
    table.taken["the time"] = header.shown(*columns)
    return columns[-1], labels


def _dates(table: Table, column: int) -> Labels:
    """A column of dates as text, though a spreadsheet may have left them as its day numbers."""
    labels = table.labels(column)
    days = [found and int(found[1]) for found in map(_SERIAL.fullmatch, labels.values)]
    if sum(map(bool, days)) <= len(days) / 2:
        return labels
    if table.spelling.time_unit != "excel":
        first = next(index for index, day in enumerate(days) if day)
        doubt = AmbiguousError(first, "may be a spreadsheet's day", "time_unit", "'excel'")
        raise table.ambiguous(column, labels, doubt)
    dates = [str(_DAY_ZERO + np.timedelta64(day, "D")) if day else "" for day in days]
    return Labels(dates, labels.codes)


def _are_times_of_day(texts: list[str]) -> bool:
    return sum(map(is_time_of_day, texts)) > len(texts) / 2


def _calendar_parts(header: TableHeader) -> dict[str, int]:
    """The columns of a table that spreads its time over a date, an hour and so on."""
    if header.given.keys() & {"time", "date"}:
        return {}
    keys = {column: squashed(header.names[column]) for column in header.free()}
    found = {
        part: column
        for column, key in reversed(keys.items())
        if (part := _PARTS.get(key.removesuffix("id"))) and header.looks[column] is Look.NUMBER
    }
    dates = [column for column in keys if header.looks[column] is Look.DATE]
    if len(dates) == 1 and "hour" in found and ":" not in "".join(header.first_cells(dates[0])):
        parts = {"date": dates[0]}
    elif not dates and found.keys() >= {"year", "month", "day"}:
        parts = {part: found[part] for part in ("year", "month", "day")}
    else:
        return {}
    parts |= {part: found[part] for part in ("hour", "minute") if found.keys() >= {part, "hour"}}
    return parts if set(header.candidates("time")) <= set(parts.values()) else {}


def _has_date(header: TableHeader) -> bool:
    return "date" in header.given or bool(header.candidates("date"))


def _only(columns: list[int]) -> int | None:
    return columns[0] if len(columns) == 1 else None


def _unnamed_numbers(header: TableHeader) -> list[int]:
    """Unnamed columns of numbers that may be times: the first, or those in the epoch range."""
    if not header.numbered:
        return [0] if is_index(header.names[0]) else []
    cells = {column: header.first_cells(column) for column in header.free()}
    return [column for column, each in cells.items() if each and all(map(_EPOCH.fullmatch, each))]
