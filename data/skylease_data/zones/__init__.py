"""The airspace that is closed to a run, from ED-318, ED-269 or plain GeoJSON.

Whatever cannot be resolved is resolved so as to close more, and a note counts the zones concerned.
A zone's limits and times are read only if it touches the area, so the notes are about the run.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path

import shapely

from skylease_data.errors import InputError
from skylease_data.notes import RoutineNote, of_file
from skylease_data.text import printable
from skylease_data.zones.footprints import MAX_CORNERS, NEAR_M, OutlineError, ZoneArea
from skylease_data.zones.heights import heights_m
from skylease_data.zones.records import ZoneRecord, code, read_records
from skylease_data.zones.schedule import Span, ZoneCalendar

__all__ = ["ClosedZone", "ZoneMap", "read_zones"]

_ZONES_LISTED = 3
_CONDITIONAL = "Closed {} of the type CONDITIONAL or USPACE, which airspace.authorised can open"
_NO_GEOMETRY = "Left out {} with no geometry"
_FAR_AND_UNREADABLE = "Left out {} with unreadable geometry, far from the run"
_RADIUS_UNIT = "Took a circle's radius as metres, though the limits are in feet, in {}"


@dataclass(frozen=True)
class ClosedZone:
    """A footprint in the run's metres, between two heights above the ground.

    `top_m` is None for no top. `closed_s` has spans from the run's start, or is None for always.
    """

    identifier: str
    name: str
    footprint: shapely.Polygon
    floor_m: float
    top_m: float | None
    closed_s: tuple[Span, ...] | None


@dataclass(frozen=True)
class ZoneMap:
    """One of `zones` for each part and layer, and what was assumed in reading them."""

    zones: list[ClosedZone]
    notes: list[str]


def read_zones(
    path: str | Path,
    *,
    origin: tuple[float, float],
    area_m: tuple[float, float, float, float],
    start: datetime | None,
    duration_s: float,
    authorised: Collection[str] = (),
    ceiling_m: float,
) -> ZoneMap:
    """The zones that are closed in an area, under a ceiling, during a run or the flights home.

    `origin` is (lon, lat), and `area_m` is (west, south, east, north) from it. `start` is None if
    the run has no date, and local time if it has no offset. `duration_s` may be infinite.
    """
    name = printable(str(path), 500)
    records, to_degrees = read_records(Path(path))
    _check_authorised(name, records, authorised)
    area, calendar = ZoneArea(origin, area_m, to_degrees), ZoneCalendar(start, duration_s, origin)
    zones: list[ClosedZone] = []
    doubted: dict[str, list[str]] = defaultdict(list)
    closed = corners = 0
    for record in records:
        if record.restriction == "NO_RESTRICTION" or record.identifier in authorised:
            continue
        try:
            parts, doubts = _closed_parts(record, area, calendar, ceiling_m)
        except OutlineError as error:
            raise InputError(
                f"{name}: zone {record.number}, {record.identifier[:80]!r}, {error}; "
                "mend it, or list it in airspace.authorised"
            ) from None
        zones += parts
        closed += bool(parts)
        corners += sum(shapely.count_coordinates(part.footprint) for part in parts)
        if corners > MAX_CORNERS:
            raise InputError(
                f"{name}: the zones in the run's area have more than the limit of "
                f"{MAX_CORNERS:,} corners; simplify them"
            )
        for doubt in sorted(doubts):
            doubted[doubt].append(record.identifier)
    opened = sum(record.identifier in authorised for record in records)
    apart = f", and airspace.authorised opens {opened:,}" * bool(opened)
    counts = f"Of {_count(len(records))}, {closed:,} closed some of the run's airspace{apart}."
    notes: list[str] = [RoutineNote(counts)]
    notes += [] if closed else _all_far(records, area)
    notes += [_note(doubt, identifiers) for doubt, identifiers in doubted.items()]
    return ZoneMap(zones, of_file(name, notes))


def _closed_parts(
    record: ZoneRecord, area: ZoneArea, calendar: ZoneCalendar, ceiling_m: float
) -> tuple[list[ClosedZone], set[str]]:
    """A zone's parts, and the notes that it counts towards."""
    left_out = set() if record.volumes else {_NO_GEOMETRY}
    doubts = {_CONDITIONAL} if record.restriction in ("CONDITIONAL", "USPACE") else set()
    parts, failure = [], None
    for volume in record.volumes:
        assumed: set[str] = set()
        floor_m, top_m = heights_m(volume.layer, assumed)
        if floor_m >= ceiling_m:
            continue
        try:
            footprints = area.footprints(volume.geometry, assumed)
        except OutlineError as error:
            if area.may_be_near(volume.geometry):
                failure = error
            else:
                left_out.add(_FAR_AND_UNREADABLE)
            continue
        # Readers of ED-269 differ on whether its unit covers the radius. Metres close more.
        in_feet = volume.in_ed269 and code((volume.layer or {}).get("uom")) == "FT"
        if in_feet and volume.geometry.get("radius"):
            assumed.add(_RADIUS_UNIT)
        parts += [(footprint, floor_m, top_m) for footprint in footprints]
        doubts |= assumed if footprints else set()
    closed_s = calendar.closed_s(record.applicability, doubts) if parts or failure else ()
    if closed_s == ():
        return [], left_out
    if failure:
        raise failure
    zones = [ClosedZone(record.identifier, record.name, *part, closed_s) for part in parts]
    return zones, doubts | left_out


def _all_far(records: list[ZoneRecord], area: ZoneArea) -> list[str]:
    """A note if the file seems to be about another place."""
    geometries = [volume.geometry for record in records for volume in record.volumes]
    if not geometries or any(map(area.may_be_near, geometries)):
        return []
    note = f"None of its zones is within {NEAR_M / 1e3:g} km of the run, so it closes nothing."
    if any(map(area.is_near_if_swapped, geometries)):
        note += " One would be with its coordinates swapped: longitude comes first."
    return [note]


def _check_authorised(name: str, records: list[ZoneRecord], authorised: Collection[str]) -> None:
    known = {record.identifier for record in records}
    for identifier in authorised:
        if identifier not in known:
            by_text = {
                t[:80].casefold(): r.identifier for r in records for t in (r.name, r.identifier)
            }
            near = get_close_matches(identifier[:80].casefold(), by_text, n=1)
            raise InputError(
                f"airspace.authorised: {name} has no zone with the identifier {identifier[:80]!r}"
                + "".join(f"; did you mean {by_text[text][:80]!r}?" for text in near)
            )


def _count(zones: int) -> str:
    return f"{zones:,} zone" + "s" * (zones != 1)


def _note(text: str, identifiers: list[str]) -> str:
    listed = ", ".join(printable(each, 40) for each in identifiers[:_ZONES_LISTED])
    more = f" and {len(identifiers) - _ZONES_LISTED:,} more" * (len(identifiers) > _ZONES_LISTED)
    return f"{text.format(_count(len(identifiers)))}: {listed}{more}."
