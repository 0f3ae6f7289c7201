"""Voronoi cells: the area nearest to each station, cut off at a radius."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from skylease_models.base.arrays import Bools, Floats, Ints

Polygon = tuple[tuple[float, float], ...]
"""The corners of a convex polygon in metres, in either order, without repeating the first."""

_CIRCLE_CORNERS = 64
_EDGE_TOLERANCE_M = 1e-6
_LEAST_AREA_M2 = 1e-6
# Making one plan asks for the same cell's area and edges many times.
_CACHED_CELLS = 8
_MAX_DRAWS = 40


class Cells:
    """The cells of a set of stations.

    Stations at one position share one cell, and `nearest` names the first of them.
    """

    def __init__(self, positions_m: ArrayLike, radius_m: float) -> None:
        # A station is handed its polygon, and should not pay for importing SciPy.
        from scipy.spatial import KDTree

        self.positions_m: Floats = np.asarray(positions_m, dtype=float).reshape(-1, 2)
        self.radius_m = radius_m
        self._sites_m, self._first = np.unique(self.positions_m, axis=0, return_index=True)
        self._tree = KDTree(self._sites_m)
        self._circle_m = np.array(circle((0.0, 0.0), radius_m))
        self._polygons: dict[int, Polygon] = {}

    def __len__(self) -> int:
        return len(self.positions_m)

    def nearest(self, points_m: ArrayLike) -> tuple[Ints, Floats]:
        """The nearest station's index and its distance, for each of the (n, 2) points."""
        distance_m, site = self._tree.query(np.asarray(points_m, dtype=float))
        return np.asarray(self._first[site]), np.asarray(distance_m)

    def polygon(self, station: int) -> Polygon:
        """One station's cell, anticlockwise."""
        if station not in self._polygons:
            self._polygons[station] = self._outline(station)
        return self._polygons[station]

    def _outline(self, station: int) -> Polygon:
        centre_m = self.positions_m[station]
        near = self._tree.query_ball_point(centre_m, 2 * self.radius_m)
        offsets_m = self._sites_m[near] - centre_m
        distances_m = np.hypot(*offsets_m.T)
        corners_m = self._circle_m
        for other in np.argsort(distances_m, kind="stable")[1:]:
            if distances_m[other] / 2 >= np.hypot(*corners_m.T).max():
                break
            normal = offsets_m[other] / distances_m[other]
            corners_m = _clip(corners_m, normal, distances_m[other] / 2)
        return _polygon(corners_m + centre_m)


def circle(centre_m: tuple[float, float], radius_m: float) -> Polygon:
    """The cell of a station that has no neighbours."""
    angles = np.linspace(0, 2 * np.pi, _CIRCLE_CORNERS, endpoint=False)
    return _polygon(np.column_stack([np.cos(angles), np.sin(angles)]) * radius_m + centre_m)


@lru_cache(maxsize=_CACHED_CELLS)
def area_m2(polygon: Polygon) -> float:
    """The area that a polygon encloses."""
    return abs(float(_fan_areas_m2(np.array(polygon)).sum()))


@lru_cache(maxsize=_CACHED_CELLS)
def half_planes(polygon: Polygon) -> tuple[Floats, Floats]:
    """Outward unit normals and limits, such that the inside is `normals @ point <= limits`."""
    corners_m = np.array(polygon, dtype=float)
    edges_m = np.concatenate([corners_m[1:], corners_m[:1]]) - corners_m
    lengths_m = np.hypot(*edges_m.T)
    real = lengths_m > _EDGE_TOLERANCE_M
    orientation = np.sign(_fan_areas_m2(corners_m).sum())
    normals = edges_m[real, ::-1] * (orientation, -orientation) / lengths_m[real, None]
    limits_m = (normals * corners_m[real]).sum(axis=1) + _EDGE_TOLERANCE_M
    normals.flags.writeable = limits_m.flags.writeable = False
    return normals, limits_m


def contains(polygon: Polygon, points_m: ArrayLike) -> Bools:
    """Whether each of the (n, 2) points lies in the polygon or on its edge."""
    normals, limits_m = half_planes(polygon)
    points = np.asarray(points_m, dtype=float).reshape(-1, 2)
    return np.asarray((normals @ points.T <= limits_m[:, None]).all(axis=0))


def nearest_part(polygon: Polygon, sites_m: Floats, site: int) -> Polygon:
    """The part of a polygon that is nearest to one of the (n, 2) sites. It may be empty.

    Of sites at one position, the first has it all.
    """
    centre_m = sites_m[site]
    corners_m = whole_m = np.array(polygon) - centre_m
    for other, offset_m in enumerate(sites_m - centre_m):
        if distance_m := float(np.hypot(*offset_m)):
            corners_m = _clip(corners_m, offset_m / distance_m, distance_m / 2)
        if (other < site and not distance_m) or len(corners_m) < 3:
            return ()
    if corners_m is whole_m:
        return polygon
    part = _polygon(corners_m + centre_m)
    return part if area_m2(part) > _LEAST_AREA_M2 else ()


def uniform_points(rng: np.random.Generator, polygon: Polygon, count: int) -> Floats:
    """Points drawn uniformly over a polygon."""
    corners_m = np.array(polygon, dtype=float)
    areas_m2 = np.abs(_fan_areas_m2(corners_m))
    triangle = rng.choice(len(areas_m2), size=count, p=areas_m2 / areas_m2.sum())
    barycentric = rng.dirichlet(np.ones(3), size=count)
    spokes_m = corners_m[1:] - corners_m[0]
    offsets_m = (
        barycentric[:, :1] * spokes_m[triangle] + barycentric[:, 1:2] * spokes_m[triangle + 1]
    )
    return np.asarray(corners_m[0] + offsets_m)


def redrawn_inside(
    rng: np.random.Generator, polygon: Polygon, xy_m: Floats, draw: Callable[[Ints], Floats]
) -> Floats:
    """Rejection sampling: `draw` gives new positions for those of these that fall outside."""
    outside = np.flatnonzero(~contains(polygon, xy_m))
    for _ in range(1, _MAX_DRAWS):
        if not len(outside):
            return xy_m
        xy_m[outside] = drawn_m = draw(outside)
        outside = outside[~contains(polygon, drawn_m)]
    # A density that keeps missing the polygon is far wider than it, and so nearly flat across it.
    xy_m[outside] = uniform_points(rng, polygon, len(outside))
    return xy_m


def _fan_areas_m2(corners_m: Floats) -> Floats:
    """Signed areas of the triangles that fan out from the first corner."""
    x, y = (corners_m[1:] - corners_m[0]).T
    return np.asarray((x[:-1] * y[1:] - x[1:] * y[:-1]) / 2)


def _clip(corners_m: Floats, normal: Floats, limit_m: float) -> Floats:
    """Sutherland–Hodgman clipping of a convex polygon to `normal @ point <= limit_m`."""
    beyond_m = (corners_m @ normal - limit_m).tolist()
    if max(beyond_m) <= _EDGE_TOLERANCE_M:
        return corners_m
    corners, kept = corners_m.tolist(), []
    for i, here_m in enumerate(beyond_m):
        before_m = beyond_m[i - 1]
        if before_m * here_m < 0:
            along = before_m / (before_m - here_m)
            (x0, y0), (x1, y1) = corners[i - 1], corners[i]
            kept.append([x0 + along * (x1 - x0), y0 + along * (y1 - y0)])
        if here_m <= 0:
            kept.append(corners[i])
    return np.array(kept)


def _polygon(corners_m: Floats) -> Polygon:
    return tuple((x, y) for x, y in corners_m.tolist())
