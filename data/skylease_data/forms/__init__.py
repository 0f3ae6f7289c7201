"""Converts every file format to delimited text, so that one reader serves them all."""

import re
from pathlib import Path
from typing import cast

import pandas as pd

from skylease_data.errors import InputError
from skylease_data.forms import gpx, joined
from skylease_data.forms.features import features_sheet
from skylease_data.forms.parquet import parquet_sheet
from skylease_data.forms.sheet import Sheet
from skylease_data.forms.workbook import workbook_sheets
from skylease_data.frames import InlineTable, is_frame
from skylease_data.geojson import looks_like_json
from skylease_data.text import PARQUET, WORKBOOK, as_text, form_of, read_each, read_unpacked

MAX_BYTES = 512_000_000

_MANY_FILES = {
    gpx.ENDINGS: gpx.gpx_sheet,
    joined.GEOLIFE_ENDINGS: joined.geolife_sheet,
    joined.CSV_ENDINGS: joined.csv_sheet,
}
ENDINGS = tuple(ending for endings in _MANY_FILES for ending in endings)
"""Those of the files that may be read together, from a folder or a zip."""

_GOOGLE = re.compile(rb'"(latitudeE7|semanticSegments|timelineObjects|timelinePath)"')
_MARKUP = re.compile(rb"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)


def read_sheets(source: str | Path, *, member: str, encoding: str | None) -> list[Sheet]:
    """The tables in a file. Its format is detected from its content, not its name."""
    if is_frame(source):
        source = InlineTable.of(cast(pd.DataFrame, source))
    if isinstance(source, InlineTable):
        return [Sheet.made(str(source), source.csv)]
    for endings, join in _MANY_FILES.items():
        if files := read_each(Path(source), endings, member=member, max_bytes=gpx.MAX_BYTES):
            return [join(str(source), ((path, as_text(f, encoding)) for path, f in files))]
    stored = read_unpacked(Path(source), member=member, max_bytes=MAX_BYTES)
    form = form_of(stored)
    if form == WORKBOOK:
        return workbook_sheets(stored.name, bytes(stored.data))
    if form == PARQUET:
        return [parquet_sheet(stored.name, bytes(stored.data))]
    content = as_text(stored, encoding)
    if gpx.is_gpx(content):
        return [gpx.gpx_sheet(content.name, [(Path(content.name).name, content)])]
    if joined.is_geolife(content):
        return [joined.geolife_sheet(content.name, [(Path(content.name).name, content)])]
    if _MARKUP.match(content.utf8[:1000]):
        raise InputError(
            f"{content.name}: this is HTML or XML; save it as .xlsx or CSV, or tracks as GPX"
        )
    if not looks_like_json(content):
        return [Sheet(content)]
    if _GOOGLE.search(head := content.utf8[:10_000]) and b"Feature" not in head:
        raise InputError(
            f"{content.name}: this is Google's location history; convert it to GPX, "
            "or to CSV with the columns time, lat and lon"
        )
    return [features_sheet(content)]
