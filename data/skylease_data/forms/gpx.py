"""GPX as a table: a row for each track point, and a person for each file."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import PurePosixPath
from xml.parsers import expat

from skylease_data.errors import InputError
from skylease_data.forms.sheet import Sheet
from skylease_data.text import Content, printable

TRACK_POINT = "track point"
ENDINGS = (".gpx", ".gpx.gz")
MAX_BYTES = 256_000_000

_ROOT = re.compile(rb"<(\w+:)?gpx[\s>/]")
_DEEPEST = 64
_LONGEST_VALUE = 40

_Track = list[list[str]]
"""Each point's time, longitude and latitude, as they are written."""


def is_gpx(content: Content) -> bool:
    head = content.utf8[:10_000]
    return head.lstrip().startswith(b"<") and bool(_ROOT.search(head))


def gpx_sheet(name: str, files: Iterable[tuple[str, Content]]) -> Sheet:
    """One table from some files, each given with the path that names its person."""
    text, timeless, has_rows = io.StringIO(), [], False
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["user_id", "time", "lon", "lat"])
    for path, content in files:
        if not (people := _people(_tracks(content))):
            timeless.append(PurePosixPath(path).name)
        stem = printable(re.sub(r"(?i)\.gpx(\.gz)?$", "", path)[-100:]) or "1"
        for number, points in enumerate(people, start=1):
            person, has_rows = stem + f" #{number}" * (len(people) > 1), True
            writer.writerows([person, *point] for point in points)
    why = "no track point with a time; waypoints and routes do not say when a person was there"
    if not has_rows:
        raise InputError(f"{name}: it has {why}")
    notes = (f"left out {printable(', '.join(timeless))}, with {why}",) if timeless else ()
    content = Content(name, text.getvalue().encode(errors="replace"), False, None)
    return Sheet(content, ",", headed=True, noun=TRACK_POINT, notes=notes)


def _people(tracks: list[_Track]) -> list[_Track]:
    """A file's tracks are one person's, unless they overlap in time. ISO times sort as text."""
    timed = [(times, each) for each in tracks if (times := sorted(p[0] for p in each if p[0]))]
    people: list[_Track] = []
    ends: list[str] = []
    for times, track in sorted(timed, key=lambda each: each[0][0]):
        if not ends or ends[free := ends.index(min(ends))] > times[0]:
            free = len(ends)
            people.append([])
            ends.append("")
        people[free] += track
        ends[free] = times[-1]
    return people


def _tracks(content: Content) -> list[_Track]:
    """GPX 1.0 and 1.1 differ in their namespace, so only local names are compared."""
    tracks: list[_Track] = []
    path: list[str] = []
    point_path = ["gpx", "trk", "trkseg", "trkpt"]
    time_path = [*point_path, "time"]

    def start(tag: str, attributes: dict[str, str]) -> None:
        path.append(tag.rpartition(":")[2])
        if path == point_path:
            position = (attributes.get(key, "none")[:_LONGEST_VALUE] for key in ("lon", "lat"))
            tracks[-1].append(["", *(" ".join(each.split()) for each in position)])
        elif path == point_path[:2]:
            tracks.append([])
        elif len(path) > _DEEPEST:
            raise InputError(f"{content.name}: its elements are nested over {_DEEPEST} deep")

    def text(data: str) -> None:
        if path == time_path:
            point = tracks[-1][-1]
            point[0] = " ".join((point[0] + data).split())[:_LONGEST_VALUE]

    def doctype(_name: str, _system: str | None, _public: str | None, declares: bool) -> None:
        if declares:  # Entities could expand without limit, or name other files.
            raise InputError(f"{content.name}: GPX has no DOCTYPE declarations; remove them")

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: path.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text, doctype
    try:
        parser.Parse(bytes(content.utf8).strip(), True)
    except expat.ExpatError as error:
        raise InputError(f"{content.name}: damaged GPX ({error})") from None
    return tracks
