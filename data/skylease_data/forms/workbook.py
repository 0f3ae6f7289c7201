"""Excel and OpenDocument workbooks.

A workbook of a few kilobytes can ask its parser for gigabytes, as one does that has a stray cell
in the sheet's last corner, and the parser then ends the whole process. So it runs in a process of
its own, `workbook_process.py`, under limits of memory and time.
"""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

from skylease_data.errors import InputError
from skylease_data.forms.sheet import Sheet
from skylease_data.text import Content, printable

MAX_BYTES = 256_000_000
MAX_CELLS = 6_000_000
MAX_MEMORY_BYTES = 900_000_000
MAX_CPU_S = 60

_PROGRAM = Path(__file__).with_name("workbook_process.py")


def workbook_sheets(name: str, data: bytes) -> list[Sheet]:
    """Each sheet that holds anything."""
    if _unpacked_bytes(data) > MAX_BYTES:
        raise InputError(
            f"{name}: larger than the limit of {MAX_BYTES / 1e6:g} MB unpacked for a workbook; "
            "save the sheet as CSV"
        )
    limits = map(str, (MAX_MEMORY_BYTES, MAX_CPU_S, MAX_CELLS, MAX_BYTES))
    done = subprocess.run(
        [sys.executable, "-P", _PROGRAM, *limits], input=data, capture_output=True
    )
    if done.returncode < 0:
        raise InputError(
            f"{name}: the workbook is past the limit of {MAX_MEMORY_BYTES / 1e6:g} MB of memory or "
            f"{MAX_CPU_S} s to read; clear any cells far from the table, or save it as CSV"
        )
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"{name}: {printable(cause, 300)}")
    sheets = [
        Sheet(Content(name, csv.encode(errors="replace"), False, None), ",", title, hidden)
        for title, hidden, csv in map(json.loads, done.stdout.splitlines())
    ]
    if not sheets:
        raise InputError(f"{name}: the workbook is empty")
    return sheets


def _unpacked_bytes(data: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return sum(entry.file_size for entry in archive.infolist())
    except (zipfile.BadZipFile, ValueError, OSError, RuntimeError):  # The old format is no zip.
        return len(data)
