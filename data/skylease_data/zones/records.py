"""ED-318, ED-269 and plain GeoJSON, brought to one form."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from skylease_data.errors import InputError
from skylease_data.geojson import MAX_BYTES, crs_conversion, parse_json
from skylease_data.numbers import tidy
from skylease_data.text import printable, read_content
from skylease_models.base.arrays import Floats

MAX_ZONES = 50_000

_LISTS = ("features", "uaszonelist", "uaszones", "zones")
_LAYER_IN_ED269 = {
    "lower": "lowerlimit",
    "upper": "upperlimit",
    "lowerreference": "lowerverticalreference",
    "upperreference": "upperverticalreference",
    "uom": "uomdimensions",
}

Members = dict[str, Any]


@dataclass(frozen=True)
class ZoneVolume:
    """One geometry as it is written, and its `layer` in ED-318's terms, if it has one."""

    geometry: Members
    layer: Members | None
    in_ed269: bool = False


@dataclass(frozen=True)
class ZoneRecord:
    """One zone of a file. `number` counts from 1, and names a zone that has no identifier."""

    number: int
    identifier: str
    name: str
    restriction: str
    applicability: Any
    volumes: list[ZoneVolume]


def read_records(path: Path) -> tuple[list[ZoneRecord], Callable[[Floats], Floats] | None]:
    """A file's zones, and the conversion of its coordinates if they are not in WGS 84."""
    content = read_content(path, max_bytes=MAX_BYTES)
    document = parse_json(content)
    if (listed := _listed(document)) is None:
        raise InputError(
            f"{content.name}: not ED-318, ED-269 or GeoJSON: found no list named 'features' or "
            "'UASZoneList'"
        )
    if len(listed) > MAX_ZONES:
        raise InputError(
            f"{content.name}: {len(listed):,} zones is over the limit of {MAX_ZONES:,}"
        )
    records = []
    for number, each in enumerate(listed, start=1):
        if not isinstance(each, dict):
            raise InputError(f"{content.name}: zone {number} is not a JSON object")
        records.append(_record(number, members(each)))
    return records, crs_conversion(content.name, members(document).get("crs"))


def members(written: Any) -> Members:
    """An object's members that have a value, by their names in lower case."""
    items = written.items() if isinstance(written, dict) else ()
    return {key.strip().lower(): value for key, value in items if value not in (None, "")}


def as_list(written: Any) -> list[Any]:
    """Publishers often leave out the brackets around a list of one."""
    return written if isinstance(written, list) else [] if written is None else [written]


def code(written: Any) -> str:
    """One of a standard's fixed words, however it is spaced or capitalised."""
    return "_".join(tidy(str(written or "")[:60]).upper().split())


def _listed(document: Any) -> list[Any] | None:
    if isinstance(document, list):
        inner = [_listed(each) if isinstance(each, dict) else None for each in document]
        pairs = zip(document, inner, strict=True)
        return [zone for each, zones in pairs for zone in ([each] if zones is None else zones)]
    found = members(document)
    for key in _LISTS:
        if isinstance(found.get(key), list):
            return list(found[key])
    return [document] if found.keys() & {"geometry", "geometries", "coordinates"} else None


def _record(number: int, zone: Members) -> ZoneRecord:
    about = zone | members(zone.get("properties"))
    name = _text(about.get("name"))
    identifier = _text(about.get("identifier", about.get("id"))) or name or str(number)
    is_bare = bool(zone.keys() & {"coordinates", "geometries"})
    geometry = zone if is_bare else zone.get("geometry")
    return ZoneRecord(
        number,
        identifier,
        printable(" ".join((name or identifier).split()), 80),
        code(about.get("restriction", about.get("type"))),
        about.get("limitedapplicability") or about.get("applicability"),
        list(_volumes(geometry, None, about.get("radius"))),
    )


def _text(written: Any) -> str:
    """ED-318 gives a name in several languages. English is preferred."""
    texts = [
        members(each) if isinstance(each, dict) else {"text": each} for each in as_list(written)
    ]
    texts = [each for each in texts if isinstance(each.get("text"), str | int | float)]
    texts.sort(key=lambda each: not code(each.get("lang")).startswith("EN"))
    return str(texts[0]["text"]).strip() if texts else ""


def _volumes(written: Any, layer: Members | None, radius: Any) -> Iterator[ZoneVolume]:
    """A collection's layer holds for those of its geometries that have none."""
    for geometry in map(members, as_list(written)):
        if "horizontalprojection" in geometry:
            limits = {key: geometry.get(old) for key, old in _LAYER_IN_ED269.items()}
            for part in _volumes(geometry["horizontalprojection"], None, None):
                yield ZoneVolume(part.geometry, members(limits), in_ed269=True)
            continue
        own = members(geometry["layer"]) if "layer" in geometry else layer
        if "geometries" in geometry:
            yield from _volumes(geometry["geometries"], own, radius)
        else:
            yield ZoneVolume({"radius": radius} | geometry | _extent(geometry), own)


def _extent(geometry: Members) -> Members:
    extent = members(geometry.get("extent"))
    return {"radius": extent["radius"]} if "radius" in extent else {}
