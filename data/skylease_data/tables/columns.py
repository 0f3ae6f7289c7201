"""Parsing a table's rows into compact columns: numbers, or text with each value kept once."""

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skylease_data.errors import InputError
from skylease_data.tables.cells import NO_VALUE
from skylease_data.tables.layout import Layout
from skylease_data.text import Content
from skylease_models.base.arrays import Bools, Floats, Ints

LONG_TABLE_LINES = 200_000

_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,17}")


@dataclass(frozen=True)
class Labels:
    """A column of trimmed text, as its values and each row's index into them."""

    values: list[str]
    codes: Ints


Column = Floats | Labels


def parse_columns(
    content: Content, layout: Layout, labels: set[int], numbers: set[int]
) -> dict[int, Column]:
    """The columns. Those in `labels` are text. Those in `numbers` are text unless all are plain.

    The rest serve only to compare rows, and are whatever pandas makes of them. A published table's
    other activities are not needed even for that.
    """
    needless = set(layout.source.activities if layout.source else ()) - labels - numbers
    kept = [column for column in range(layout.width) if column not in needless]
    # In a long table, ids and epoch times are far quicker to parse as integers than as text.
    integers = {c for c in labels if layout.lines > LONG_TABLE_LINES and _are_integers(layout, c)}
    frame = _parse(content, layout, kept, labels - integers)
    kinds = {column: dtype.kind for column, dtype in frame.dtypes.items()}
    if any(kinds[c] not in "iuf" for c in numbers) or any(kinds[c] != "i" for c in integers):
        del frame
        frame = _parse(
            content, layout, kept, labels | {c for c in numbers if kinds[c] not in "iuf"}
        )
    columns = {column: _compact(frame[column], column in labels) for column in kept}
    for extra in range(len(layout.names), layout.width):
        if (filled := ~blank(columns.pop(extra))).any():
            raise _too_wide(content, layout, int(filled.argmax()))
    return columns


def joined(parts: Sequence[Labels], mark: str) -> Labels:
    """Several columns as one, which is blank where the last of them is."""
    whole = parts[0]
    for part in parts[1:]:
        pairs, codes = np.unique(whole.codes * len(part.values) + part.codes, return_inverse=True)
        texts = zip(*(each.tolist() for each in np.divmod(pairs, len(part.values))), strict=True)
        values = [part.values[b] and f"{whole.values[a]}{mark}{part.values[b]}" for a, b in texts]
        whole = Labels(values, codes)
    return whole


def blank(column: Column) -> Bools:
    """Which of a column's cells are empty."""
    if not isinstance(column, Labels):
        return np.isnan(column)
    if all(column.values):
        return np.zeros(len(column.codes), dtype=bool)
    return np.array([not value for value in column.values])[column.codes]


def repeats(columns: Sequence[Column]) -> Bools:
    """Which rows equal an earlier one in every column."""
    arrays = [each.codes if isinstance(each, Labels) else each for each in columns]
    repeated = np.zeros(len(arrays[0]), dtype=bool)
    # Most long tables are in order of place and time, which proves that there are none.
    major, minor = (arrays * 2)[:2]
    if ((major[1:] > major[:-1]) | (major[1:] == major[:-1]) & (minor[1:] > minor[:-1])).all():
        return repeated
    hashes = np.zeros(len(repeated), dtype=np.uint64)
    for array in arrays:
        hashes ^= array.view(np.uint64)
        hashes ^= hashes >> np.uint64(32)
        hashes *= np.uint64(0x9E3779B97F4A7C15)
    ordered = np.sort(hashes)
    if len(shared := ordered[1:][ordered[1:] == ordered[:-1]]):
        suspects = pd.Series(hashes).isin(shared).to_numpy()
        rows = pd.DataFrame(np.column_stack([array[suspects] for array in arrays]))
        repeated[suspects] = rows.duplicated().to_numpy()
    return repeated


def _are_integers(layout: Layout, column: int) -> bool:
    return all(len(row) > column and _PLAIN_INTEGER.fullmatch(row[column]) for row in layout.sample)


def _parse(content: Content, layout: Layout, kept: list[int], as_text: set[int]) -> pd.DataFrame:
    # pandas uses several cores only on a file that it opens itself.
    file = content.unchanged_file if layout.header_line <= 1 else None
    skipped = layout.header_line if file else 0
    types: dict[Any, Any] = dict.fromkeys(as_text, object)
    blanks: dict[Any, Any] = {c: NO_VALUE for c in kept if c not in as_text}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                file or _below_header(content, layout),
                skiprows=skipped,
                compression=None,
                sep=layout.separator,
                names=range(layout.width),
                usecols=kept if len(kept) < layout.width else None,
                index_col=False,
                dtype=types or None,
                na_values=blanks,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=layout.has_spaces,  # It slows parsing by half.
            )
    except (ValueError, OverflowError, OSError) as error:
        if wide := re.search(r"fields in line (\d+)", str(error)):
            raise _too_wide(content, layout, int(wide[1]) - 1 - skipped) from None
        if quote := re.search(r"inside string starting at row (\d+)", str(error)):
            row = layout.row_number(int(quote[1]) - skipped)
            raise InputError(f"{content.name}: row {row} opens a quote that never ends") from None
        raise InputError(f"{content.name}: not a table that can be read ({error})") from None


def _below_header(content: Content, layout: Layout) -> io.BytesIO:
    body = io.BytesIO(content.utf8)
    for _ in range(layout.header_line):
        body.readline()
    return body


def _too_wide(content: Content, layout: Layout, index: int) -> InputError:
    return InputError(
        f"{content.name}: row {layout.row_number(index)} has more fields than the header; "
        f"put quotes around values that hold {layout.separator!r}"
    )


def _compact(cells: "pd.Series[Any]", as_labels: bool) -> Column:
    kind = cells.dtype.kind
    if kind in "iuf" and not as_labels:
        numbers = np.asarray(cells, dtype=float)
        if kind == "f" and (infinite := np.isinf(numbers)).any():
            return np.where(infinite, np.nan, numbers)
        return numbers
    if kind == "i":
        return _integer_labels(cells.to_numpy())
    codes, distinct = pd.factorize(cells.to_numpy(dtype=object))
    values = [str(value).strip() for value in distinct]
    if (missing := codes < 0).any():
        return Labels([*values, ""], np.where(missing, len(values), codes))
    return Labels(values, codes)


def _integer_labels(integers: Ints) -> Labels:
    """Labels in numerical order, so that sorted rows have sorted codes."""
    least = int(integers.min())
    if (span := int(integers.max()) - least + 1) > 4 * len(integers):
        codes, distinct = pd.factorize(integers, sort=True)
    else:
        offsets = integers - least
        present = np.zeros(span, dtype=bool)
        present[offsets] = True
        codes, distinct = (present.cumsum() - 1)[offsets], np.flatnonzero(present) + least
    return Labels([str(value) for value in distinct.tolist()], codes)
