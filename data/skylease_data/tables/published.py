"""Published data sets whose files do not say all that a reader needs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from skylease_data.tables.headers import squashed


@dataclass(frozen=True)
class Published:
    """What a data set's documentation says of its table.

    `activities` are columns of counts with no unit, the usual one first. In them a blank is zero,
    and the rows of one place and time are parts of its total.
    """

    title: str
    names: tuple[str, ...]
    time_zone: str | None = None
    interval_s: float | None = None
    activities: tuple[int, ...] = ()


C2TM_ZONE = "+08:00"
C2TM = Published("C2TM", ("bs", "time_hour", "users", "packets", "bytes"), C2TM_ZONE, 3600.0)
MILAN = Published(
    "Telecom Italia",
    ("square_id", "time", "country", "sms_in", "sms_out", "call_in", "call_out", "internet"),
    "Europe/Rome",
    600.0,
    activities=(7, 3, 4, 5, 6),
)
OPENCELLID = Published(
    "OpenCelliD",
    (
        *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat", "range", "samples"),
        *("changeable", "created", "updated", "averageSignal"),
    ),
)

# A square, a multiple of ten minutes in 2013 or 2014, a country code, and up to five activities.
_MILAN_ROW = re.compile(r"\d{1,5}\t13[89]\d{5}00000\t\d{1,6}(\t[\d.,eE+-]*){0,5}")
_RADIOS = {"GSM", "UMTS", "LTE", "NR", "CDMA", "NBIOT"}


def by_names(names: Sequence[str]) -> Published | None:
    """The data set that has this header."""
    keys = [squashed(name) for name in names]
    if set(map(squashed, C2TM.names)) <= set(keys):
        return C2TM
    # Copies of Telecom Italia's files have gained headers, and many have another step or clock.
    activities = [
        next((column for column, key in enumerate(keys) if key.startswith(squashed(name))), -1)
        for name in (MILAN.names[column] for column in MILAN.activities)
    ]
    if -1 in activities:
        return None
    return Published(MILAN.title, tuple(names), activities=tuple(activities))


def by_rows(sample: Sequence[Sequence[str]]) -> Published | None:
    """The data set that has such rows and no header."""
    rows = [line for row in sample if (line := "\t".join(map(str.strip, row)).rstrip())]
    if sum(bool(_MILAN_ROW.fullmatch(row)) for row in rows) > 0.8 * len(rows):
        return MILAN if max(row.count("\t") for row in rows) > 3 else None
    cells = [row.split("\t") for row in rows]
    towers = sum(row[0].upper() in _RADIOS and 8 <= len(row) <= 14 for row in cells)
    return OPENCELLID if towers > 0.8 * len(rows) else None
