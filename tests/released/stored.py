"""Finds each release's files, and compares what they hold with what is found today."""

import json
import lzma
import tarfile
from math import isclose
from pathlib import Path

RELEASES = sorted(
    Path(__file__).parent.glob("[0-9]*-*/"), key=lambda folder: int(folder.name.split("-")[0])
)


def files(pattern):
    """The files of every release that match."""
    return [path for release in RELEASES for path in sorted(release.glob(pattern))]


def label(path):
    """As in `2-875bf6b/traces/nr`."""
    inside = path.relative_to(Path(__file__).parent)
    return str(inside.with_name(inside.name.split(".")[0]))


def read_json(path):
    return json.loads(path.read_text())


def unpack(archive, folder):
    with tarfile.open(archive) as opened:
        opened.extractall(folder, filter="data")
    return folder / archive.name.removesuffix(".tar.xz")


def unpack_trace(packed, folder):
    folder.mkdir(exist_ok=True)
    (folder / "trace.sqlite").write_bytes(lzma.decompress(packed.read_bytes()))
    return folder


def differences(found, released, where="", *, floor=1e-12):
    """A later release may add keys, and another machine may round otherwise. Nothing else."""
    if isinstance(released, dict) and isinstance(found, dict):
        gone = [f"{where}/{key} is gone" for key in released if key not in found]
        pairs = [(key, found[key], value) for key, value in released.items() if key in found]
    elif isinstance(released, list) and isinstance(found, list | tuple):
        same = len(found) == len(released)
        gone = [] if same else [f"{where} has {len(found)} items, and had {len(released)}"]
        pairs = zip(range(len(released)), found, released, strict=False)
    else:
        same = _same(found, released, floor)
        return [] if same else [f"{where} is {found!r}, and was {released!r}"]
    inner = (differences(*pair, f"{where}/{key}", floor=floor) for key, *pair in pairs)
    return gone + [line for lines in inner for line in lines]


def _same(found, released, floor):
    if isinstance(released, float) and isinstance(found, int | float):
        return isclose(found, released, rel_tol=1e-6, abs_tol=floor)
    return found == released
