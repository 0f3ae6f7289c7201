"""The one place that reads tables.

A `Table` finds the header and the separator, hands out columns as arrays, and keeps account of
the rows that cannot be used. No row is left out without a note that gives its number.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from skylease_data.errors import InputError
from skylease_data.forms import read_sheets
from skylease_data.forms.sheet import Sheet
from skylease_data.numbers import AmbiguousError, parse_numbers
from skylease_data.settings import Spelling
from skylease_data.tables.columns import Labels, blank, parse_columns, repeats
from skylease_data.tables.headers import TableHeader
from skylease_data.tables.layout import MAX_ROWS, find_layout
from skylease_data.tables.sheets import Opened, choose_sheets
from skylease_models.base.arrays import Bools, Floats

_ROWS_LISTED = 10


def option_for(setting: str, field: str) -> str:
    """How a field is set by whoever names columns with `setting`: in a scenario, or by a flag."""
    return f"data.{field}" if setting.startswith("data.") else "--" + field.replace("_", "-")


class Table:
    """A table in any form. Row numbers are those that a spreadsheet shows.

    `given` maps roles to the user's column names, and "sheet" to a workbook's sheet. With no such
    sheet, `score` tells how well a sheet's header suits the caller, from 0 for not at all.
    `setting` and `option` say how the user sets a column and a `Spelling` field, so that messages
    suit a scenario and a command line alike. Use `header` to choose columns, `load` them, read
    them, and then ask for the `usable` rows.
    """

    def __init__(
        self,
        source: str | Path,
        spelling: Spelling,
        given: Mapping[str, str | None],
        *,
        setting: str,
        sheet_setting: str,
        score: Callable[[TableHeader], int],
        member: str = "",
    ) -> None:
        names = {role: name for role, name in given.items() if name and role != "sheet"}

        def opened(sheet: Sheet) -> Opened:
            layout, file = find_layout(sheet, names.values()), sheet.content.name
            title = f"{sheet.title} {layout.title}"
            header = TableHeader(
                file, layout.names, layout.sample, names, setting, layout.numbered, title
            )
            return sheet, layout, header

        sheets = read_sheets(source, member=member, encoding=spelling.encoding)
        sheet, self._layout, self.header = choose_sheets(
            sheets, given.get("sheet"), sheet_setting, opened, score
        )
        self._content, self.noun = sheet.content, sheet.noun
        self.name, self.published = sheet.content.name, self._layout.source
        if self.published and spelling.time_zone is None:
            spelling = spelling.model_copy(update={"time_zone": self.published.time_zone})
        if sheet.headed:  # Its numbers were written here, whatever the other files' mark is.
            spelling = spelling.model_copy(update={"decimal": None})
        self.spelling = spelling
        self.notes = [f"{self.name}: {note}" for note in sheet.notes]
        self.taken: dict[str, str] = {}
        """Where each thing was found, such as {"the time": "'Start Time'"}."""
        self._per_row = 1
        if sheet.content.guessed_encoding:
            advice = f"if ids look wrong, set {self.option('encoding')}"
            self.note(f"not UTF-8, so read as Windows-1252; {advice}")

    def option(self, field: str) -> str:
        """How the user sets one of the settings that are not column names."""
        return option_for(self.header.setting, field)

    def column_setting(self, key: str) -> str:
        """The `setting` for a list that goes with this table, whose scenario key is `key`."""
        in_scenario = self.header.setting.startswith("data.")
        return self.option(key) + (".{}" if in_scenario else " {}=NAME")

    def load(
        self,
        *,
        labels: Iterable[int | None],
        numbers: Iterable[int | None],
        keep_repeats: bool = False,
    ) -> None:
        """Parse the rows, given the columns that will be asked for as labels and as numbers."""
        as_text = {column for column in labels if column is not None}
        wanted = {column for column in numbers if column is not None}
        if self._layout.separator == ";" or self.spelling.decimal == ",":
            as_text |= wanted  # A point might separate thousands, which pandas would not notice.
        self._columns = parse_columns(self._content, self._layout, as_text, wanted - as_text)
        del self._content
        columns = list(self._columns.values())
        self.filled = ~blank(columns[0])
        """Which rows are not empty."""
        for column in columns[1:]:
            if not self.filled.all():
                self.filled |= ~blank(column)
        self._usable = self.filled
        if not self.filled.any():
            raise InputError(f"{self.name}: there are no rows below the header")
        if self.spelling.repeats == "drop" and not keep_repeats:
            advice = f"which {self.option('repeats')} can keep"
            self.reject(repeats(columns), f"repeating an earlier row, {advice}")
        else:
            self.report(repeats(columns), "kept", "repeating an earlier row")

    def melt(self, columns: Sequence[int]) -> Floats:
        """The numbers of a wide table, row by row. From now on, each cell is a row of its own."""
        if len(columns) * len(self.filled) > MAX_ROWS:
            raise InputError(f"{self.name}: over the limit of {MAX_ROWS:,} cells for a wide table")
        values = np.column_stack([self.numbers(column) for column in columns]).ravel()
        self._per_row, self.noun = len(columns), "cell"
        self._usable, self.filled = (
            rows.repeat(len(columns)) for rows in (self._usable, self.filled)
        )
        return values

    def labels(self, column: int) -> Labels:
        """A column as trimmed text. An empty cell is ""."""
        labels = self._columns[column]
        assert isinstance(labels, Labels)
        return labels

    def numbers(self, column: int, *, small: bool = False) -> Floats:
        """A column as numbers. A cell that holds no finite number is NaN.

        `small` numbers, such as degrees, have no thousands to separate.
        """
        labels = self._columns[column]
        if not isinstance(labels, Labels):
            return labels
        try:
            parsed = parse_numbers(labels.values, self.spelling.decimal, self._layout.separator)
        except AmbiguousError as error:
            if not small:
                raise self.ambiguous(column, labels, error) from None
            parsed = parse_numbers([value.replace(",", ".") for value in labels.values], ".")
        return parsed[labels.codes]

    def amounts(self, column: int) -> Floats:
        """A column of amounts. Rows where it is blank or negative are left out."""
        values = self.numbers(column)
        if self.published and column in self.published.activities:
            values = np.where(blank(self._columns[column]), 0.0, values)
        return self.checked(values, self.header.shown(column))

    def checked(self, amounts: Floats, name: str) -> Floats:
        """The amounts, after leaving out the rows where they are blank or negative."""
        self.reject(~(amounts < 1e30), f"with a blank or unreadable {name}")
        self.reject(amounts < 0, f"with a negative {name}")
        return amounts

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
            lines = np.unique(indices // self._per_row) if self._per_row > 1 else indices
            listed = ", ".join(map(self._layout.row_number, lines[:_ROWS_LISTED].tolist()))
            more = f" and {len(lines) - _ROWS_LISTED:,} more" * (len(lines) > _ROWS_LISTED)
            where = self.noun.replace("cell", "row") + "s" * (len(lines) > 1)
            what = self.noun + "s" * (count > 1)
            self.note(f"{action} {count:,} {what} {reason} ({where} {listed}{more})")

    def note(self, text: str) -> None:
        """Tell the user of a problem or a warning."""
        self.notes.append(f"{self.name}: {text}")

    def reading(self, how: str = "") -> list[str]:
        """What was taken from the table, for the user to check. `how` says what a row is."""
        taken = "; ".join(f"{what} from {where}" for what, where in self.taken.items())
        layout = f"in {self.published.title}'s layout, " if self.published else ""
        kept = f"kept {self._usable.sum():,} of {self.filled.sum():,} {self.noun}s"
        took = f"{self.name}: {layout}took {taken}"
        return [took, f"{self.name}: {kept}, {how}"] if how else [f"{took}; {kept}"]

    def reject(self, rows: Bools, reason: str) -> None:
        """Leave some rows out, and note why."""
        if rows.any():
            self.report(rows, "left out", reason)
            self._usable = self._usable & ~rows

    def usable(self) -> Bools:
        """Which rows nothing has rejected so far. It is an error if none is left."""
        if not self._usable.any():
            raise InputError("\n".join([f"{self.name}: no row can be used", *self.notes]))
        return self._usable
