"""A pandas table in place of a file. Settings use this, so it does not import pandas."""

import hashlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


class InlineTable(str):
    """A table used in place of a path. Its text is the table's digest, for traces and messages.

    It holds a copy of the rows, so it can go to another process, and later edits do not reach it.
    """

    csv: bytes

    @classmethod
    def of(cls, table: "pd.DataFrame | pd.Series[Any]") -> "InlineTable":
        csv = as_csv(table)
        inline = cls(f"<pandas table {hashlib.sha256(csv).hexdigest()[:16]}>")
        inline.csv = csv
        return inline


def is_frame(value: object) -> bool:
    """Whether a value is a pandas DataFrame or Series."""
    return all(hasattr(value, name) for name in ("to_csv", "index", "iloc"))


def as_csv(table: "pd.DataFrame | pd.Series[Any]") -> bytes:
    """The table under one row of names, with its index unless that is just row numbers."""
    frame: Any = table
    if frame.ndim == 1:
        frame = frame.to_frame(frame.name or "value")
    counts_rows = frame.index.names == [None] and frame.index.equals(
        frame.reset_index(drop=True).index
    )
    names = [" ".join(map(str, each)) if type(each) is tuple else str(each) for each in frame]
    named = frame.set_axis(names, axis="columns")
    text: str = named.to_csv(index=not counts_rows, lineterminator="\n")
    return text.replace("\0", "").replace("\r", " ").encode(errors="replace")
