"""Buildings as extruded footprints: the links that they block, and where a UAV cannot fly."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from skylease_models.base.arrays import Bools, Floats, Ints
from skylease_models.flight.routing import Point, between
from skylease_models.geometry.line_of_sight import ranges, unblocked
from skylease_models.geometry.raster import Ring

CLEARANCE_M = 3.0
"""How far a UAV in service keeps from walls and roofs."""

# Rays are tested this many at a time, which bounds the memory for pairs of a ray and a wall.
_BATCH = 20_000
_SKYLINE_PIXELS, _FINEST_PIXEL_M = 128, 5.0
# A flight may graze a wall or rest on a roof.
_GRAZE_M = 1e-3
# Mapped footprints that share a wall are often a little apart. A gap under this is not open air.
_SEAM_M = 0.5


class Raster(NamedTuple):
    """The fields of a `flight.routing.Skyline`."""

    origin_m: tuple[float, float]
    pixel_m: float
    columns: int
    altitudes_m: tuple[int, ...]


class BuildingMap:
    """Shapely polygons in metres east and north, and the height of each, on level ground."""

    def __init__(self, footprints: Sequence[shapely.Polygon], heights_m: ArrayLike) -> None:
        self.footprints = np.array(footprints, dtype=object)
        self.heights_m = np.asarray(heights_m, dtype=float)
        if self.heights_m.shape != self.footprints.shape:
            raise ValueError("give one height for each footprint")
        self._index = shapely.STRtree(self.footprints)
        # Every wall runs with its building on the left.
        walls_m, owners = _walls_of(shapely.orient_polygons(self.footprints))
        self._walls_m = walls_m @ np.array([1, 1j])
        self._first_wall = owners.searchsorted(np.arange(len(self) + 1))

    @classmethod
    def of_rings(cls, rings_m: Sequence[Sequence[Ring]], heights_m: ArrayLike) -> Self:
        """From each footprint's outline, followed by its holes."""
        loops = [ring for rings in rings_m for ring in rings]
        if not loops:
            return cls([], heights_m)
        ring_of = np.repeat(np.arange(len(loops)), [len(loop) for loop in loops])
        owners = np.repeat(np.arange(len(rings_m)), [len(rings) for rings in rings_m])
        closed = shapely.linearrings([xy for loop in loops for xy in loop], indices=ring_of)
        return cls(
            np.asarray(shapely.polygons(np.asarray(closed), indices=owners)).tolist(), heights_m
        )

    def __len__(self) -> int:
        return len(self.footprints)

    @property
    def corners(self) -> int:
        return len(self._walls_m[0])

    def rings_m(self) -> list[tuple[Ring, ...]]:
        """Each footprint's outline, followed by its holes."""
        rings, owners = shapely.get_rings(self.footprints, return_index=True)
        corners_m = [(x_m, y_m) for x_m, y_m in shapely.get_coordinates(rings).tolist()]
        ends = pairwise([0, *shapely.get_num_points(rings).cumsum().tolist()])
        loops = [tuple(corners_m[first:last]) for first, last in ends]
        spans = pairwise(owners.searchsorted(np.arange(len(self) + 1)).tolist())
        return [tuple(loops[first:last]) for first, last in spans]

    def within(self, bounds_m: tuple[float, float, float, float]) -> Self:
        """The buildings whose bounds overlap a box: west, south, east and north."""
        found = np.sort(self._index.query(shapely.box(*bounds_m)))
        return type(self)(self.footprints[found].tolist(), self.heights_m[found])

    def roof_m(self, xy_m: ArrayLike, margin_m: float = 0.0) -> Floats:
        """The highest roof at each of (n, 2) points or within a margin, and 0 in the open."""
        points = np.asarray(shapely.points(np.asarray(xy_m, dtype=float).reshape(-1, 2)))
        point, building = self._index.query(points, "dwithin", distance=margin_m)
        roofs_m = np.zeros(len(points))
        np.maximum.at(roofs_m, point, self.heights_m[building])
        return roofs_m

    def lowest_hover_m(self, xy_m: Floats) -> Floats:
        """The lowest altitude over each of (n, 2) points that is clear of walls and roofs."""
        roofs_m = self.roof_m(xy_m, CLEARANCE_M)
        return roofs_m + CLEARANCE_M * (roofs_m > 0)

    def skyline(self) -> Raster:
        """A small raster of altitudes that clear every roof, for routing a UAV."""
        bounds_m = shapely.total_bounds(self.footprints)
        low_m, high_m = bounds_m[:2] - CLEARANCE_M, bounds_m[2:] + CLEARANCE_M
        pixel_m = max(float((high_m - low_m).max()) / _SKYLINE_PIXELS, _FINEST_PIXEL_M)
        columns, rows = np.ceil((high_m - low_m) / pixel_m).astype(int).tolist()
        corners_m = low_m + pixel_m * np.indices((rows, columns))[::-1].reshape(2, -1).T
        pixels = shapely.box(*(corners_m - CLEARANCE_M).T, *(corners_m + pixel_m + CLEARANCE_M).T)
        building, pixel = shapely.STRtree(np.asarray(pixels)).query(self.footprints, "intersects")
        altitudes_m = np.zeros(rows * columns, dtype=int)
        np.maximum.at(
            altitudes_m, pixel, np.ceil(self.heights_m[building] + CLEARANCE_M).astype(int)
        )
        return Raster(
            (low_m[0].item(), low_m[1].item()), pixel_m, columns, tuple(altitudes_m.tolist())
        )

    def entry_m(self, start_m: Point, end_m: Point) -> Point | None:
        """A point of a straight flight that is inside a building, or None if there is none."""
        length_m = math.dist(start_m[:2], end_m[:2])
        vertical = length_m < _GRAZE_M
        track = (
            shapely.Point(start_m[:2]) if vertical else shapely.LineString([start_m[:2], end_m[:2]])
        )
        for building in np.sort(self._index.query(track, "intersects")):
            roof_m = self.heights_m[building] - _GRAZE_M
            if min(start_m[2], end_m[2]) >= roof_m:
                continue
            inside = track.intersection(self.footprints[building].buffer(-_GRAZE_M))
            # Altitude changes linearly, so it is least where the flight comes in or goes out.
            for xy_m in shapely.get_coordinates(inside).tolist():
                share = (
                    end_m[2] < start_m[2] if vertical else math.dist(start_m[:2], xy_m) / length_m
                )
                if (point_m := between(start_m, end_m, share))[2] < roof_m:
                    return point_m
        return None

    def line_of_sight(self, uav_m: ArrayLike, users_xy_m: ArrayLike) -> Bools:
        """Whether each of (n, 2) users, at 1.5 m, sees the UAV. One who is indoors does not."""
        point_m, xy_m = np.asarray(uav_m, dtype=float), np.asarray(users_xy_m, dtype=float)
        if point_m.shape != (3,) or not np.isfinite(point_m).all():
            raise ValueError(f"uav_m must be east, north and altitude in metres, not {uav_m!r}")
        if (xy_m.size and xy_m.shape[-1:] != (2,)) or not np.isfinite(xy_m).all():
            raise ValueError("users_xy_m must be finite pairs of east and north, in metres")
        return np.asarray(self.sight(point_m[None], xy_m.reshape(-1, 2))[0])

    def sight(self, points_m: Floats, xy_m: Floats) -> Bools:
        """`line_of_sight` from each of (m, 3) points, with shape (m, n)."""
        seen = np.zeros((len(points_m), len(xy_m)), dtype=bool)
        outdoors = np.flatnonzero(~self._indoors(xy_m))
        if not len(outdoors):
            return seen
        corners_m = np.concatenate([points_m[:, :2], xy_m[outdoors]])
        near = self._index.query(shapely.box(*corners_m.min(axis=0), *corners_m.max(axis=0)))
        owner, wall = ranges(self._first_wall[near], self._first_wall[near + 1])
        walls_m, heights_m = self._walls_m[:, wall], self.heights_m[near[owner]]
        for first in range(0, len(outdoors), _BATCH):
            users = outdoors[first : first + _BATCH]
            users_m = xy_m[users, 0] + 1j * xy_m[users, 1]
            for row, (x_m, y_m, z_m) in zip(seen, points_m.tolist(), strict=True):
                below_m = complex(x_m, y_m)
                row[users] = unblocked(walls_m - below_m, heights_m, users_m - below_m, z_m)
        return seen

    def depth_m(self, xy_m: Floats) -> Floats:
        """How far each of (n, 2) users is from the open air, a courtyard's too. NaN outdoors."""
        depths_m, indoors = np.full(len(xy_m), np.nan), np.flatnonzero(self._indoors(xy_m))
        if len(indoors):
            (user, _), found_m = self._outer_walls.query_nearest(
                np.asarray(shapely.points(xy_m[indoors])), return_distance=True, all_matches=False
            )
            depths_m[indoors[user]] = found_m
        return depths_m

    @cached_property
    def _outer_walls(self) -> shapely.STRtree:
        """The walls of the blocks that touching and overlapping footprints form."""
        grown = shapely.buffer(self.footprints, _SEAM_M / 2, join_style="mitre")
        merged = shapely.get_parts(shapely.disjoint_subset_union_all(grown))
        blocks = shapely.get_parts(shapely.buffer(merged, -_SEAM_M / 2, join_style="mitre"))
        walls_m, _ = _walls_of(blocks)
        return shapely.STRtree(np.asarray(shapely.linestrings(walls_m.swapaxes(0, 1))))

    def _indoors(self, xy_m: Floats) -> Bools:
        indoors = np.zeros(len(xy_m), dtype=bool)
        point, building = self._index.query(np.asarray(shapely.points(xy_m)))
        shapely.prepare(self.footprints[np.unique(building)])
        indoors[point[shapely.intersects_xy(self.footprints[building], *xy_m[point].T)]] = True
        return indoors


def _walls_of(polygons: NDArray[np.object_]) -> tuple[Floats, Ints]:
    """Where each of k walls starts and ends, as (2, k, 2), and the index of its polygon."""
    rings, owners = shapely.get_rings(polygons, return_index=True)
    corners_m, ring_of = shapely.get_coordinates(rings, return_index=True)
    joined = ring_of[1:] == ring_of[:-1]
    return np.array([corners_m[:-1][joined], corners_m[1:][joined]]), owners[ring_of[1:][joined]]
