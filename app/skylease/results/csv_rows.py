"""A study's rows as CSV."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from skylease_data.text import csv_cell
from skylease_orchestrator.files import write_file

Row = Mapping[str, Any]


def write_csv(path: Path, rows: Sequence[Row], first: Sequence[str] = ()) -> None:
    """A column for each key in `first`, and each that any row has. None and NaN are left empty."""
    columns = list(dict.fromkeys(key for row in (first, *rows) for key in row))
    table = io.StringIO()
    cells = ([_cell(row.get(column)) for column in columns] for row in rows)
    csv.writer(table, lineterminator="\n").writerows([columns, *cells])
    write_file(path, table.getvalue().encode(errors="replace"))


def _cell(value: object) -> object:
    if isinstance(value, str):
        return csv_cell(value)
    return None if isinstance(value, float) and math.isnan(value) else value
