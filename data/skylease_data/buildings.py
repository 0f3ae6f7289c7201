"""Building footprints from GeoJSON, with heights as OpenStreetMap's mappers write them."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import shapely

from skylease_data.errors import InputError
from skylease_data.geojson import Feature, read_features
from skylease_data.notes import RoutineNote, of_file
from skylease_data.positions import Plane
from skylease_data.text import printable
from skylease_models.base.arrays import Floats
from skylease_models.geometry import buildings

LEVEL_M = 3.0
DEFAULT_HEIGHT_M = 15.0
MAX_HEIGHT_M = 1000.0
MAX_RANGE_M = 100e3
"""Further from the origin than this, a flat projection fails, and a mistake is likely."""

_HEIGHT_KEYS = ("height", "building:height", "building_height", "height_m")
_LEVEL_KEYS = ("building:levels", "building_levels", "levels", "num_floors")
_NUMBER = r"(\d{1,9}(?:[.,]\d+)?)"
_METRES = re.compile(rf"~?\s*{_NUMBER}\s*(?:m|met(?:er|re)s?)?")
_FEET = re.compile(rf"~?\s*{_NUMBER}\s*(?:'|ft|feet)\s*(?:{_NUMBER}\s*(?:\"|in))?")
_OTHER_TAG = re.compile(r'"([^"]+)"=>"([^"]*)"')
_AREAS = ("Polygon", "MultiPolygon", "GeometryCollection")
# Corners are kept to a centimetre, which keeps them short in messages and in the trace.
_DECIMALS = 2


class Buildings(buildings.BuildingMap):
    """Footprints in metres east and north of `origin`, and their heights."""

    origin: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    """What was assumed, mended or left out in reading them."""

    @classmethod
    def read(
        cls,
        path: str | PathLike[str],
        origin: tuple[float, float] | None = None,
        *,
        default_height_m: float = DEFAULT_HEIGHT_M,
    ) -> Self:
        """The polygons of a GeoJSON file. `origin` is (lon, lat), and by default their middle.

        A building's height is its `height`, or else 3 m for each of its `building:levels`, or
        else `default_height_m`.
        """
        name = printable(str(path), 500)
        if not 0 < default_height_m <= MAX_HEIGHT_M:
            raise InputError(f"default_height_m should be over 0 and at most {MAX_HEIGHT_M:g}")
        features, notes = _footprints(name, read_features(Path(path)))
        shapes = np.array([feature.geometry for feature in features])
        plane = _plane(name, features, origin)
        shapes = shapely.transform(shapes, lambda xy: plane.to_metres(xy).round(_DECIMALS))
        _check_range(name, features, shapes, plane)
        broken = ~shapely.is_valid(shapes)
        shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
        pieces, owners = _polygons(shapes)
        if not len(pieces):
            raise InputError(f"{name}: no footprint has any area")
        kept = np.isin(np.arange(len(features)), owners)
        notes += _note("Mended {} whose outline crosses itself", features, broken & kept)
        notes += _note("Left out {} with no area", features, ~kept)
        heights_m, remarks = _heights_m(features, kept, default_height_m)
        found = cls(pieces.tolist(), heights_m[owners])
        found.origin = plane.origin
        found.notes = tuple(of_file(name, [*remarks, *notes]))
        return found

    def __repr__(self) -> str:
        return "\n".join([f"<Buildings: {len(self):,} footprints at {self.origin}>", *self.notes])


def height_m(written: Any) -> float | None:
    """The metres in `12.13 m`, `12,5`, `40 ft` or `7'4"`, or the greatest in `10;12`."""
    values = [_length_m(piece.strip()) for piece in re.split("[;–]|(?<=.)-", str(written).lower())]
    return None if None in values else max(value or 0.0 for value in values)


def _length_m(text: str) -> float | None:
    if found := _METRES.fullmatch(text):
        return float(found[1].replace(",", "."))
    if found := _FEET.fullmatch(text):
        feet, inches = (float(number.replace(",", ".")) for number in found.groups("0"))
        return 0.3048 * (feet + inches / 12)
    return None


def _footprints(name: str, features: Sequence[Feature]) -> tuple[list[Feature], list[str]]:
    """The features that are areas, and notes on the others."""
    malformed = [feature.geometry is None for feature in features]
    areas = [f.geometry is not None and f.geometry.geom_type in _AREAS for f in features]
    if not any(areas):
        cause = f"of its {len(features):,} features, none is a polygon or a multipolygon"
        if any(malformed):
            cause += f", and feature {malformed.index(True) + 1} has missing or malformed geometry"
        raise InputError(f"{name}: no footprints: {cause}")
    notes = _note("Left out {} with missing or malformed geometry", features, malformed)
    others = [not (area or bad) for area, bad in zip(areas, malformed, strict=True)]
    notes += _note("Left out {} drawn as a point or a line", features, others)
    return [feature for feature, area in zip(features, areas, strict=True) if area], notes


def _plane(name: str, features: Sequence[Feature], origin: tuple[float, float] | None) -> Plane:
    corners, owners = shapely.get_coordinates([f.geometry for f in features], return_index=True)
    if len(invalid := np.flatnonzero((np.abs(corners) > (180, 90)).any(axis=1))):
        east, north = corners[invalid[0]]
        raise InputError(
            f"{name}: feature {features[owners[invalid[0]]].number}: [{east:.7g}, {north:.7g}] is "
            "not a longitude and a latitude; save the file in WGS 84"
        )
    if origin is None:
        return Plane.around(corners, degrees=True)
    if not (len(origin) == 2 and abs(origin[0]) <= 180 and abs(origin[1]) <= 90):
        raise InputError(f"origin should be a longitude and a latitude, not {origin!r:.60}")
    return Plane((float(origin[0]), float(origin[1])))


def _check_range(name: str, features: Sequence[Feature], shapes: Any, plane: Plane) -> None:
    reach_m = np.abs(shapely.bounds(shapes)).max(axis=1)
    if not reach_m.max() <= MAX_RANGE_M:
        feature = features[int(np.argmin(reach_m <= MAX_RANGE_M))]
        lon, lat = shapely.get_coordinates(feature.geometry)[0]
        raise InputError(
            f"{name}: feature {feature.number}, at [{lon:.4f}, {lat:.4f}], reaches past the limit "
            f"of {MAX_RANGE_M / 1e3:g} km from the origin, {list(plane.origin or ())}. "
            "Both are [longitude, latitude]"
        )


def _polygons(shapes: Any) -> tuple[Any, Any]:
    """Every polygon in some shapes, and the index of the shape that each is from."""
    owners = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) > shapely.GeometryType.POLYGON).any():
        shapes, parents = shapely.get_parts(shapes, return_index=True)
        owners = owners[parents]
    solid = shapely.area(shapes) > 0
    return shapes[solid], owners[solid]


def _heights_m(
    features: Sequence[Feature], kept: Any, default_m: float
) -> tuple[Floats, list[str]]:
    heights_m, sources, unreadable = np.full(len(features), default_m), Counter[str](), []
    for index, feature in enumerate(features):
        tags, source, flawed = _tags(feature.properties), "assumed", False
        for kind, keys, unit_m in (("stated", _HEIGHT_KEYS, 1.0), ("levels", _LEVEL_KEYS, LEVEL_M)):
            if (written := next((tags[key] for key in keys if key in tags), None)) is None:
                continue
            if 0 < (value_m := unit_m * (height_m(written) or 0.0)) <= MAX_HEIGHT_M:
                heights_m[index], source = value_m, kind
                break
            flawed = True
        sources[source] += bool(kept[index])
        unreadable.append(flawed)
    notes = _note("Ignored an unreadable or impossible height in {}", features, unreadable)
    if sources["assumed"] or sources["levels"]:
        counts = (
            f"Of {sources.total():,} buildings, {sources['assumed']:,} were assumed to be "
            f"{default_m:g} m high, {sources['levels']:,} have {LEVEL_M:g} m for each level, and "
            f"{sources['stated']:,} state a height."
        )
        is_mostly_assumed = 2 * sources["assumed"] > sources.total()
        notes.insert(0, counts if is_mostly_assumed else RoutineNote(counts))
    return heights_m, notes


def _tags(properties: Mapping[str, Any]) -> dict[str, Any]:
    """Overpass nests the tags in `tags`, and GDAL packs most of them into `other_tags`."""
    tags = dict(_OTHER_TAG.findall(str(properties.get("other_tags", ""))))
    if isinstance(nested := properties.get("tags"), dict):
        tags |= nested
    return {
        key.lower(): value
        for source in (tags, properties)
        for key, value in source.items()
        if value not in (None, "") and not (isinstance(value, float) and math.isnan(value))
    }


def _note(text: str, features: Sequence[Feature], affected: Any) -> list[str]:
    numbers = [feature.number for feature, hit in zip(features, affected, strict=True) if hit]
    if len(numbers) > 1:
        return [f"{text.format(f'{len(numbers):,} features')}; the first is number {numbers[0]}."]
    return [f"{text.format('a feature')}: number {number}." for number in numbers]
