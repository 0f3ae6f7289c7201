"""Where a UAV may hover among obstacles, and can get to from a depot.

A route crosses the map at one level, and goes vertically from there (see `flight.airspace`). A
higher level meets no new obstacle until it passes a floor, so whatever can be reached at all can be
reached at some obstacle's floor or at the ceiling. For each of those levels, this finds the part of
the map that is joined to a depot. Over a point of it, the open altitudes run from the highest top
below the level to the lowest floor above it.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from skylease_models.base.arrays import Bools, Floats
from skylease_models.flight.airspace import Obstacle
from skylease_models.flight.polygons import Bounds, Xy

STANDOFF_M = 1.0
"""How far a service point keeps from an obstacle: beside it, above it or below it."""

# A buffer may fall 1% short. A point that is moved aside goes further, to be clearly outside.
_GROWN_M, _ASIDE_M = 1.02 * STANDOFF_M, 1.1 * STANDOFF_M
FURTHEST_ASIDE_M = 500.0
"""A point is moved at most this much further than obstacles force it, to where a route leads."""


class HoverLimits(NamedTuple):
    """(n, 2) points, and the lowest and highest open altitude over each."""

    xy_m: Floats
    low_m: Floats
    high_m: Floats


class _Level(NamedTuple):
    """The part of the map that a level reaches, and which obstacles are below and above there."""

    reached: BaseGeometry
    below: Bools
    above: Bools


class OpenAirspace:
    """`altitudes_m` are the lowest and highest at which a UAV serves. Every obstacle is closed."""

    def __init__(
        self,
        obstacles: tuple[Obstacle, ...],
        ceiling_m: float,
        area_m: Bounds,
        depots_m: tuple[Xy, ...],
        altitudes_m: tuple[float, float],
    ) -> None:
        self._arguments = obstacles, ceiling_m, area_m, depots_m, altitudes_m
        self._ceiling_m, self._altitudes_m = ceiling_m, altitudes_m
        self._area, self._depots = shapely.box(*area_m), shapely.MultiPoint(depots_m)
        shapes = [shapely.Polygon(each.rings_m[0], each.rings_m[1:]) for each in obstacles]
        self._shapes = shapely.make_valid(np.array(shapes, dtype=object))
        self._floors_m = np.array([each.floor_m or -inf for each in obstacles])
        self._tops_m = np.array([inf if each.top_m is None else each.top_m for each in obstacles])
        self._grown = shapely.buffer(self._shapes, _GROWN_M, join_style="mitre")
        shapely.prepare(self._grown)
        self._index = shapely.STRtree(self._grown)
        self._open_at = lru_cache(8)(self._find_open_at)

    def __reduce__(self) -> tuple[Callable[..., "OpenAirspace"], tuple[object, ...]]:
        """A process that is sent many copies works out the geometry once."""
        return shared_airspace, self._arguments

    def limits(self, xy_m: Floats) -> Iterator[HoverLimits]:
        """For each level, the points that it reaches which are nearest to these (n, 2) points."""
        for reached, below, above in self._levels_for(xy_m.mean(axis=0, keepdims=True)):
            moved_m = _nearest_in(reached, xy_m)
            low_m, high_m = np.zeros(len(xy_m)), np.full(len(xy_m), inf)
            if below.any() or above.any():
                point, obstacle = self._index.query(np.asarray(shapely.points(moved_m)))
                covers = shapely.intersects_xy(self._grown[obstacle], *moved_m[point].T)
                under, over = covers & below[obstacle], covers & above[obstacle]
                np.maximum.at(low_m, point[under], self._tops_m[obstacle[under]] + STANDOFF_M)
                np.minimum.at(high_m, point[over], self._floors_m[obstacle[over]] - STANDOFF_M)
            yield HoverLimits(moved_m, low_m, high_m)

    def beside(self, points_m: Floats) -> Floats:
        """Those of (n, 3) points that are in an obstacle, moved out of it at their own altitude."""
        moved_m = points_m.copy()
        for altitude_m in np.unique(points_m[:, 2]).tolist():
            level = points_m[:, 2] == altitude_m
            moved_m[level, :2] = _nearest_in(self._open_at(altitude_m), points_m[level, :2])
        return np.asarray(moved_m[(moved_m != points_m).any(axis=1)])

    def _levels_for(self, xy_m: Floats) -> Sequence[_Level]:
        """Users whom no route comes near get an open point all the same. UAVs then say why not."""

        def away_m(level: _Level) -> float:
            return float(np.linalg.norm(_nearest_in(level.reached, xy_m) - xy_m))

        nearest_m = min(map(away_m, self._levels), default=inf)
        if nearest_m > FURTHEST_ASIDE_M and nearest_m > away_m(self._anywhere) + FURTHEST_ASIDE_M:
            return [self._anywhere]
        return self._levels

    @cached_property
    def _anywhere(self) -> _Level:
        return self._level(self._ceiling_m, from_depots=False)

    @cached_property
    def _levels(self) -> Sequence[_Level]:
        floors_m = {floor_m for floor_m in self._floors_m.tolist() if 0 < floor_m < self._ceiling_m}
        levels = [self._level(level_m) for level_m in sorted({self._ceiling_m, *floors_m})]
        return [each for each in levels if not each.reached.is_empty]

    def _level(self, level_m: float, from_depots: bool = True) -> _Level:
        below, above = self._tops_m <= level_m, self._floors_m >= level_m
        parts = shapely.get_parts(self._area - shapely.union_all(self._shapes[~below & ~above]))
        if from_depots:
            depots = shapely.get_parts(self._depots)
            covered = shapely.contains(self._shapes[~above, None], depots).any(axis=0)
            parts = parts[shapely.intersects(parts[:, None], depots[~covered]).any(axis=1)]
        # An obstacle that leaves no altitude to serve at is as good as one that spans the level.
        below &= self._tops_m + STANDOFF_M <= self._altitudes_m[1]
        above &= self._floors_m - STANDOFF_M >= self._altitudes_m[0]
        reached = shapely.union_all(parts) & self._area.buffer(-STANDOFF_M)
        reached -= shapely.union_all(self._grown[~below & ~above])
        shapely.prepare(reached)
        return _Level(reached, below, above)

    def _find_open_at(self, altitude_m: float) -> BaseGeometry:
        near = (self._floors_m - STANDOFF_M < altitude_m) & (altitude_m < self._tops_m + STANDOFF_M)
        grown = shapely.buffer(self._shapes[near], _ASIDE_M, join_style="mitre")
        region = self._area - shapely.union_all(grown)
        shapely.prepare(region)
        return region


@lru_cache(maxsize=16)
def shared_airspace(*arguments: Any) -> OpenAirspace:
    """An `OpenAirspace` that the stations of one process share."""
    return OpenAirspace(*arguments)


def _nearest_in(region: BaseGeometry, xy_m: Floats) -> Floats:
    """The points stay where they are if the region is empty."""
    outside = ~shapely.intersects_xy(region, *xy_m.T)
    if region.is_empty or not outside.any():
        return xy_m
    moved_m = xy_m.copy()
    lines = shapely.shortest_line(region, shapely.points(xy_m[outside]))
    moved_m[outside] = shapely.get_coordinates(lines)[::2]
    return moved_m
