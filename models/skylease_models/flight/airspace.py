"""Routes that keep under the ceiling and out of zones and buildings. It has no NumPy.

A route goes vertically to one level, across at that level, and vertically to its end. Obstacles
already have their margins, so it may touch them. At a given level, the way across is the shortest
path round the obstacles that span that level, and it must clear the skyline: a route goes over the
skyline's buildings, never round them.

The set of obstacles changes only at their floors and tops. So those are the levels worth trying,
with the levels of the route's ends and whatever the skyline asks for. They are tried in order of
their vertical flight, until that alone rules out a quicker route.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from heapq import heappop, heappush
from itertools import groupby, pairwise
from math import dist, inf
from typing import Protocol

from skylease_models.flight.polygons import OUTSIDE, TOUCH_M, PolygonIndex, Xy
from skylease_models.flight.routing import AltitudeMap, Point, highest_m
from skylease_models.flight.visibility import VisibilityGraph

MIN_CRUISE_M = 20.0
"""The lowest level of a flight across the map, unless the ceiling or a zone's floor forces less."""

# A metre up or down takes about as long as this many across.
_VERTICAL_COST = 5.0
_CACHED_LEVELS, _CACHED_SEGMENTS = 512, 4096

Span = tuple[float, float]
"""A start and an end, in seconds."""


class Obstacle(Protocol):
    """The wire's `Zone` is one."""

    @property
    def rings_m(self) -> Sequence[Sequence[tuple[float, float]]]: ...
    @property
    def floor_m(self) -> float: ...
    @property
    def top_m(self) -> float | None: ...
    @property
    def closed_s(self) -> Sequence[Span] | None: ...


def is_closed(obstacle: Obstacle, during_s: Span) -> bool:
    """Whether it is closed at any time in a span."""
    spans_s = obstacle.closed_s
    return spans_s is None or any(
        start <= during_s[1] and during_s[0] < end for start, end in spans_s
    )


class Router:
    """An obstacle counts if it is closed at any time in `during_s`."""

    def __init__(
        self,
        ceiling_m: float,
        area_m: tuple[float, float, float, float],
        obstacles: Sequence[Obstacle] = (),
        skyline: AltitudeMap | None = None,
    ) -> None:
        self.ceiling_m = ceiling_m
        self._lowest_m = min(MIN_CRUISE_M, ceiling_m)
        self._index = PolygonIndex(area_m, [obstacle.rings_m for obstacle in obstacles])
        self._graph = VisibilityGraph(self._index)
        self._timed = {
            2 << n: each for n, each in enumerate(obstacles) if each.closed_s is not None
        }
        self._all = (2 << len(obstacles)) - 1
        self._layers = {(-inf, inf): OUTSIDE}
        """The obstacles with each floor and top. There is no way under one on the ground."""
        for number, each in enumerate(obstacles):
            layer_m = each.floor_m or -inf, inf if each.top_m is None else each.top_m
            self._layers[layer_m] = self._layers.get(layer_m, 0) | 2 << number
        self._upward = lru_cache(_CACHED_SEGMENTS)(self._find_upward)
        self._spanning = lru_cache(_CACHED_LEVELS)(self._find_spanning)
        self._highest_m = skyline and lru_cache(_CACHED_SEGMENTS)(partial(highest_m, skyline))

    def is_open(self, point_m: Point, during_s: Span) -> bool:
        """Whether a UAV may hover here. The skyline is too coarse to have a say."""
        return self._reach_m(point_m, self._closed(during_s)) is not None

    def above_the_roofs(self, point_m: Point) -> Point:
        """The point, raised to the skyline if it is below it."""
        x, y, altitude_m = point_m
        return x, y, max(altitude_m, self._skyline_m([(x, y), (x, y)]))

    def route(
        self, start_m: Point, end_m: Point, during_s: Span, level_m: float | None = None
    ) -> list[Point] | None:
        """The points to fly straight to in turn, or None if there is no way. The last is `end_m`.

        A route goes straight up or down to one level, across at that level, and straight up or
        down to its end. The level is `level_m`, or else whichever is quickest.
        """
        # Every search runs toward the higher end. So the way back is the way out, already found,
        # and flights from many pads to one service point share their work.
        is_back = (start_m[2], start_m) > (end_m[2], end_m)
        ends_m = (end_m, start_m) if is_back else (start_m, end_m)
        if (points_m := self._upward(*ends_m, self._closed(during_s), level_m)) is None:
            return None
        return list(points_m[-2::-1] if is_back else points_m[1:])

    def _find_upward(
        self, start_m: Point, end_m: Point, closed: int, level_m: float | None
    ) -> tuple[Point, ...] | None:
        """A route with both its ends."""
        first_m, last_m = self._reach_m(start_m, closed), self._reach_m(end_m, closed)
        if first_m is None or last_m is None:
            return None
        low_m, high_m = max(first_m[0], last_m[0]), min(first_m[1], last_m[1])
        if dist(start_m[:2], end_m[:2]) < TOUCH_M:
            return (start_m, end_m) if low_m <= high_m else None
        if level_m is not None:
            choices = [[level_m]]
        else:
            usual_m = max(start_m[2], end_m[2], self._lowest_m)
            lower_m = max(min(start_m[2], end_m[2]), self._lowest_m)
            levels_m = [usual_m, lower_m, *self._boundaries_m(closed)]
            choices = [
                [each for each in levels_m if each >= self._lowest_m],
                [each for each in levels_m if 0 < each < self._lowest_m],
            ]
        for levels_m in choices:
            within_m = [each for each in levels_m if low_m <= each <= high_m]
            limit_m = high_m if level_m is None else level_m
            if across_m := self._quickest(start_m, end_m, closed, within_m, limit_m):
                return tuple(point_m for point_m, _ in groupby([start_m, *across_m, end_m]))
        return None

    def _quickest(
        self, start_m: Point, end_m: Point, closed: int, levels_m: Iterable[float], high_m: float
    ) -> list[Point] | None:
        """The way across at the best of these levels, which the skyline may raise to `high_m`."""

        def ranked(level_m: float) -> tuple[float, float]:
            """Its cost over that of a level between the ends. Of equals, the highest is first."""
            beyond_m = max(level_m - max(start_m[2], end_m[2]), min(start_m[2], end_m[2]) - level_m)
            return 2 * _VERTICAL_COST * max(beyond_m, 0), -level_m

        start, end = start_m[:2], end_m[:2]
        queue = sorted(map(ranked, set(levels_m)))
        best, best_m = None, inf
        settled: list[int] = []
        while queue and queue[0][0] + dist(start, end) < best_m - TOUCH_M:
            vertical_m, negated_m = heappop(queue)
            level_m = -negated_m
            mask = closed & self._spanning(level_m)
            # More vertical flight to meet the same obstacles, or more, gains nothing.
            if any(not earlier & ~mask for earlier in settled):
                continue
            path = self._graph.path(start, end, mask, best_m - vertical_m)
            if path and (needed_m := self._skyline_m(path)) > level_m:
                if needed_m <= high_m:
                    heappush(queue, ranked(needed_m))
                continue
            settled.append(mask)
            if path and (cost_m := vertical_m + sum(map(dist, path, path[1:]))) < best_m - TOUCH_M:
                best, best_m = [(x, y, level_m) for x, y in path], cost_m
        return best

    def _skyline_m(self, path: Sequence[Xy]) -> float:
        if not self._highest_m:
            return 0.0
        return max([self._highest_m(*sorted(ends)) for ends in pairwise(path)])

    def _reach_m(self, point_m: Point, closed: int) -> tuple[float, float] | None:
        """How low and how high a UAV can go from a point, or None if it may not be there."""
        x, y, altitude_m = point_m
        if altitude_m > self.ceiling_m or not self._index.in_area((x, y)):
            return None
        low_m, high_m = 0.0, self.ceiling_m
        if closed == OUTSIDE:
            return low_m, high_m
        sides = {covering & closed for covering in self._graph.around((x, y)).values()}
        if 0 in sides:
            return low_m, high_m

        def is_solid(level_m: float) -> bool:
            return all(side & self._spanning(level_m) for side in sides)

        if is_solid(altitude_m):
            return None
        near = [layer for layer, mask in self._layers.items() if any(mask & s for s in sides)]
        cuts_m = {0.0, high_m, *(each for layer in near for each in layer if 0 < each < high_m)}
        for floor_m, top_m in pairwise(sorted(cuts_m)):
            if is_solid((floor_m + top_m) / 2):
                if top_m <= altitude_m:
                    low_m = top_m
                else:
                    high_m = min(high_m, floor_m)
        return low_m, high_m

    def _boundaries_m(self, closed: int) -> list[float]:
        """The levels at which the obstacles change, and those that bound a cruise."""
        layers = [layer for layer, mask in self._layers.items() if mask & closed]
        return [self._lowest_m, self.ceiling_m, *(each for layer in layers for each in layer)]

    def _closed(self, during_s: Span) -> int:
        timed = self._timed.items()
        return self._all - sum([bit for bit, each in timed if not is_closed(each, during_s)])

    def _find_spanning(self, level_m: float) -> int:
        layers = self._layers.items()
        return sum([mask for (floor_m, top_m), mask in layers if floor_m < level_m < top_m])
