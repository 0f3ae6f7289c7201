"""Where a table's header is, and what separates its fields."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from skylease_orchestrator.data.headers import USUAL, squashed
from skylease_orchestrator.data.text import Content
from skylease_orchestrator.errors import InputError

MAX_ROWS = 5_000_000
MAX_CELLS = 60_000_000
MAX_COLUMNS = 1000

_HEAD_ROWS = 50
_HEAD_BYTES = 100_000
_BLOCK_BYTES = 2**18
_SEPARATORS = ",;\t|"
_USUAL_NAMES = {name for names in USUAL.values() for name in names}


@dataclass(frozen=True)
class Layout:
    """A table's shape.

    The header is row `header_row`, counted from 1, and ends on line `header_line`. `sample`
    holds the first rows below it, and `width` is the most fields in any of those.
    """

    separator: str
    names: list[str]
    header_row: int
    header_line: int
    sample: list[list[str]]
    width: int
    lines: int = 0

    def row_number(self, index: int) -> int:
        """The number that a spreadsheet shows for a row, given its index below the header."""
        return self.header_row + 1 + index


def find_layout(content: Content, given: Iterable[str]) -> Layout:
    """Choose the separator and header row under which the most column names are known."""
    head = content.utf8[:_HEAD_BYTES].decode(errors="ignore")
    known = _USUAL_NAMES | {squashed(name) for name in given}

    def merit(layout: Layout) -> tuple[int, int, int]:
        keys = [squashed(name) for name in layout.names]
        worded = sum(key[:1].isalpha() for key in keys)
        return len(known.intersection(keys)), worded, -layout.header_row

    layouts = [layout for mark in _SEPARATORS if mark in head for layout in _layouts(head, mark)]
    if not layouts:
        cause = "found no columns separated by commas, semicolons, tabs or bars"
        raise InputError(f"{content.name}: {cause if head.strip() else 'the file is empty'}")
    layout, lines = max(layouts, key=merit), _count_lines(content)
    if layout.width > MAX_COLUMNS or lines > MAX_ROWS + 1 or lines * layout.width > MAX_CELLS:
        raise InputError(
            f"{content.name}: {lines:,} rows of {layout.width:,} columns is over the limit of "
            f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        )
    return replace(layout, lines=lines)


def _layouts(head: str, separator: str) -> Iterator[Layout]:
    """Each of the first rows, as it would be if it were the header."""
    reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    rows = [(fields, reader.line_num) for fields in itertools.islice(reader, _HEAD_ROWS + 1)]
    for index, (names, line) in enumerate(rows[:_HEAD_ROWS]):
        if len(names) > 1 and any(name.strip() for name in names):
            sample = [fields for fields, _ in rows[index + 1 :]]
            width = max(map(len, [names, *sample]))
            yield Layout(separator, names, index + 1, line, sample, width)


def _count_lines(content: Content) -> int:
    """Several times quicker than `bytes.count`."""
    octets = np.frombuffer(content.utf8, dtype=np.uint8)
    blocks = (octets[at : at + _BLOCK_BYTES] for at in range(0, len(octets), _BLOCK_BYTES))
    return sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)
