"""A zone's outline on the run's plane, cut to the run's area. It is never smaller than written.

It is at most 0.25 m too large.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from skylease_data.positions import Plane
from skylease_data.zones.records import Members, code
from skylease_models.base.arrays import Floats

MARGIN_M = 100.0
"""Footprints reach this far past the area, so that no route slips along a cut edge."""
NEAR_M = 20e3
"""A zone that cannot be read is taken to matter if it has a position this near the area."""
MAX_RADIUS_M = 1000e3
MAX_CORNERS = 100_000
MAX_CROSSINGS = 1000

MENDED = "Mended {} whose outline crosses itself"

_CIRCLE_EXCESS_M = 0.2
_GRID_M = 0.01
_TOLERANCE_M = 0.04
_EDGE_STEP_DEG = 0.002  # An edge this long bends by about a millimetre on the plane.
_MALFORMED = ValueError, TypeError, LookupError, OverflowError
_EARTH = pyproj.Geod(ellps="WGS84")


class OutlineError(Exception):
    """Why a geometry gives no footprint, as the end of a sentence that begins with its zone."""


class ZoneArea:
    """The part of the world in which a run flies."""

    def __init__(
        self,
        origin: tuple[float, float],
        area_m: tuple[float, float, float, float],
        to_degrees: Callable[[Floats], Floats] | None,
    ) -> None:
        self._origin, self._plane, self._to_degrees = origin, Plane(origin), to_degrees
        self._area, self._kept = _grown(area_m, _GRID_M), _grown(area_m, MARGIN_M)
        self._reach_m = float(np.hypot(*shapely.get_coordinates(self._kept).T).max())
        self._window = self._in_degrees(_grown(area_m, 2 * MARGIN_M))
        self._near = self._in_degrees(_grown(area_m, NEAR_M))

    def footprints(self, geometry: Members, doubts: set[str]) -> list[shapely.Polygon]:
        """The pieces of a geometry that touch the area."""
        kind, written = code(geometry.get("type")), geometry.get("coordinates")
        try:
            if kind in ("CIRCLE", "POINT"):
                shapes = self._circle(geometry.get("center", written), geometry.get("radius"))
            elif kind in ("POLYGON", "MULTIPOLYGON"):
                shapes = [part for rings in _polygons(written) for part in self._cut(rings, doubts)]
            else:
                raise OutlineError("is neither a polygon nor a circle")
        except _MALFORMED:
            raise OutlineError("has malformed coordinates") from None
        cut = [shapely.intersection(shape, self._kept, grid_size=_GRID_M) for shape in shapes]
        return [
            part for part in shapely.get_parts(cut) if part.area and part.intersects(self._area)
        ]

    def may_be_near(self, geometry: Members) -> bool:
        """Whether a geometry that cannot be read could matter, going by what can be read of it."""
        try:
            written = geometry.get("center", geometry.get("coordinates"))
            return bool(_turns(self._positions(list(_pairs(written))), self._near))
        except (OutlineError, *_MALFORMED):
            return True

    def is_near_if_swapped(self, geometry: Members) -> bool:
        """Whether a geometry in degrees would be near, were it written with latitude first."""
        try:
            written = geometry.get("center", geometry.get("coordinates"))
            swapped = self._positions([pair[1::-1] for pair in _pairs(written)])
        except (OutlineError, *_MALFORMED):
            return False
        return not self._to_degrees and bool(_turns(swapped, self._near))

    def _in_degrees(self, box: shapely.Polygon) -> tuple[float, float, float, float]:
        """Bounds whose longitudes run on past 180°, if the box crosses that meridian."""
        edge_m = shapely.get_coordinates(box.segmentize(box.length / 200))
        lon, lat = self._plane.from_metres(edge_m).T
        lon = (lon - self._origin[0] + 180) % 360 - 180 + self._origin[0]
        return lon.min(), lat.min(), lon.max(), lat.max()

    def _positions(self, written: Any) -> Floats:
        points = np.array([position[:2] for position in written], dtype=float)
        if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
            raise ValueError(points.shape)
        degrees = self._to_degrees(points) if self._to_degrees else points
        if not (on_earth := (np.abs(degrees) <= (360, 90)).all(axis=1)).all():
            east, north = points[on_earth.argmin()]
            raise OutlineError(
                f"has [{east:.7g}, {north:.7g}], which is not a longitude and a latitude in WGS 84"
            )
        return degrees

    def _circle(self, centre: Any, radius: Any) -> list[BaseGeometry]:
        """A polygon whose edges lie just outside the circle, which is one on the ellipsoid."""
        lon, lat = self._positions([centre, centre])[0].tolist()
        try:
            radius_m = float(radius)
        except _MALFORMED:
            raise OutlineError("is a point with no readable radius") from None
        if not 0 < radius_m <= MAX_RADIUS_M:
            raise OutlineError(f"needs a radius over 0 and at most {MAX_RADIUS_M / 1e3:g} km")
        if _EARTH.inv(*self._origin, lon, lat)[2] > radius_m + self._reach_m:
            return []
        inner_m, outer_m = radius_m + 2 * _GRID_M, radius_m + _CIRCLE_EXCESS_M
        count = max(math.ceil(math.pi / math.acos(inner_m / outer_m)), 8)
        bearings, each = np.linspace(0, 360, count, endpoint=False), np.ones(count)
        lons, lats, _ = _EARTH.fwd(lon * each, lat * each, bearings, outer_m * each)
        return [shapely.Polygon(self._plane.to_metres(np.column_stack([lons, lats])))]

    def _cut(self, written: Any, doubts: set[str]) -> Iterator[BaseGeometry]:
        """One polygon's part near the area. Its edges are straight in the file's coordinates."""
        rings = [self._positions(ring) for ring in written]
        if not (turns := _turns(np.concatenate(rings), self._window)):
            return
        if len(rings[0]) < 3:
            raise OutlineError("has no area")
        if self._to_degrees:
            rings = [self._to_degrees(_divided(ring)) for ring in written]
        polygon: BaseGeometry = shapely.Polygon(rings[0], [r for r in rings[1:] if len(r) > 2])
        if not polygon.is_valid:
            _check_crossings(rings)
            # The two methods disagree on what a tangled ring encloses, so both count.
            mended = [shapely.make_valid(polygon), shapely.make_valid(polygon, method="structure")]
            parts = shapely.get_parts(shapely.get_parts(mended))
            polygon = shapely.union_all(parts[shapely.area(parts) > 0])
            doubts.add(MENDED)
        if not polygon.area:
            raise OutlineError("has no area")
        for turn in turns:
            near = translate(polygon, turn).intersection(shapely.box(*self._window))
            if shapely.count_coordinates(near) > MAX_CORNERS:
                raise OutlineError(
                    f"has more than the limit of {MAX_CORNERS:,} corners in the area"
                )
            if near.area:
                flat = shapely.transform(near.segmentize(_EDGE_STEP_DEG), self._plane.to_metres)
                flat = shapely.make_valid(flat.simplify(_TOLERANCE_M), method="structure")
                yield flat.buffer(_TOLERANCE_M + _GRID_M, join_style="mitre", mitre_limit=2)


def _grown(area_m: tuple[float, float, float, float], by_m: float) -> shapely.Polygon:
    west, south, east, north = area_m
    return shapely.box(west - by_m, south - by_m, east + by_m, north + by_m)


def _turns(points: Floats, window: tuple[float, float, float, float]) -> list[int]:
    """The whole turns of longitude that bring some points' bounds onto a window."""
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    if south > window[3] or north < window[1]:
        return []
    return [t for t in (0, -360, 360) if west + t <= window[2] and east + t >= window[0]]


def _polygons(written: Any) -> list[Any]:
    """Lists of rings. The nesting decides, since files often have one level too many or few."""
    if not isinstance(written[0][0], list):
        return [[written]]
    return list(written) if isinstance(written[0][0][0], list) else [written]


def _pairs(written: Any) -> Iterator[Any]:
    """Whatever is a position, among lists nested in any way."""
    if isinstance(written, list):
        if len(written) > 1 and all(type(number) in (int, float) for number in written[:2]):
            yield written
        for each in written:
            yield from _pairs(each)


def _divided(written: Any) -> Floats:
    """A ring with points added along it, which keep its edges in place in another projection."""
    line = shapely.LineString([[*map(float, point[:2])] for point in (*written, written[0])])
    return shapely.get_coordinates(line.segmentize(line.length / 1000 or 1))


def _check_crossings(rings: list[Floats]) -> None:
    """Mending takes time for each crossing, and a list of shuffled corners has millions."""
    ends = [np.stack([ring, np.roll(ring, 1, axis=0)], axis=1) for ring in rings]
    edges = np.asarray(shapely.linestrings(np.concatenate(ends)))
    tree, crossings = shapely.STRtree(edges), 0
    for first in range(0, len(edges), 20):
        crossings += tree.query(edges[first : first + 20], predicate="crosses").shape[1]
        if crossings > 2 * MAX_CROSSINGS:
            raise OutlineError(f"crosses itself more than the limit of {MAX_CROSSINGS:,} times")
