"""Where a table's header is, if it has one, and what separates its fields."""

import csv
import io
import itertools
import mmap
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skylease_data.errors import InputError
from skylease_data.forms.sheet import Sheet
from skylease_data.tables import published
from skylease_data.tables.cells import Look, column_looks, look_of
from skylease_data.tables.headers import USUAL, squashed
from skylease_data.text import Content

MAX_ROWS = 8_000_000
MAX_CELLS = 64_000_000
MAX_COLUMNS = 20_000

_TITLE_ROWS = 50
_HEAD_ROWS = 100
_HEAD_BYTES = 1_000_000
_BLOCK_BYTES = 2**18
_SEPARATORS = ",;\t|"
_USUAL_NAMES = {name for names in USUAL.values() for name in names}
_VALUES = (Look.NUMBER, Look.DATE, Look.CLOCK)


@dataclass(frozen=True)
class Layout:
    """A table's shape.

    The rows begin after row `header_row`, counted from 1, which ends on line `header_line`. With no
    header, the columns are `numbered`. `sample` holds the first rows, and `width` is the most
    fields in any of those. If sheets were joined, `parts` gives for each the index of its first
    row, its title and its own `header_row`.
    """

    separator: str
    names: list[str]
    header_row: int
    header_line: int
    sample: list[list[str]]
    width: int
    numbered: bool = False
    source: published.Published | None = None
    parts: tuple[tuple[int, str, int], ...] = ()
    lines: int = 0
    has_spaces: bool = True
    title: str = ""

    def row_number(self, index: int) -> str:
        """The number that a spreadsheet shows for a row, given its index below the header."""
        for first, title, header_row in reversed(self.parts):
            if index >= first:
                return f"{title}!{header_row + 1 + index - first}"
        return str(self.header_row + 1 + index)


class _Head(NamedTuple):
    """The first rows as one separator splits them, and the line on which each ends."""

    separator: str
    rows: list[list[str]]
    lines: list[int]

    def under(self, header: int) -> Layout:
        """The layout if that row holds the names."""
        names, sample = self.rows[header], self.rows[header + 1 :]
        width, source = max(map(len, [names, *sample])), published.by_names(names)
        line, title = self.lines[header], " ".join(itertools.chain(*self.rows[:header])).strip()
        layout = Layout(self.separator, names, header + 1, line, sample, width)
        return replace(layout, source=source, title=title)

    def numbered(self, first: int) -> Layout:
        """The layout if the rows begin there, with no names above them."""
        sample, line = self.rows[first:], self.lines[first - 1] if first else 0
        source = published.by_rows(sample)
        names = list(source.names if source else ())
        width = max(map(len, [names, *sample]))
        names += map(str, range(len(names) + 1, width + 1))
        return Layout(self.separator, names, first, line, sample, width, True, source)


def find_layout(sheet: Sheet, given: Iterable[str]) -> Layout:
    """Choose the separator and the header: by the names that are known, or else by the values."""
    content = sheet.content
    text = content.utf8[:_HEAD_BYTES].decode(errors="ignore")
    if not text.strip(_SEPARATORS + ' \n"'):
        raise InputError(f"{content.name}: the file is empty")
    marks = sheet.separator or [mark for mark in _SEPARATORS if mark in text] or ","
    heads = [_head(text, mark) for mark in marks]
    if sheet.headed and heads[0].rows:
        return measured(content, replace(heads[0].under(0), header_row=0))
    known = _USUAL_NAMES | {squashed(name) for name in given if not name.isdigit()}
    named, is_sure = _by_names(heads, known)
    layout = named if is_sure else _by_values(heads) or named
    if layout is None:
        raise InputError(
            f"{content.name}: found no columns separated by commas, semicolons, tabs or bars"
        )
    return measured(content, layout)


def measured(content: Content, layout: Layout) -> Layout:
    """The layout with `lines` and `has_spaces` set. A table over the limits is refused."""
    data, lines, has_spaces = content.utf8, 0, False
    for at in range(0, len(data), _BLOCK_BYTES):
        block = data[at : at + _BLOCK_BYTES]
        # Several times quicker than `bytes.count`.
        lines += int(np.count_nonzero(np.frombuffer(block, dtype=np.uint8) == ord("\n")))
        has_spaces = has_spaces or b" " in block
        if isinstance(data, mmap.mmap):  # Pages that were read would count as this process's.
            data.madvise(mmap.MADV_DONTNEED, at, len(block))
    if layout.width > MAX_COLUMNS or lines > MAX_ROWS + 1 or lines * layout.width > MAX_CELLS:
        raise InputError(
            f"{content.name}: {lines:,} rows of {layout.width:,} columns is over the limit of "
            f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        )
    return replace(layout, lines=lines, has_spaces=has_spaces)


def _head(text: str, separator: str) -> _Head:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    head = _Head(separator, [], [])
    with suppress(csv.Error):  # A field too long for a sample, as when a quote never ends.
        for fields in itertools.islice(reader, _HEAD_ROWS):
            head.rows.append(fields[: MAX_COLUMNS + 1])
            head.lines.append(reader.line_num)
    return head


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _by_names(heads: list[_Head], known: set[str]) -> tuple[Layout | None, bool]:
    """The row that has the most known names, and whether it is certainly the header."""

    def score(option: tuple[_Head, int]) -> tuple[int, int, int]:
        keys = [squashed(name) for name in option[0].rows[option[1]]]
        return len(known.intersection(keys)), sum(key[:1].isalpha() for key in keys), -option[1]

    options = [
        (head, index)
        for head in heads
        for index, row in enumerate(head.rows[:_TITLE_ROWS])
        if len(row) > 1 and _filled(row)
    ]
    if not options:
        return None, False
    head, index = max(options, key=score)
    layout, count = head.under(index), score((head, index))[0]
    is_whole = _filled(layout.names) > max(map(_filled, layout.sample), default=0) / 2
    in_words = not any(look_of(name) in _VALUES for name in layout.names)
    return layout, is_whole and (count > 1 or (count == 1 and in_words))


def _by_values(heads: list[_Head]) -> Layout | None:
    """The rows begin at the first that is like the later ones. A full row above is the header."""
    looks = [[[look_of(cell) for cell in row] for row in head.rows] for head in heads]
    values = [sum(look in _VALUES for row in each for look in row) for each in looks]
    # A date and a time hold no separator, but a whole line can begin like one.
    best = max(range(len(heads)), key=lambda i: (values[i], max(map(len, looks[i]), default=0)))
    head, rows = heads[best], looks[best]
    filled = [index for index, row in enumerate(head.rows) if _filled(row)]
    usual = column_looks([rows[index] for index in filled[len(filled) // 2 :]])
    if not any(look in _VALUES for look in usual) or usual == [Look.NUMBER]:
        return None
    first = next((index for index in filled if _is_like(rows[index], usual)), None)
    if first is None:
        return None
    width = sum(look is not Look.BLANK for look in usual)
    above = [index for index in filled if index < first]
    for index in reversed(above[-2:]):
        count, unnamed_first = _filled(head.rows[index]), not head.rows[index][0].strip()
        if count > width / 2 or (unnamed_first and count == width - 1):
            return head.under(index)
    return head.numbered(first)


def _is_like(row: list[Look], usual: list[Look]) -> bool:
    """Whether a row is one of the table's: it has the first column, and its values in place."""
    lead = next(index for index, look in enumerate(usual) if look is not Look.BLANK)
    if row[lead : lead + 1] in ([], [Look.BLANK]):
        return False
    pairs = [pair for pair in zip(row, usual, strict=False) if pair[1] in _VALUES]
    pairs = [(look, wanted) for look, wanted in pairs if look is not Look.BLANK]
    dated = all(look is wanted for look, wanted in pairs if wanted is Look.DATE)
    return dated and sum(look is wanted for look, wanted in pairs) > len(pairs) / 2
