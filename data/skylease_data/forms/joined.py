"""Many text files as one table, with a first column that says whose each row is."""

import re
from collections.abc import Iterable
from pathlib import Path

from skylease_data.errors import InputError
from skylease_data.forms.gpx import TRACK_POINT
from skylease_data.forms.sheet import Sheet
from skylease_data.text import Content, printable

GEOLIFE_ENDINGS, CSV_ENDINGS = (".plt",), (".csv", ".csv.gz")
FILE_COLUMN = "file id"

_GEOLIFE_TITLE_LINES = 6
_ENDING = re.compile(r"\.(plt|csv)(\.gz)?$", re.IGNORECASE)


def is_geolife(content: Content) -> bool:
    return content.utf8[:18].lower() == b"geolife trajectory"


def geolife_sheet(name: str, files: Iterable[tuple[str, Content]]) -> Sheet:
    """A person's files are NNN/Trajectory/*.plt, and their times are GMT."""
    parts = [b"user_id,lat,lon,zero,altitude,days,date,time\n"]
    for path, content in files:
        if not is_geolife(content):
            raise InputError(f"{content.name}: not in GeoLife's layout; convert it to GPX")
        folder = (Path(name).absolute() / path).parent
        person = folder.parent.name if folder.name.lower() == "trajectory" else path
        lines = bytes(content.utf8).split(b"\n")[_GEOLIFE_TITLE_LINES:]
        parts.append(_labelled(lines, person, b",", b"Z\n"))
    content = Content(name, b"".join(parts), False, None)
    return Sheet(content, ",", headed=True, noun=TRACK_POINT)


def csv_sheet(name: str, files: Iterable[tuple[str, Content]]) -> Sheet:
    """Files that begin with the same header, one below another."""
    parts: list[bytes] = []
    first, header, guessed = "", b"", False
    for path, content in files:
        own, *lines = bytes(content.utf8).lstrip().split(b"\n")
        if not own:
            continue
        separator = max((b",", b";", b"\t", b"|"), key=own.count)
        if not parts:
            first, header = path, own
            parts.append(FILE_COLUMN.encode() + separator + header + b"\n")
        if own != header:
            raise InputError(
                f"{name}: it holds {printable(first)}, {printable(path)}, whose headers differ; "
                "name one file, or keep only those that make up one table"
            )
        parts.append(_labelled(lines, path, separator, b"\n"))
        guessed |= content.guessed_encoding
    note = f"joined its {len(parts) - 1:,} CSV files, and numbered their rows in order of name"
    return Sheet(Content(name, b"".join(parts), guessed, None), notes=(note,))


def _labelled(lines: list[bytes], path: str, separator: bytes, end: bytes) -> bytes:
    """The label needs no quotes, so it does no harm inside a cell of several lines."""
    label = re.sub(r'[",;|]', "_", printable(_ENDING.sub("", path)[-100:])).encode() + separator
    return b"".join([label + line + end for line in map(bytes.rstrip, lines) if line])
