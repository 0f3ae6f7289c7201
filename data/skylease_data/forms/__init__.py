"""Converts every file format to delimited text, so that one reader serves them all."""

import re
from pathlib import Path
from typing import cast

import pandas as pd

from skylease_data.errors import InputError
from skylease_data.forms import gpx
from skylease_data.forms.features import features_sheet
from skylease_data.forms.parquet import parquet_sheet
from skylease_data.forms.sheet import Sheet
from skylease_data.forms.workbook import workbook_sheets
from skylease_data.frames import InlineTable, is_frame
from skylease_data.geojson import looks_like_json
from skylease_data.text import PARQUET, WORKBOOK, as_text, form_of, read_each, read_unpacked

MAX_BYTES = 512_000_000

_MARKUP = re.compile(rb"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)


def read_sheets(source: str | Path, *, member: str, encoding: str | None) -> list[Sheet]:
    """The tables in a file. Its format is detected from its content, not its name."""
    if is_frame(source):
        source = InlineTable.of(cast(pd.DataFrame, source))
    if isinstance(source, InlineTable):
        return [Sheet.made(str(source), source.csv)]
    if files := read_each(Path(source), gpx.ENDINGS, member=member, max_bytes=gpx.MAX_BYTES):
        return [gpx.gpx_sheet(str(source), ((path, as_text(f, encoding)) for path, f in files))]
    stored = read_unpacked(Path(source), member=member, max_bytes=MAX_BYTES)
    form = form_of(stored)
    if form == WORKBOOK:
        return workbook_sheets(stored.name, bytes(stored.data))
    if form == PARQUET:
        return [parquet_sheet(stored.name, bytes(stored.data))]
    content = as_text(stored, encoding)
    if gpx.is_gpx(content):
        return [gpx.gpx_sheet(content.name, [(Path(content.name).name, content)])]
    if _MARKUP.match(content.utf8[:1000]):
        raise InputError(f"{content.name}: this is HTML or XML; save it as .xlsx or CSV")
    return [features_sheet(content) if looks_like_json(content) else Sheet(content)]
