"""A small file that would unfold into gigabytes is refused by a process that has no room for it."""

import io
import re
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from skylease_data import geojson
from skylease_data.forms import workbook as workbooks
from support.tables import saved, workbook

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap"),
]

ROOM_BYTES = 500_000_000
CPU_S = 20
# The cap is on top of what the libraries have mapped, which differs from machine to machine.
READER = f"""
import pathlib, resource, sys
from skylease_data.errors import InputError
from skylease_data.stations import load_stations
pages = int(pathlib.Path("/proc/self/statm").read_text().split()[0])
cap = pages * resource.getpagesize() + {ROOM_BYTES}
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, ({CPU_S}, {CPU_S}))
try:
    load_stations(sys.argv[1])
except InputError as error:
    print(error)
"""
SHEET = "xl/worksheets/sheet1.xml"


def with_sheet(pieces):
    """A workbook whose only sheet has this XML for its rows."""
    data = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Sites=[["id"]]))) as plain,
        zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed,
    ):
        for name in set(plain.namelist()) - {SHEET}:
            packed.writestr(name, plain.read(name))
        with packed.open(SHEET, "w") as sheet:
            for piece in [b"<worksheet><sheetData>", *pieces, b"</sheetData></worksheet>"]:
                sheet.write(piece)
    return data.getvalue()


def with_cells(*names):
    book = openpyxl.Workbook()
    for name in names:
        book.active[name] = 1
    return saved(book)


BOMBS = {
    "workbook: unpacked size": (
        lambda: with_sheet([b" " * 10**6] * (workbooks.MAX_BYTES // 10**6)),
        "limit of 256 MB unpacked",
    ),
    "workbook: a far corner": (
        lambda: with_cells("A1", "XFD1048576"),
        "limit of .* (memory|cells)",
    ),
    "workbook: cells": (lambda: with_cells("A1", "G900000"), "limit of 6,000,000 cells"),
    "workbook: nesting": (lambda: with_sheet([b"<row>" * 10**6]), "workbook"),
    "GeoJSON: size": (
        lambda: b'{"features": [' + b" " * geojson.MAX_BYTES + b"]}",
        "limit of 64 MB",
    ),
    "GeoJSON: values": (lambda: b'{"features": [' + b"[]," * 20_000_000, "8,000,000 JSON values"),
    "GeoJSON: nesting": (lambda: b'{"a":' * 1_000_000, "limit of 32 levels"),
}


@pytest.mark.parametrize(("content", "cause"), BOMBS.values(), ids=BOMBS)
def test_a_file_past_a_limit_is_refused_under_a_memory_cap(write, content, cause):
    done = subprocess.run(
        [sys.executable, "-c", READER, write(content(), "bomb")], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(f"bomb: .*{cause}", done.stdout)
