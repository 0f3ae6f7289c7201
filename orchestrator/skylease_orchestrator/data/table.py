"""The one place that reads tables.

A `Table` finds the header and the separator, hands out columns as arrays, and keeps account of
the rows that cannot be used. No row is left out without a note that gives its number.
"""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skylease_models.arrays import Bools, Floats, Ints
from skylease_orchestrator.data.headers import USUAL, Header, squashed
from skylease_orchestrator.data.numbers import AmbiguousError, parse_numbers
from skylease_orchestrator.data.settings import Spelling
from skylease_orchestrator.data.text import Content, read_content
from skylease_orchestrator.errors import InputError

MAX_ROWS = 5_000_000
MAX_CELLS = 60_000_000
MAX_COLUMNS = 1000

_HEAD_ROWS = 50
_HEAD_BYTES = 100_000
_ROWS_LISTED = 10
_SEPARATORS = ",;\t|"
_NO_NUMBER = ["", "NA", "NaN", "nan", "NULL", "null"]
_USUAL_NAMES = {name for names in USUAL.values() for name in names}


@dataclass(frozen=True)
class Labels:
    """A column of text, as its distinct values and each row's index into them."""

    values: list[str]
    codes: Ints


@dataclass(frozen=True)
class _Layout:
    separator: str
    names: list[str]
    header_row: int
    header_lines: int
    width: int


class Table:
    """A delimited text file. Row numbers are those that a spreadsheet shows.

    `given` maps roles to the user's column names. `setting` and `option` say how the user sets
    a column and a `Spelling` field, so that messages suit a scenario and a command line alike.
    Use `header` to choose columns, `load` them, read them, and then ask for the `usable` rows.
    """

    def __init__(
        self,
        path: Path,
        spelling: Spelling,
        given: Mapping[str, str | None],
        *,
        setting: str,
        member: str = "",
    ) -> None:
        content = read_content(path, member=member, encoding=spelling.encoding)
        self.name = content.name
        self.spelling = spelling
        self.notes: list[str] = []
        self._layout = _find_layout(content, [name for name in given.values() if name])
        self._body = content.utf8
        self.header = Header(self.name, self._layout.names, given, setting)
        if content.guessed_encoding:
            self.notes.append(
                f"{self.name}: not UTF-8, so read as Windows-1252; "
                f"if ids look wrong, set {self.option('encoding')}"
            )

    def option(self, field: str) -> str:
        """How the user sets one of the settings that are not column names."""
        on_command_line = self.header.setting.startswith("--")
        return "--" + field.replace("_", "-") if on_command_line else f"data.{field}"

    def load(self, *, labels: Iterable[int | None], numbers: Iterable[int | None]) -> None:
        """Parse the rows, given the columns that will be asked for as labels and as numbers."""
        as_text = {column for column in labels if column is not None}
        as_text |= set(range(len(self.header.names), self._layout.width))
        wanted = {column for column in numbers if column is not None} - as_text
        # pandas is quick, and right unless a point might separate thousands.
        plain = self._layout.separator != ";" and self.spelling.decimal != ","
        frame = self._parse(as_text if plain else as_text | wanted)
        if plain and any(frame[column].dtype.kind not in "iuf" for column in wanted):
            frame = self._parse(as_text | wanted)
        self._columns, self._body = [_compact(cells) for _, cells in frame.items()], b""
        self._count = len(frame)
        self._usable = ~self._empty_rows()
        if not self._usable.any():
            raise InputError(f"{self.name}: there are no rows below the header")
        for column in range(len(self.header.names), self._layout.width):
            if (filled := ~_blank(self._columns[column])).any():
                raise self._too_wide(self.row_number(int(filled.argmax())))
        if self.spelling.repeats == "drop":
            self.reject(self._repeats(), "repeating an earlier row")
        else:
            self.report(self._repeats(), "kept", "repeating an earlier row")

    def labels(self, column: int) -> Labels:
        """A column as trimmed text. An empty cell is ""."""
        labels = self._columns[column]
        assert isinstance(labels, Labels)
        return labels

    def numbers(self, column: int) -> Floats:
        """A column as numbers. A cell that holds no finite number is NaN."""
        labels = self._columns[column]
        if not isinstance(labels, Labels):
            return labels
        try:
            parsed = parse_numbers(labels.values, self.spelling.decimal, self._layout.separator)
        except AmbiguousError as error:
            raise self.ambiguous(column, labels, error) from None
        return parsed[labels.codes]

    def amounts(self, column: int) -> Floats:
        """A column of amounts. Rows where it is blank or negative are left out."""
        values, name = self.numbers(column), self.header.names[column][:60]
        self.reject(~(values < 1e30), f"with a blank or unreadable {name!r}")
        self.reject(values < 0, f"with a negative {name!r}")
        return values

    def ambiguous(self, column: int, labels: Labels, error: AmbiguousError) -> InputError:
        """The error for a value that can be read in two ways."""
        row = self.row_number(int((labels.codes == error.index).argmax()))
        return InputError(
            f"{self.name}: row {row}, column {self.header.names[column][:60]!r}: "
            f"{labels.values[error.index][:60]!r} {error.doubt}; "
            f"set {self.option(error.field)} to {error.choices}"
        )

    def row_number(self, index: int) -> int:
        """The number that a spreadsheet shows for a row of the loaded columns."""
        return self._layout.header_row + 1 + index

    def report(self, rows: Bools, action: str, reason: str) -> None:
        """Note what was done with some rows, unless they are already left out."""
        indices = np.flatnonzero(rows & self._usable)
        if count := len(indices):
            noun = "row" if count == 1 else "rows"
            listed = ", ".join(str(self.row_number(i)) for i in indices[:_ROWS_LISTED])
            more = f" and {count - _ROWS_LISTED:,} more" * (count > _ROWS_LISTED)
            self.notes.append(
                f"{self.name}: {action} {count:,} {noun} {reason} ({noun} {listed}{more})"
            )

    def reject(self, rows: Bools, reason: str) -> None:
        """Leave some rows out, and note why."""
        self.report(rows, "left out", reason)
        self._usable = self._usable & ~rows

    def usable(self) -> Bools:
        """Which rows nothing has rejected so far. It is an error if none is left."""
        if not self._usable.any():
            raise InputError("\n".join([f"{self.name}: no row can be used", *self.notes]))
        return self._usable

    def _parse(self, as_text: set[int]) -> pd.DataFrame:
        layout, body = self._layout, io.BytesIO(self._body)
        for _ in range(layout.header_lines):
            body.readline()
        columns = range(layout.width)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                return pd.read_csv(
                    body,
                    sep=layout.separator,
                    names=columns,
                    index_col=False,
                    dtype=dict.fromkeys(as_text, object),
                    na_values=dict.fromkeys(set(columns) - as_text, _NO_NUMBER),
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                )
        except (ValueError, OverflowError) as error:
            if wide := re.search(r"fields in line (\d+)", str(error)):
                raise self._too_wide(self.row_number(int(wide[1]) - 1)) from None
            if quote := re.search(r"inside string starting at row (\d+)", str(error)):
                row = self.row_number(int(quote[1]))
                raise InputError(
                    f"{self.name}: row {row} opens a quote and never ends it"
                ) from None
            raise InputError(f"{self.name}: not a table that can be read ({error})") from None

    def _too_wide(self, row: int) -> InputError:
        return InputError(
            f"{self.name}: row {row} has more fields than the header; "
            f"put quotes around values that hold {self._layout.separator!r}"
        )

    def _empty_rows(self) -> Bools:
        empty = np.ones(self._count, dtype=bool)
        for column in self._columns:
            if empty.any():
                empty &= _blank(column)
        return empty

    def _repeats(self) -> Bools:
        """Rows that equal an earlier one. Sorting a hash first spares comparing most of them."""
        columns = [each.codes if isinstance(each, Labels) else each for each in self._columns]
        hashes = np.zeros(self._count, dtype=np.uint64)
        for column in columns:
            hashes ^= column.view(np.uint64)
            hashes ^= hashes >> np.uint64(32)
            hashes *= np.uint64(0x9E3779B97F4A7C15)
        ordered = np.sort(hashes)
        repeats = np.zeros(len(hashes), dtype=bool)
        if len(shared := ordered[1:][ordered[1:] == ordered[:-1]]):
            suspects = pd.Series(hashes).isin(shared).to_numpy()
            rows = pd.DataFrame(np.column_stack([column[suspects] for column in columns]))
            repeats[suspects] = rows.duplicated().to_numpy()
        return repeats


def _compact(cells: "pd.Series[Any]") -> Floats | Labels:
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(dtype=float)
        return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values
    codes, distinct = pd.factorize(cells.to_numpy(dtype=object))
    values = [str(value).strip() for value in distinct]
    if (missing := codes < 0).any():
        return Labels([*values, ""], np.where(missing, len(values), codes))
    return Labels(values, codes)


def _blank(column: Floats | Labels) -> Bools:
    if isinstance(column, Labels):
        return np.array([not value for value in column.values], dtype=bool)[column.codes]
    return np.isnan(column)


def _find_layout(content: Content, given: list[str]) -> _Layout:
    """Choose the separator and header row under which the most column names are known."""
    head = content.utf8[:_HEAD_BYTES].decode(errors="ignore")
    known = _USUAL_NAMES | {squashed(name) for name in given}

    def merit(layout: _Layout) -> tuple[int, int, int]:
        keys = [squashed(name) for name in layout.names]
        worded = sum(key[:1].isalpha() for key in keys)
        return len(known.intersection(keys)), worded, -layout.header_row

    layouts = [layout for separator in _SEPARATORS for layout in _layouts(head, separator)]
    if not layouts:
        cause = "found no columns separated by commas, semicolons, tabs or bars"
        raise InputError(f"{content.name}: {cause if head.strip() else 'the file is empty'}")
    layout = max(layouts, key=merit)
    rows = content.utf8.count(b"\n")
    if layout.width > MAX_COLUMNS or rows > MAX_ROWS + 1 or rows * layout.width > MAX_CELLS:
        raise InputError(
            f"{content.name}: {rows:,} rows of {layout.width:,} columns is over the limit of "
            f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        )
    return layout


def _layouts(head: str, separator: str) -> Iterator[_Layout]:
    """Each of the first rows, as it would be if it were the header."""
    reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    rows = [(fields, reader.line_num) for fields in itertools.islice(reader, _HEAD_ROWS + 1)]
    for index, (fields, lines) in enumerate(rows[:_HEAD_ROWS]):
        if sum(bool(field.strip()) for field in fields) > 1:
            width = max(len(below) for below, _ in rows[index:])
            yield _Layout(separator, fields, index + 1, lines, width)
