"""A program: a workbook comes on standard input, and each sheet leaves as a line of JSON.

A line is [title, hidden, CSV]. The arguments are the most bytes of memory, seconds of CPU, cells
and characters. A failure's cause is the last line of standard error.
"""

import csv
import io
import json
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

_TOO_MANY = "over the limit of {:,} cells; clear any cells far from the table, or save it as CSV"


def cell_text(value: object) -> str:
    """A cell as unambiguous text."""
    if isinstance(value, str):
        return " ".join(value.replace("\0", "").split())
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        # With no decimal mark, it reads the same beside numbers that were typed with either.
        digits, _, exponent = repr(value).partition("e")
        whole, _, fraction = digits.partition(".")
        return (
            f"{int(whole + fraction)}e{int(exponent or 0) - len(fraction)}"
            if whole[-1].isdigit()
            else ""
        )
    if isinstance(value, datetime) and value.year < 9999:
        # Times that a spreadsheet has added up drift by milliseconds.
        near = value + timedelta(milliseconds=20)
        value = near.replace(microsecond=0) if near.microsecond <= 40_000 else value
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _rows(sheet: CalamineSheet) -> Iterator[list[Any]]:
    """Rows from the sheet's first. A label or date that is merged down a column fills it."""
    left = sheet.start[1] if sheet.start else 0
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, right) in sheet.merged_cell_ranges or ():
        if column == right:
            merged.setdefault(top, []).append((column - left, bottom))
    filling: dict[int, tuple[int, Any]] = {}
    for index, row in enumerate(sheet.iter_rows()):
        for column, (bottom, value) in filling.items():
            row[column] = value if index <= bottom else row[column]
        for column, bottom in merged.get(index, ()):
            if 0 <= column < len(row) and isinstance(row[column], str | date):
                filling[column] = bottom, row[column]
        yield row


def _convert(most_cells: int, most_characters: int) -> None:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    cells = characters = 0
    for index, about in enumerate(workbook.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_index(index)
        if sheet.end is None:
            continue
        if (cells := cells + (sheet.end[0] + 1) * sheet.width) > most_cells:
            sys.exit(_TOO_MANY.format(most_cells))
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row in _rows(sheet):
            if (characters := characters + writer.writerow(map(cell_text, row))) > most_characters:
                sys.exit(f"over the limit of {most_characters / 1e6:g} MB of text for a workbook")
        del sheet
        print(json.dumps([about.name, about.visible != SheetVisibleEnum.Visible, text.getvalue()]))


def main() -> None:
    memory_bytes, cpu_s, cells, characters = map(int, sys.argv[1:])
    limits = {resource.RLIMIT_AS: memory_bytes, resource.RLIMIT_CPU: cpu_s, resource.RLIMIT_CORE: 0}
    for kind, most in limits.items():
        with suppress(ValueError, OSError):  # A lower limit is in force, or the system has none.
            resource.setrlimit(kind, (most, most))
    try:
        _convert(cells, characters)
    except PasswordError:
        sys.exit("the workbook has a password; save it without one")
    except MemoryError:
        sys.exit(f"the workbook is past the limit of {memory_bytes / 1e6:g} MB of memory")
    except SystemExit:
        raise
    except BaseException as error:  # The parser's panics are not Exceptions.
        if "cell limit" in str(error).lower():  # Recent parsers have a limit of their own.
            sys.exit(_TOO_MANY.format(cells))
        sys.exit(f"not a workbook that can be read ({' '.join(str(error).split())})")


if __name__ == "__main__":
    main()
