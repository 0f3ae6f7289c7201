"""Writes a study's files, each whole or not at all."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from skylease_orchestrator.errors import InputError, RunError

Row = Mapping[str, Any]

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder} is a file, and the results need a folder") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


def write_file(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    """A column for each key that any row has. None and NaN are left empty."""
    columns, table = list(dict.fromkeys(key for row in rows for key in row)), io.StringIO()
    cells = ([_cell(row.get(column)) for column in columns] for row in rows)
    csv.writer(table, lineterminator="\n").writerows([columns, *cells])
    write_file(path, table.getvalue().encode(errors="replace"))


def _cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(_STARTS_A_FORMULA):
        return f"'{value}"
    return None if isinstance(value, float) and math.isnan(value) else value
