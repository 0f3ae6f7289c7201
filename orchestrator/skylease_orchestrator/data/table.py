"""The one place that reads tables.

A `Table` finds the header and the separator, hands out columns as arrays, and keeps account of
the rows that cannot be used. No row is left out without a note that gives its number.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from skylease_models.arrays import Bools, Floats
from skylease_orchestrator.data.columns import Labels, blank, parse_columns, repeats
from skylease_orchestrator.data.headers import BY_RENAMING, Header
from skylease_orchestrator.data.layout import find_layout
from skylease_orchestrator.data.numbers import AmbiguousError, parse_numbers
from skylease_orchestrator.data.settings import Spelling
from skylease_orchestrator.data.text import read_content
from skylease_orchestrator.errors import InputError

_ROWS_LISTED = 10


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
        self._layout = find_layout(content, filter(None, given.values()))
        self._content = content
        self.header = Header(self.name, self._layout.names, given, setting)
        if content.guessed_encoding:
            self.notes.append(
                f"{self.name}: not UTF-8, so read as Windows-1252; "
                f"if ids look wrong, set {self.option('encoding')}"
            )

    def option(self, field: str) -> str:
        """How the user sets one of the settings that are not column names."""
        in_scenario = self.header.setting.startswith("data.")
        return f"data.{field}" if in_scenario else "--" + field.replace("_", "-")

    def column_setting(self, key: str) -> str:
        """The `setting` for a list that goes with this table, whose scenario key is `key`."""
        return f"data.{key}.{{}}" if self.header.setting.startswith("data.") else BY_RENAMING

    def load(self, *, labels: Iterable[int | None], numbers: Iterable[int | None]) -> None:
        """Parse the rows, given the columns that will be asked for as labels and as numbers."""
        as_text = {column for column in labels if column is not None}
        wanted = {column for column in numbers if column is not None}
        if self._layout.separator == ";" or self.spelling.decimal == ",":
            as_text |= wanted  # A point might separate thousands, which pandas would not notice.
        self._columns = parse_columns(self._content, self._layout, as_text, wanted - as_text)
        del self._content
        self._usable = ~blank(self._columns[0])
        for column in self._columns[1:]:
            if not self._usable.all():
                self._usable |= ~blank(column)
        if not self._usable.any():
            raise InputError(f"{self.name}: there are no rows below the header")
        if self.spelling.repeats == "drop":
            advice = f"which {self.option('repeats')} can keep"
            self.reject(repeats(self._columns), f"repeating an earlier row, {advice}")
        else:
            self.report(repeats(self._columns), "kept", "repeating an earlier row")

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
        row = self._layout.row_number(int((labels.codes == error.index).argmax()))
        return InputError(
            f"{self.name}: row {row}, column {self.header.names[column][:60]!r}: "
            f"{labels.values[error.index][:60]!r} {error.doubt}; "
            f"set {self.option(error.field)} to {error.choices}"
        )

    def report(self, rows: Bools, action: str, reason: str) -> None:
        """Note what was done with some rows, unless they are already left out."""
        indices = np.flatnonzero(rows & self._usable)
        if count := len(indices):
            noun = "row" if count == 1 else "rows"
            listed = ", ".join(str(self._layout.row_number(i)) for i in indices[:_ROWS_LISTED])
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
