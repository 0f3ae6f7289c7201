"""Puts shapes in metres on the globe, as RFC 7946 wants them: cut in two at the antimeridian."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry import MultiLineString, MultiPolygon, mapping
from shapely.geometry.base import BaseGeometry

from skylease_data.positions import Plane
from skylease_models.base.arrays import Floats
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.trace.header import Header

Json = dict[str, Any]

_DECIMALS = 7  # About a centimetre.
_MULTIPLE: dict[int, Callable[[Any], BaseGeometry]] = {1: MultiLineString, 2: MultiPolygon}


def plane_of(header: Header, needed_by: str) -> Plane:
    """The plane of a run that is on the map."""
    if header.origin is None:
        raise InputError(
            f"{needed_by} needs longitudes and latitudes, and this run has only metres. "
            "Run its scenario with an origin, as in --set origin=[24.944,60.1715]"
        )
    return Plane(header.origin)


def feature(shape_m: BaseGeometry, plane: Plane, **properties: object) -> Json:
    geometry = mapping(on_the_globe(shape_m, plane))
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def on_the_globe(shape_m: BaseGeometry, plane: Plane) -> BaseGeometry:
    """Outlines run anticlockwise. On a plane with no origin, the coordinates stay in metres."""
    shape = shapely.transform(shape_m, lambda points_m: _located(points_m, plane))
    return shapely.orient_polygons(_cut(shape) if plane.origin else shape)


def _located(points_m: Floats, plane: Plane) -> Floats:
    """Longitudes run on past ±180°, so that neighbours stay neighbours."""
    points = np.array(plane.from_metres(points_m))
    if plane.origin:
        middle = (plane.origin[0] + 180) % 360 - 180
        points[:, 0] -= 360 * np.round((points[:, 0] - middle) / 360)
    return points.round(_DECIMALS)


def _cut(shape: BaseGeometry) -> BaseGeometry:
    west, _, east, _ = shape.bounds
    if shape.is_empty or -180 <= west <= east <= 180:
        return shape
    whole, dimensions = shapely.make_valid(shape), int(shapely.get_dimensions(shape))
    pieces = [
        shapely.transform(translate(piece, -turn), lambda points: points.round(_DECIMALS))
        for turn in (-360, 0, 360)
        for piece in shapely.get_parts(whole & shapely.box(turn - 180, -90, turn + 180, 90))
        if shapely.get_dimensions(piece) == dimensions and not piece.is_empty
    ]
    return _MULTIPLE[dimensions](pieces) if dimensions else pieces[0]
