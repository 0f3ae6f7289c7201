"""The one place that reads GeoJSON (RFC 7946), within limits of size and nesting."""

import gc
import itertools
import json
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from skylease_data.errors import InputError
from skylease_data.text import Content, printable, read_content
from skylease_models.base.arrays import Floats, Ints

MAX_BYTES = 64_000_000
MAX_DEPTH = 32
MAX_VALUES = 8_000_000
MAX_FEATURES = 250_000

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_DEEPER = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}
_MALFORMED = ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError
_OPENING = re.compile(rb'\s*(\[\s*)*(\{\s*["}]|\[\s*\[)')


@dataclass(frozen=True, eq=False)
class Feature:
    """`number` counts from 1 in the file. `geometry` is None if it is missing, empty or malformed.

    A geometry has two dimensions and finite coordinates. It may still cross itself.
    """

    number: int
    id: Any
    properties: dict[str, Any]
    geometry: BaseGeometry | None


def read_features(path: Path, *, encoding: str | None = None) -> list[Feature]:
    """Every feature of a file, which may be packed, and may hold one feature or a collection.

    Coordinates are longitude and latitude. Those of a file that names another `crs`, as GIS
    tools write it, are converted. Whether they lie on the Earth is for the caller to check.
    """
    return features_of(read_content(path, encoding=encoding, max_bytes=MAX_BYTES))


def looks_like_json(content: Content) -> bool:
    """Whether some text is JSON rather than a table."""
    return bool(_OPENING.match(content.utf8[:1000]))


@contextmanager
def _gc_paused() -> Iterator[None]:
    """Parsed JSON has no cycles, and its many lists would keep triggering the collector."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_gc_paused()
def features_of(content: Content) -> list[Feature]:
    """As `read_features`, for a file that is already read."""
    document = parse_json(content)
    listed = _listed(content.name, document)
    if len(listed) > MAX_FEATURES:
        raise InputError(
            f"{content.name}: {len(listed):,} features is over the limit of {MAX_FEATURES:,}"
        )
    to_degrees = crs_conversion(content.name, document.get("crs"))
    features = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Shapely warns of coordinates that are not finite.
        written = [each.get("geometry") if isinstance(each, dict) else None for each in listed]
        plain = _plain_polygons(written, to_degrees)
        for number, each in enumerate(listed, start=1):
            if not isinstance(each, dict):
                raise InputError(f"{content.name}: feature {number} is not a JSON object")
            properties = each["properties"] if isinstance(each.get("properties"), dict) else {}
            if (geometry := plain.get(number - 1)) is None:
                geometry = _geometry(each.get("geometry"), to_degrees)
            features.append(Feature(number, each.get("id"), properties, geometry))
    return features


def parse_json(content: Content) -> Any:
    """The limits are checked on the text, since parsed JSON takes tens of times the memory."""
    name = content.name
    if len(content.utf8) > MAX_BYTES:
        raise InputError(f"{name}: larger than the limit of {MAX_BYTES / 1e6:g} MB for GeoJSON")
    text = bytes(content.utf8)
    if not text.strip():
        raise InputError(f"{name}: the file is empty")
    if sum(map(text.count, (b",", b"[", b"{"))) + text.count(b'"') // 2 > MAX_VALUES:
        raise InputError(f"{name}: more than the limit of {MAX_VALUES:,} JSON values")
    brackets = _STRING.sub(b"", text).translate(None, _NOT_BRACKETS)
    if max(itertools.accumulate(map(_DEEPER.__getitem__, brackets)), default=0) > MAX_DEPTH:
        raise InputError(f"{name}: nested deeper than the limit of {MAX_DEPTH} levels")
    try:
        return json.loads(text.decode(), strict=False)
    except ValueError as error:
        raise InputError(f"{name}: not valid JSON: {printable(str(error))}") from None


def _listed(name: str, document: Any) -> list[Any]:
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "Feature":
        return [document]
    if isinstance(document, dict) and isinstance(document.get("features"), list):
        return list(document["features"])
    if kind == "Topology":
        raise InputError(f"{name}: this is TopoJSON; convert it to GeoJSON")
    raise InputError(f"{name}: not GeoJSON: expected a FeatureCollection with a list of features")


def crs_conversion(name: str, crs: Any) -> Callable[[Floats], Floats] | None:
    """From the `crs` that a file names to longitude and latitude, unless it is in those."""
    if not isinstance(crs, dict) or not isinstance(crs.get("properties"), dict):
        return None
    written = str(crs["properties"].get("name") or f"EPSG:{crs['properties'].get('code')}")
    if written.upper().endswith(("CRS84", ":4326", "/4326")):
        return None
    # Only a code is passed on, since PROJ would open any file that a fuller definition names.
    code = re.search(r"EPSG\b.*?(\d{4,6})$", written[:200], re.IGNORECASE)
    try:
        transformer = pyproj.Transformer.from_crs(int(code[1]) if code else 0, 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{name}: its crs, {printable(written, 60)!r}, is not a known EPSG code; "
            "save it in WGS 84"
        ) from None
    return lambda points: np.column_stack(transformer.transform(*points.T))


def _geometry(written: Any, to_degrees: Callable[[Floats], Floats] | None) -> BaseGeometry | None:
    try:
        geometry = shape(written)
        if to_degrees or geometry.has_z:
            geometry = shapely.transform(geometry, to_degrees or np.asarray)
    except _MALFORMED:
        return None
    points = shapely.get_coordinates(geometry)
    return geometry if len(points) and np.isfinite(points).all() else None


def _plain_polygons(
    written: list[Any], to_degrees: Callable[[Floats], Floats] | None
) -> dict[int, BaseGeometry]:
    """The polygons, by index, built in one vectorised call. Empty if any is malformed.

    Making them one at a time would be most of the time that a city's buildings take.
    """
    found = [i for i, g in enumerate(written) if isinstance(g, dict) and g.get("type") == "Polygon"]
    try:
        shells = [written[index]["coordinates"] for index in found]
        rings = [ring for each in shells for ring in each]
        corners = np.array([corner for ring in rings for corner in ring], dtype=float)[:, :2]
        corners = to_degrees(corners) if to_degrees else corners
        if corners.ndim != 2 or not np.isfinite(corners).all():
            return {}
        closed = np.asarray(shapely.linearrings(corners, indices=_owners(rings)))
        polygons = np.asarray(shapely.polygons(closed, indices=_owners(shells)))
        return dict(zip(found, polygons, strict=True))
    except _MALFORMED:
        return {}


def _owners(groups: list[Any]) -> Ints:
    return np.repeat(np.arange(len(groups)), [len(group) for group in groups])
