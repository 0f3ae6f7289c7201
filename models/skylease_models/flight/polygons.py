"""Polygons in an area of the plane, and the points and segments that they block. It has no NumPy.

What is solid is the interior of the union of some polygons and of all that is outside the area. So
a segment may run along an edge or through a corner, but not along an edge that two polygons share.
A set of polygons is a bit mask, and so one index serves every set. The index is a bounding volume
hierarchy: first over the polygons, and then over runs of each polygon's edges.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import cos, hypot, sin, tau
from typing import NamedTuple

Xy = tuple[float, float]
Bounds = tuple[float, float, float, float]
"""West, south, east and north."""

OUTSIDE = 1
"""The bit of all that is outside the area. Polygon i has the bit `2 << i`."""
TOUCH_M = 1e-6
"""Things that are as near as this touch."""

# What is beside a point is found this far from it, in directions that no edge is likely to have.
_BESIDE_M = 1e-5
_AROUND = [(cos(0.1 + k * tau / 16), sin(0.1 + k * tau / 16)) for k in range(16)]
_LEAF_EDGES, _BRANCHES = 8, 4


class Edge(NamedTuple):
    """It runs from (x, y) to (end_x, end_y), with its polygon on the left."""

    x: float
    y: float
    end_x: float
    end_y: float
    length_m: float
    bit: int
    ring: int
    number: int


class _Box(NamedTuple):
    """A node of the index: its centre, and half of its width and height."""

    x: float
    y: float
    half_x: float
    half_y: float
    mask: int
    has_whole_polygons: bool
    children: Sequence["_Box"]
    edges: Sequence[Edge]


class PolygonIndex:
    """Each polygon is an outline and then any holes. They may overlap, and run either way round."""

    def __init__(self, area_m: Bounds, polygons: Sequence[Sequence[Sequence[Xy]]]) -> None:
        self.area_m = west, south, east, north = area_m
        self.edges: list[Edge] = []
        self.rings: list[list[Edge]] = []
        frame = [(west, south), (west, north), (east, north), (east, south)]
        self._roots = [_box_of_edges(self._add_ring(frame, OUTSIDE, is_hole=True), whole=True)]
        boxes = []
        for number, rings in enumerate(polygons):
            edges = [
                edge
                for place, ring in enumerate(rings)
                for edge in self._add_ring(ring, 2 << number, is_hole=place > 0)
            ]
            if edges:
                boxes.append(_box_of_edges(edges, whole=True))
        if boxes:
            self._roots.append(_box_of_polygons(boxes))

    def in_area(self, point: Xy) -> bool:
        west, south, east, north = self.area_m
        return west <= point[0] <= east and south <= point[1] <= north

    def covering(self, x: float, y: float) -> int:
        """The polygons over a point, by the even-odd rule. On an edge, it may go either way."""
        mask, boxes = OUTSIDE, self._roots.copy()
        while boxes:
            box_x, box_y, half_x, half_y, _, whole, children, edges = boxes.pop()
            if abs(y - box_y) > half_y or (abs(x - box_x) if whole else x - box_x) > half_x:
                continue
            boxes += children
            for x0, y0, x1, y1, _, bit, _, _ in edges:
                if (y0 > y) != (y1 > y) and x < x0 + (y - y0) / (y1 - y0) * (x1 - x0):
                    mask ^= bit
        return mask

    def around(self, point: Xy) -> dict[Xy, int]:
        """The polygons over points all round this one. Away from any edge, one point is enough."""
        x, y = point
        near = self.near((x - _BESIDE_M, y - _BESIDE_M), (x + _BESIDE_M, y + _BESIDE_M), -1)
        on_edge = any(abs(offset_m(edge, x, y)) < 2 * _BESIDE_M for edge in near)
        directions = _AROUND if on_edge else _AROUND[:1]
        sides = [(x + _BESIDE_M * dx, y + _BESIDE_M * dy) for dx, dy in directions]
        return {side: self.covering(*side) for side in sides}

    def blockers(self, start: Xy, end: Xy, mask: int) -> int:
        """0 if a segment is free of these polygons, or else one or two of them that block it."""
        (x, y), (end_x, end_y) = start, end
        if (length_m := hypot(end_x - x, end_y - y)) < TOUCH_M:
            return 0
        east, north = (end_x - x) / length_m, (end_y - y) / length_m
        touches_m = {0.0, length_m}
        for edge in self.near(start, end, mask):
            x0, y0, x1, y1, _, bit, _, _ = edge
            left0_m = east * (y0 - y) - north * (x0 - x)
            if -TOUCH_M <= left0_m <= TOUCH_M:
                if 0 < (along_m := east * (x0 - x) + north * (y0 - y)) < length_m:
                    touches_m.add(along_m)
                continue
            left1_m = east * (y1 - y) - north * (x1 - x)
            if (left1_m < -TOUCH_M if left0_m > 0 else left1_m > TOUCH_M) and straddles(
                offset_m(edge, x, y), offset_m(edge, end_x, end_y)
            ):
                return bit
        # It crosses no edge, so between the corners that it touches it is all in or all out.
        for from_m, to_m in pairwise(sorted(touches_m)):
            if to_m - from_m > TOUCH_M:
                middle_x, middle_y = x + east * (from_m + to_m) / 2, y + north * (from_m + to_m) / 2
                dx, dy = -north * _BESIDE_M, east * _BESIDE_M
                left = self.covering(middle_x + dx, middle_y + dy) & mask
                if left and (right := self.covering(middle_x - dx, middle_y - dy) & mask):
                    return _lowest_bit(left & right) or _lowest_bit(left) | _lowest_bit(right)
        return 0

    def near(self, start: Xy, end: Xy, mask: int) -> Iterator[Edge]:
        """The edges of these polygons that a segment may meet, and some others."""
        x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        dx, dy = end[0] - x, end[1] - y
        reach_x, reach_y = abs(dx), abs(dy)
        boxes = self._roots.copy()
        while boxes:
            box_x, box_y, half_x, half_y, within, _, children, edges = boxes.pop()
            if (
                abs(box_x - x) <= half_x + reach_x
                and abs(box_y - y) <= half_y + reach_y
                and abs(dx * (box_y - y) - dy * (box_x - x)) <= half_x * reach_y + half_y * reach_x
                and within & mask
            ):
                boxes += children
                yield from edges

    def in_cone(self, apex: Xy, right: Xy, left: Xy) -> list[Edge]:
        """The edges that may begin between two directions, which are under 180° apart."""
        (x, y), (right_x, right_y), (left_x, left_y) = apex, right, left
        found: list[Edge] = []
        boxes = self._roots.copy()
        while boxes:
            box_x, box_y, half_x, half_y, _, _, children, edges = boxes.pop()
            dx, dy = box_x - x, box_y - y
            if right_y * dx - right_x * dy <= half_x * abs(right_y) + half_y * abs(right_x) and (
                left_x * dy - left_y * dx <= half_x * abs(left_y) + half_y * abs(left_x)
            ):
                boxes += children
                found += edges
        return found

    def _add_ring(self, ring: Sequence[Xy], bit: int, is_hole: bool) -> list[Edge]:
        sides = [(a, b) for a, b in pairwise([*ring, *ring[:1]]) if a != b]
        if (sum([(a[0] - b[0]) * (a[1] + b[1]) for a, b in sides]) < 0) != is_hole:
            sides = [(b, a) for a, b in reversed(sides)]
        edges = [
            Edge(x0, y0, x1, y1, hypot(x1 - x0, y1 - y0), bit, len(self.rings), number)
            for number, ((x0, y0), (x1, y1)) in enumerate(sides, len(self.edges))
        ]
        self.rings.append(edges)
        self.edges += edges
        return edges


def offset_m(edge: Edge, x: float, y: float) -> float:
    """How far a point is to the left of an edge's line."""
    x0, y0, x1, y1, length_m, _, _, _ = edge
    return ((x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)) / length_m


def straddles(first_m: float, second_m: float) -> bool:
    """Whether two offsets are on opposite sides of a line, and neither touches it."""
    return second_m < -TOUCH_M if first_m > TOUCH_M else first_m < -TOUCH_M and second_m > TOUCH_M


def _lowest_bit(mask: int) -> int:
    return mask & -mask


def _box_of_edges(edges: Sequence[Edge], whole: bool = False) -> _Box:
    if len(edges) > _LEAF_EDGES:
        size = max(-(-len(edges) // _BRANCHES), _LEAF_EDGES)
        runs = [edges[first : first + size] for first in range(0, len(edges), size)]
        return _box_of_boxes([_box_of_edges(run) for run in runs], whole)
    xs, ys, end_xs, end_ys, *_ = zip(*edges, strict=True)
    return _Box(*_extent(xs + end_xs, ys + end_ys), edges[0].bit, whole, (), edges)


def _box_of_polygons(boxes: list[_Box]) -> _Box:
    if len(boxes) > _BRANCHES:
        boxes = [_box_of_polygons(quarter) for half in _halves(boxes) for quarter in _halves(half)]
    return boxes[0] if len(boxes) == 1 else _box_of_boxes(boxes, whole=True)


def _halves(boxes: list[_Box]) -> tuple[list[_Box], list[_Box]]:
    _, _, half_x, half_y = _extent([box.x for box in boxes], [box.y for box in boxes])
    boxes = sorted(boxes, key=lambda box: box.x if half_x > half_y else box.y)
    return boxes[: len(boxes) // 2], boxes[len(boxes) // 2 :]


def _box_of_boxes(boxes: Sequence[_Box], whole: bool) -> _Box:
    xs = [box.x + side * box.half_x for box in boxes for side in (-1, 1)]
    ys = [box.y + side * box.half_y for box in boxes for side in (-1, 1)]
    return _Box(*_extent(xs, ys), sum({box.mask for box in boxes}), whole, boxes, ())


def _extent(xs: Sequence[float], ys: Sequence[float]) -> tuple[float, float, float, float]:
    """A centre and half sizes, with room for whatever touches."""
    west, south, east, north = min(xs), min(ys), max(xs), max(ys)
    half_x, half_y = (east - west) / 2, (north - south) / 2
    return west + half_x, south + half_y, half_x + 2 * _BESIDE_M, half_y + 2 * _BESIDE_M
