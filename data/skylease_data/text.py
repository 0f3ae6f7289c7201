"""Text as people save it: packed or plain, in any usual encoding.

Only the standard library is used here, so that small processes can read a scenario.
"""

import codecs
import gzip
import io
import mmap
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from skylease_data.errors import InputError

MAX_BYTES = 256_000_000
WORKBOOK, PARQUET = "a workbook or office file", "a Parquet file"

_BLOCK_BYTES = 2**18
_TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".parquet", ".geojson")

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": WORKBOOK,
    b"PK\x03\x04": WORKBOOK,  # Any other zip has been unpacked.
    b"PAR1": PARQUET,
    b"%PDF": "a PDF file",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
}
# Maps each byte that UTF-8 could not explain to its meaning in Windows-1252.
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


class Unpacked(NamedTuple):
    """A file's bytes, and the file itself if it was not packed. Mapped bytes are plain ASCII."""

    name: str
    data: bytes | mmap.mmap
    file: Path | None


class Content(NamedTuple):
    """A file's text as UTF-8 with "\\n" line ends, and the file itself if it held exactly that."""

    name: str
    utf8: bytes | mmap.mmap
    guessed_encoding: bool
    unchanged_file: Path | None


def read_text(path: Path, *, encoding: str | None = None, max_bytes: int = MAX_BYTES) -> str:
    """The text of a file, refused if it is over `max_bytes` once unpacked.

    gzip and zip are unpacked. A byte-order mark decides the encoding, and then `encoding`. With
    neither, the text is UTF-8 or UTF-16, and any other byte is read as Windows-1252.
    """
    return str(read_content(path, encoding=encoding, max_bytes=max_bytes).utf8, "utf-8")


def read_content(path: Path, *, encoding: str | None = None, max_bytes: int = MAX_BYTES) -> Content:
    """As `read_text`, without the cost of decoding."""
    return as_text(read_unpacked(path, max_bytes=max_bytes), encoding)


def read_unpacked(path: Path, *, member: str = "", max_bytes: int = MAX_BYTES) -> Unpacked:
    """A file's bytes. From a folder, or a zip of several files, it takes the one named `member`."""
    with _reading(path):
        if member and path.is_dir():
            path = _find_in_folder(path, member)
        if path.stat().st_size > max_bytes:
            raise _too_large(path, max_bytes)
        if (plain := _map_if_plain(path)) is not None:
            return Unpacked(str(path), plain, path.absolute())
        with path.open("rb") as file:
            stored = _read_within(file, path, max_bytes)
        name, data = _unpack(path, stored, member, max_bytes)
    return Unpacked(name, data, path.absolute() if data is stored and path.is_file() else None)


def read_each(
    path: Path, endings: tuple[str, ...], *, member: str, max_bytes: int
) -> list[tuple[str, Unpacked]]:
    """The files with some endings in a folder or a zip, each with its path in there.

    There are none if it has a table for `read_unpacked` to take. `max_bytes` is for them all.
    """
    files: list[tuple[str, Unpacked]] = []
    with _reading(path), ExitStack() as stack:
        if holds(path, member):
            return []
        if path.is_dir():
            found = (each for each in path.rglob("[!.]*") if each.is_file())
            names, archive = [each.relative_to(path).as_posix() for each in found], None
        elif path.is_file() and zipfile.is_zipfile(path):
            archive = stack.enter_context(zipfile.ZipFile(path))
            names = [entry.filename for entry in _entries(archive)]
            if sum(name.lower().endswith(_TABLE_ENDINGS) for name in names) == 1:
                return []
        else:
            return []
        size = 0
        for name in sorted(name for name in names if name.lower().endswith(endings)):
            if archive:
                shown, data = _read_entry(path, archive, archive.getinfo(name), max_bytes)
                file = Unpacked(shown, _gunzipped(path, data, max_bytes), None)
            else:
                file = read_unpacked(path / name, max_bytes=max_bytes)
            if (size := size + len(file.data)) > max_bytes:
                raise InputError(f"{_too_large(path, max_bytes)}; keep fewer of its files")
            files.append((name, file._replace(data=bytes(file.data))))  # A map keeps a file open.
    return files


def form_of(unpacked: Unpacked) -> str | None:
    """What a file is, if it is not text."""
    start = unpacked.data[:8]
    return next((form for mark, form in _OTHER_FORMATS.items() if start.startswith(mark)), None)


def as_text(unpacked: Unpacked, encoding: str | None) -> Content:
    """A file's bytes as text."""
    name, stored, file = unpacked
    if form := form_of(unpacked):
        raise InputError(f"{name}: this is {form}; save it as CSV or plain text")
    if isinstance(stored, mmap.mmap) and encoding is None:
        return Content(name, stored, False, file)
    data, guessed = _to_utf8(name, bytes(stored), encoding)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        data = data.replace(b"\0", b"")
    return Content(name, data, guessed, file if data is stored else None)


def holds(path: Path, member: str) -> bool:
    """Whether `path` is a folder or a zip that holds a file named `member`."""
    try:
        if path.is_dir():
            return bool(_find_in_folder(path, member))
        with zipfile.ZipFile(path) as archive:
            return any(_is_named(entry.filename, member) for entry in _entries(archive))
    except (InputError, OSError, ValueError, RuntimeError, zipfile.BadZipFile):
        return False


def csv_cell(text: str) -> str:
    """Text that a spreadsheet shows as it is, and never runs as a formula."""
    risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if risky and not _NUMBER.fullmatch(text) else text


def printable(text: str, limit: int = 200) -> str:
    """Text from a file, made safe and short enough for a message on a terminal."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:limit])
    return shown + "…" * (len(text) > limit)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None) or f"the file is damaged or locked ({error})"
        raise InputError(f"{path}: cannot be read: {printable(cause)}") from None


def _is_named(path: str, member: str) -> bool:
    return PurePosixPath(path).name.lower() in (member, f"{member}.gz")


def _find_in_folder(folder: Path, member: str) -> Path:
    for pattern in ("*", "traceset/*"):
        for path in sorted(folder.glob(pattern)):
            if _is_named(path.name, member):
                return path
    for path in (folder / "traceset.zip", folder / "traceset" / "traceset.zip"):
        if path.is_file():
            return path
    raise InputError(f"{folder}: this is a folder with no {member}; name a file in it")


def _entries(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The archive's files, without the hidden ones that macOS adds."""
    return [
        entry
        for entry in archive.infolist()
        if not entry.filename.endswith("/")
        and not PurePosixPath(entry.filename).name.startswith(".")
    ]


def _choose_entry(path: Path, archive: zipfile.ZipFile, member: str) -> zipfile.ZipInfo:
    entries = _entries(archive)
    names = [entry.filename for entry in entries]
    named = [entry for entry in entries if _is_named(entry.filename, member)]
    tables = [entry for entry in entries if entry.filename.lower().endswith(_TABLE_ENDINGS)]
    for choice in (named, entries, tables):
        if len(choice) == 1:
            return choice[0]
    listed = printable(", ".join(names)) or "nothing"
    raise InputError(f"{path}: the zip holds {listed}; unpack it and name one file")


def _too_large(path: Path, max_bytes: int) -> InputError:
    return InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB unpacked")


def _read_within(stream: IO[bytes] | gzip.GzipFile, path: Path, max_bytes: int) -> bytes:
    data = io.BytesIO()
    while block := stream.read(_BLOCK_BYTES):
        data.write(block)
        if data.tell() > max_bytes:
            raise _too_large(path, max_bytes)
    return data.getvalue()


def _map_if_plain(path: Path) -> mmap.mmap | None:
    """A long file that needs no unpacking or decoding, without the cost of copying it."""
    if path.stat().st_size < _BLOCK_BYTES:
        return None
    with path.open("rb") as file, suppress(OSError):  # Not every file system can map.
        blocks = iter(lambda: file.read(_BLOCK_BYTES), b"")
        if all(each.isascii() and b"\r" not in each and b"\0" not in each for each in blocks):
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return None


def _unpack(path: Path, data: bytes, member: str, max_bytes: int) -> tuple[str, bytes]:
    name = str(path)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if {"[Content_Types].xml", "content.xml"}.intersection(archive.namelist()):
                return name, data
            name, data = _read_entry(path, archive, _choose_entry(path, archive, member), max_bytes)
    return name, _gunzipped(path, data, max_bytes)


def _read_entry(
    path: Path, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, max_bytes: int
) -> tuple[str, bytes]:
    if entry.file_size > max_bytes:
        raise _too_large(path, max_bytes)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{path}: the zip uses an unusual compression; unpack it first")
    with archive.open(entry) as packed:
        return f"{path}:{printable(entry.filename)}", _read_within(packed, path, max_bytes)


def _gunzipped(path: Path, data: bytes, max_bytes: int) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as unpacked:
        return _read_within(unpacked, path, max_bytes)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark: nearly every other byte of Latin text is zero.
    head = data[:200]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    return None


def _to_utf8(name: str, data: bytes, encoding: str | None) -> tuple[bytes, bool]:
    encoding = _evident_encoding(data) or encoding
    if encoding is None and data.isascii():
        return data, False
    try:
        return data.decode(encoding or "utf-8").encode(), False
    except LookupError:
        raise InputError(f"{name}: {encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        if encoding not in (None, "utf-8-sig"):
            raise InputError(f"{name}: not valid {encoding} text ({error})") from None
    return data.decode("utf-8-sig", "surrogateescape").translate(_WINDOWS_1252).encode(), True
