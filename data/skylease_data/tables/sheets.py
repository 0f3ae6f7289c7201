"""Which sheets of a workbook hold the table that is wanted."""

import csv
import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from skylease_data.errors import InputError
from skylease_data.forms.sheet import Sheet
from skylease_data.tables.cells import Look
from skylease_data.tables.headers import TableHeader, is_id, squashed
from skylease_data.tables.layout import Layout, measured
from skylease_data.text import Content, printable

Opened = tuple[Sheet, Layout, TableHeader]


def choose_sheets(
    sheets: list[Sheet],
    title: str | None,
    setting: str,
    opened: Callable[[Sheet], Opened],
    score: Callable[[TableHeader], int],
) -> Opened:
    """The sheet with this title, or else the best by `score`, joined with any that continue it.

    `setting` is how the user gives a title.
    """
    name = sheets[0].content.name
    if title is not None:
        if not sheets[0].title:
            raise InputError(f"{name}: {setting} is set, but this is not a workbook")
        exact = [sheet for sheet in sheets if sheet.title == title]
        loose = [sheet for sheet in sheets if squashed(sheet.title) == squashed(title)]
        if not loose:
            raise InputError(
                f"{name}: {setting} is {title!r}, but the sheets are {_titles(sheets)}"
            )
        return opened(_titled((exact or loose)[:1]))
    sheets = [sheet for sheet in sheets if not sheet.hidden] or sheets
    by_score: dict[int, list[Opened]] = {}
    for sheet in sheets if len(sheets) > 1 else ():
        with suppress(InputError):
            option = opened(sheet)
            by_score.setdefault(score(option[2]), []).append(option)
    if not any(by_score):  # Take the longest sheet, so that an error says what it lacks.
        return opened(_titled([max(sheets, key=lambda sheet: len(sheet.content.utf8))]))
    best = by_score[max(by_score)]
    chosen = [sheet for sheet, _, _ in best]
    if not _continue_each_other(best):
        raise InputError(
            f"{name}: the table could be in any of the sheets {_titles(chosen)}; "
            f"choose one with {setting}"
        )
    sheet, layout, header = opened(_titled(chosen))
    return (*_joined(sheet, layout, best), header) if len(best) > 1 else (sheet, layout, header)


def _titles(sheets: list[Sheet]) -> str:
    return printable(", ".join(repr(sheet.title) for sheet in sheets))


def _titled(sheets: list[Sheet]) -> Sheet:
    """The first sheet, under a name that tells which were taken."""
    first = sheets[0]
    if not first.title:
        return first
    name = f"{first.content.name}, sheet{'s' * (len(sheets) > 1)} {_titles(sheets)}"
    return replace(first, content=first.content._replace(name=name))


def _body(sheet: Sheet, layout: Layout) -> bytes:
    return bytes(sheet.content.utf8).split(b"\n", layout.header_line)[-1]


def _continue_each_other(options: list[Opened]) -> bool:
    """Whether sheets have one header and no row in common, as an export split by day or size has.

    Sheets of hourly and of daily totals, or of uplink and downlink, must not be added up.
    """
    if len(options) == 1:
        return True
    header = options[0][2]
    if len({tuple(map(squashed, layout.names)) for _, layout, _ in options}) > 1:
        return False
    dated = [i for i, look in enumerate(header.looks) if look in (Look.DATE, Look.CLOCK)]
    keys = {*dated, *header.candidates("time"), *header.candidates("place"), *header.given.values()}
    keys -= {column for role, column in header.given.items() if role not in ("time", "place", "id")}
    keys |= {i for i, name in enumerate(header.names) if is_id(name) or "name" in squashed(name)}
    seen: set[tuple[str, ...]] = set()
    has_hours = set()
    for sheet, layout, _ in options:
        rows = csv.reader(io.StringIO(_body(sheet, layout).decode()))
        try:
            own = {tuple(row[i] for i in keys) for row in rows if len(row) > max(keys, default=0)}
        except csv.Error:
            return False
        own = {key for key in own if any(character.isdigit() for character in "".join(key))}
        if not own or not seen.isdisjoint(own):
            return False
        seen |= own
        has_hours.add(any(":" in "".join(key) for key in own))
    return len(has_hours) == 1


def _joined(first: Sheet, layout: Layout, options: list[Opened]) -> tuple[Sheet, Layout]:
    bodies, parts, rows = [], [], 0
    for sheet, own, _ in options:
        bodies.append(_body(sheet, own))
        parts.append((rows, printable(sheet.title, 40), own.header_row))
        rows += bodies[-1].count(b"\n")
    content = Content(first.content.name, b"".join(bodies), False, None)
    layout = replace(layout, header_line=0, parts=tuple(parts))
    return replace(first, content=content), measured(content, layout)
