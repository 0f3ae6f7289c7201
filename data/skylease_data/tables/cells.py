"""Guesses a cell's type, to tell a header from a row, and a column of times from amounts."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum
from itertools import zip_longest

from skylease_data.numbers import tidy

NO_VALUE = [
    *("", "NA", "na", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "undefined"),
    *("NIL", "Nil", "nil", "-", "--", "/0", "#DIV/0!"),
]

_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,'’ ]*(?:[eE][+-]?\d+)?")
_DATE = re.compile(
    r"\d{4} ?[-/.年년] ?\d\d? ?[-/.月월] ?\d\d?(?!\d)|\d{8}T\d{4}"
    r"|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)(?![\d.-])"
    r"|(?:[a-z]{3,9},? )?(?:\d\d?[- ]?)?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"[a-z]*[-. ]+(?:\d\d?(?:st|nd|rd|th)?,? )?\d{2,4}\b",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d\d?:\d\d")


class Look(Enum):
    BLANK, NUMBER, DATE, CLOCK, WORDS = range(5)


def look_of(cell: str) -> Look:
    """What one cell looks like. A mark for a missing value is as good as a blank."""
    cell = tidy(cell[:60])
    if cell in NO_VALUE:
        return Look.BLANK
    if _DATE.match(cell):
        return Look.DATE
    if _NUMBER.fullmatch(cell):
        return Look.NUMBER
    return Look.CLOCK if _CLOCK.match(cell) else Look.WORDS


def column_looks(rows: Sequence[Sequence[Look]]) -> list[Look]:
    """What most of each column's filled cells look like."""
    columns = zip_longest(*reversed(rows), fillvalue=Look.BLANK)
    counts = (Counter(look for look in column if look is not Look.BLANK) for column in columns)
    return [each.most_common(1)[0][0] if each else Look.BLANK for each in counts]
