"""Finds the columns of times, speeds and directions, in Open-Meteo's sections or a plain table."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from skylease_data.errors import InputError
from skylease_data.forms import read_sheets
from skylease_data.forms.sheet import Sheet
from skylease_data.tables.headers import USUAL, squashed, words
from skylease_data.text import printable

MAX_BYTES = 32_000_000
STANDARD_HEIGHT_M = 10.0
FLYING_HEIGHT_M = 100.0
"""Of several heights, the one nearest this is taken, since it needs the least extrapolation."""

_MAX_COLUMNS = 1000
_MAX_CHOICES = 12
_UNITS_MPS = {
    r"km ?h(r| 1)?|kph|km per h(our)?": 1 / 3.6,
    r"mp ?h|mi ?h|miles per hour": 0.44704,
    r"kn|kts?|knots?": 1852 / 3600,
    r"ft ?s|fps": 0.3048,
    r"m ?s(ec| 1)?|mps|m(et(er|re)s)? per s(ec(ond)?)?": 1.0,
}
_HEIGHT = re.compile(r"(?<![\d.])(\d{1,3}(?:\.\d)?) ?m(?![a-z/]|[ _]s\b)", re.IGNORECASE)
_SPEED = re.compile(r"speed|spd|\b(wind|ws|velocity)\b")
_DIRECTION = re.compile(r"direction|\b(w|wind)?dir\b|\b(wd|from|deg|degrees)\b")
_NOT_MEAN_WIND = re.compile(r"gust|wave|ocean|hpa|chill|\b(max|min|dominant|spread|[uv])\b")
_TIME_WORDS = {"time", "timestamp", "datetime", "date"}
_HEADER_MARK = re.compile(r"time|date|offset|speed|wind|spd|dir", re.IGNORECASE)

Row = tuple[int, list[str]]
"""A row's number in the file, and its cells."""


@dataclass(frozen=True, eq=False)
class WindColumns:
    """A table's columns for one height. `place` is Open-Meteo's row about the location."""

    names: list[str]
    rows: list[Row]
    separator: str
    time: list[int]
    speed: int
    direction: int
    place: dict[str, str]
    places: int

    @property
    def height_m(self) -> float:
        return _height_m(self.names[self.speed])

    @property
    def unit_mps(self) -> float | None:
        header = " ".join(words(_HEIGHT.sub(" ", self.names[self.speed])))
        return next((v for k, v in _UNITS_MPS.items() if re.search(rf"\b({k})\b", header)), None)

    def cells(self, *columns: int) -> list[str]:
        """Each row's text in some columns, joined."""
        return [" ".join(row[i] for i in columns if i < len(row)).strip() for _, row in self.rows]


def find_wind(path: Path, origin: tuple[float, float] | None) -> list[WindColumns]:
    """Every way to read a file's wind, the best first. There is at least one."""
    found: list[WindColumns] = []
    for sheet in read_sheets(path, member="", encoding=None):
        if len(sheet.content.utf8) > MAX_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_BYTES / 1e6:g} MB for wind")
        text = bytes(sheet.content.utf8).decode()
        for separator in sheet.separator or sorted(",;\t|", key=text[:9999].count, reverse=True):
            if choices := list(_choices(_sections(sheet, text, separator), separator, origin)):
                found += choices
                break
    if not found:
        raise InputError(
            f"{path}: found no rows under columns for the time, the wind's speed and its "
            "direction, such as 'time,wind_speed_10m (km/h),wind_direction_10m'"
        )
    # Open-Meteo's `current` section has one row, and `minutely_15` has more than `hourly`.
    found.sort(key=lambda c: (len(c.rows) == 1, abs(c.height_m - FLYING_HEIGHT_M), -len(c.rows)))
    return found[:_MAX_CHOICES]


def _sections(sheet: Sheet, text: str, separator: str) -> list[tuple[list[str], list[Row]]]:
    """Each header, with the rows up to the next."""
    sections: list[tuple[list[str], list[Row]]] = []
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for number, row in enumerate(reader, start=1):
            line = " ".join(row).strip()
            if _HEADER_MARK.search(line) and _is_header(row):
                sections.append(([name.strip() for name in row], []))
            elif line and sections:
                sections[-1][1].append((number, row))
    except csv.Error as error:
        cause = printable(str(error))
        raise InputError(f"{sheet.content.name}: line {reader.line_num}: {cause}") from None
    return sections


def _is_header(row: list[str]) -> bool:
    return 1 < len(row) <= _MAX_COLUMNS and bool(_time_columns(row) or _is_about_place(row))


def _is_about_place(names: list[str]) -> bool:
    return "utcoffsetseconds" in map(squashed, names)


def _time_columns(names: list[str]) -> list[int]:
    """The column of times, after that of dates if they are apart."""
    found = [
        index
        for index, name in enumerate(names)
        if squashed(name) in USUAL["time"] or _TIME_WORDS.intersection(words(name))
    ]
    dates = [index for index in found if words(names[index]) == ["date"]]
    times = [index for index in found if index not in dates]
    times.sort(key=lambda index: not _TIME_WORDS.intersection(words(names[index])))
    return dates[:1] + times[:1]


def _choices(
    sections: list[tuple[list[str], list[Row]]], separator: str, origin: tuple[float, float] | None
) -> Iterator[WindColumns]:
    places: list[dict[str, str]] = []
    for names, rows in _joined(sections):
        keys = [squashed(name) for name in names]
        if _is_about_place(names):
            places = [dict(zip(keys, map(str.strip, row), strict=False)) for _, row in rows]
        place = min(places, key=lambda each: _remoteness(each, origin), default={})
        if "locationid" in keys and "locationid" in place:
            at = keys.index("locationid")
            rows = [(n, row) for n, row in rows if row[at : at + 1] == [place["locationid"]]]
        time = _time_columns(names)
        for speed, direction in _pairs(names, time) if rows and time else ():
            count = len(places) if "locationid" in place else 1
            yield WindColumns(names, rows, separator, time, speed, direction, place, count)


def _joined(sections: list[tuple[list[str], list[Row]]]) -> list[tuple[list[str], list[Row]]]:
    """A header that is repeated, as when tables are pasted together, continues its table."""
    joined: list[tuple[list[str], list[Row]]] = []
    for names, rows in sections:
        if joined and joined[-1][0] == names:
            joined[-1][1].extend(rows)
        else:
            joined.append((names, rows))
    return joined


def _pairs(names: list[str], time: list[int]) -> Iterator[tuple[int, int]]:
    """Each column of speeds, with the directions of the same name or else the nearest height."""
    texts = {
        i: " ".join(words(re.sub("(?<=[a-z])(?=[A-Z][a-z]{2})", " ", n)))
        for i, n in enumerate(names)
    }
    texts = {i: t for i, t in texts.items() if i not in time and not _NOT_MEAN_WIND.search(t)}
    directions = [index for index, text in texts.items() if _DIRECTION.search(text)]
    speeds = [i for i, text in texts.items() if _SPEED.search(text) and i not in directions]
    for speed in [index for index in speeds if "wind" in texts[index]] or speeds:
        twin = squashed(names[speed].partition("(")[0]).replace("speed", "direction")
        ranks = [
            (squashed(names[i]) != twin, abs(_height_m(names[i]) - _height_m(names[speed])), i)
            for i in directions
        ]
        if ranks:
            yield speed, min(ranks)[-1]


def _height_m(name: str) -> float:
    return (float(found[1]) if (found := _HEIGHT.search(name)) else 0) or STANDARD_HEIGHT_M


def _remoteness(place: dict[str, str], origin: tuple[float, float] | None) -> float:
    if origin is None:
        return 0.0
    try:
        lon, lat = (float(place[key].replace(",", ".")) for key in ("longitude", "latitude"))
    except (KeyError, ValueError):
        return math.inf
    east = ((lon - origin[0] + 180) % 360 - 180) * math.cos(math.radians(origin[1]))
    return math.hypot(east, lat - origin[1])
