"""Shortest paths among polygons, by A* on the tangent visibility graph. It has no NumPy.

A shortest path bends only round convex corners, and each of its segments is tangent to the polygons
at its ends. A node is a corner and the way that the path turns there. The graph is built lazily:
a node's tangents are found when it is first expanded, the queue holds only the most promising one
that each node has left, and a tangent is tested for visibility only when it is the best in the
queue. Searches with the same end share the order of each node's tangents. The caches hold only
facts of geometry, and ties go by the nodes' numbers, so an answer never depends on earlier ones.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from heapq import heappop, heappush
from math import dist, hypot, inf
from typing import NamedTuple

from skylease_models.flight.enclosure import Enclosures
from skylease_models.flight.polygons import OUTSIDE, TOUCH_M, Edge, PolygonIndex, Xy

# Corner n is node 2n where a path turns left round it, and node 2n + 1 where it turns right.
_START, _END = -2, -4
# Most searches end before this many nodes, and so need no test for an enclosure.
_NODES_BEFORE_ENCLOSURE_TEST = 6
_CACHED_NODES, _CACHED_POINTS, _CACHED_PATHS = 2048, 512, 2048


class _Corner(NamedTuple):
    """A convex corner, with the unit vectors of the edges that come to it and leave it."""

    x: float
    y: float
    in_x: float
    in_y: float
    out_x: float
    out_y: float


@dataclass(slots=True)
class _Tangent:
    """A segment to a node, with polygons known to block it alone, and a set known not to."""

    node: int
    point: Xy
    length_m: float
    bit: int
    blocked_by: int = 0
    free_of: int = 0


class VisibilityGraph:
    def __init__(self, index: PolygonIndex) -> None:
        self._index, self._enclosures = index, Enclosures(index)
        self._corners = {
            edge.number: corner
            for ring in index.rings
            for before, edge in zip(ring[-1:] + ring, ring, strict=False)
            if index.in_area(edge[:2]) and (corner := _convex_corner(before, edge))
        }
        self.around = lru_cache(_CACHED_POINTS)(index.around)
        self._from_node = lru_cache(_CACHED_NODES)(self._tangents_from_node)
        self._from_point = lru_cache(_CACHED_POINTS)(self._tangents_from_point)
        self._toward = lru_cache(_CACHED_NODES)(self._tangents_toward)
        self._path = lru_cache(_CACHED_PATHS)(self._search)

    def path(self, start: Xy, end: Xy, mask: int, limit_m: float = inf) -> tuple[Xy, ...] | None:
        """The shortest path past these polygons with both its ends, if one is within the limit."""
        return (start, end) if mask == OUTSIDE else self._path(start, end, mask, limit_m)

    def _search(self, start: Xy, end: Xy, mask: int, limit_m: float) -> tuple[Xy, ...] | None:
        if not self._index.blockers(start, end, mask):
            return start, end
        paths: dict[int, tuple[Xy, ...]] = {_START: (start,)}
        reached_m = {_START // 2: 0.0}
        queue: list[tuple[float, int, float, _Tangent, Iterator[_Tangent]]] = []

        def offer_next(node: int, so_far_m: float, tangents: Iterator[_Tangent]) -> None:
            for tangent in tangents:
                if not tangent.blocked_by & mask and tangent.bit & mask:
                    least_m = so_far_m + (tangent.length_m + dist(tangent.point, end))
                    if least_m <= limit_m:
                        heappush(queue, (least_m, node, so_far_m, tangent, tangents))
                    return

        offer_next(_START, 0.0, iter(_best_first(self._from_point(start), end)))
        while queue:
            _, parent, so_far_m, tangent, others = heappop(queue)
            offer_next(parent, so_far_m, others)
            node, length_m = tangent.node, so_far_m + tangent.length_m
            if node in paths or length_m > reached_m.get(node // 2, inf) + TOUCH_M:
                continue
            if not self._is_free(paths[parent][-1], tangent, mask):
                continue
            paths[node], reached_m[node // 2] = (*paths[parent], tangent.point), length_m
            if node == _END:
                return paths[node]
            if len(paths) == _NODES_BEFORE_ENCLOSURE_TEST and self._are_apart(start, end, mask):
                break
            offer_next(node, length_m, iter(self._toward(node, end)))
        return None

    def _is_free(self, start: Xy, tangent: _Tangent, mask: int) -> bool:
        if not mask & ~tangent.free_of:
            return True
        blockers = self._index.blockers(start, tangent.point, mask)
        if not blockers:
            tangent.free_of = mask
        elif blockers.bit_count() == 1:
            tangent.blocked_by |= blockers
        return not blockers

    def _are_apart(self, start: Xy, end: Xy, mask: int) -> bool:
        """A point may be on an edge, so the free points beside it stand in for it."""
        starts, ends = (
            [side for side, covering in self.around(point).items() if not covering & mask]
            for point in (start, end)
        )
        return all(self._enclosures.separate(a, b, mask) for a in starts for b in ends)

    def _tangents_toward(self, node: int, end: Xy) -> list[_Tangent]:
        corner, tangents = self._corners[node // 2], _best_first(self._from_node(node), end)
        if _leaves_toward(corner, node % 2, *end):
            return [_Tangent(_END, end, dist(corner[:2], end), OUTSIDE), *tangents]
        return tangents

    def _tangents_from_point(self, point: Xy) -> list[_Tangent]:
        return self._tangents(point, self._index.edges)

    def _tangents_from_node(self, node: int) -> list[_Tangent]:
        corner, turns_right = self._corners[node // 2], node % 2
        x, y, in_x, in_y, out_x, out_y = corner
        sign = -1 if turns_right else 1
        edges = self._index.in_cone(
            (x, y), (sign * in_x, sign * in_y), (sign * out_x, sign * out_y)
        )
        return [
            tangent
            for tangent in self._tangents((x, y), edges)
            if _leaves_toward(corner, turns_right, *tangent.point)
        ]

    def _tangents(self, point: Xy, edges: Iterable[Edge]) -> list[_Tangent]:
        """From a point to the corners at which these edges begin."""
        (from_x, from_y), corners, tangents = point, self._corners, []
        for edge in edges:
            if corner := corners.get(edge.number):
                x, y, in_x, in_y, out_x, out_y = corner
                dx, dy = x - from_x, y - from_y
                past_in_m, short_of_out_m = in_x * dy - in_y * dx, dx * out_y - dy * out_x
                if past_in_m >= -TOUCH_M and short_of_out_m >= -TOUCH_M:
                    node = 2 * edge.number
                elif past_in_m <= TOUCH_M and short_of_out_m <= TOUCH_M:
                    node = 2 * edge.number + 1
                else:
                    continue
                if (length_m := hypot(dx, dy)) > TOUCH_M:
                    tangents.append(_Tangent(node, (x, y), length_m, edge.bit))
        return tangents


def _best_first(tangents: Iterable[_Tangent], end: Xy) -> list[_Tangent]:
    return sorted(tangents, key=lambda tangent: tangent.length_m + dist(tangent.point, end))


def _convex_corner(before: Edge, after: Edge) -> _Corner | None:
    in_x, in_y, out_x, out_y = (
        (edge[axis + 2] - edge[axis]) / edge.length_m for edge in (before, after) for axis in (0, 1)
    )
    is_convex = in_x * out_y > in_y * out_x
    return _Corner(after.x, after.y, in_x, in_y, out_x, out_y) if is_convex else None


def _leaves_toward(corner: _Corner, turns_right: int, x: float, y: float) -> bool:
    """Whether a path that turns round a corner can go on to a point."""
    dx, dy = (corner.x - x, corner.y - y) if turns_right else (x - corner.x, y - corner.y)
    return (
        corner.in_x * dy - corner.in_y * dx >= -TOUCH_M
        and dx * corner.out_y - dy * corner.out_x >= -TOUCH_M
    )
