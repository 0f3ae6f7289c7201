"""A quick proof that polygons leave no way between two points. It has no NumPy.

A search would have to visit every corner on one side to find that out. But two points are apart if
some closed curve along the polygons' edges crosses the segment between them an odd number of
times. Such a curve is one ring, or passes from ring to ring where they cross or share an edge.
So this labels the rings with parities, and looks for a contradiction.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from skylease_models.flight.polygons import TOUCH_M, Edge, PolygonIndex, Xy, offset_m, straddles


class _Junction(NamedTuple):
    """Where a ring meets another. A place is an edge's number plus a share of that edge."""

    place: float
    other: Edge
    other_place: float


class Enclosures:
    def __init__(self, index: PolygonIndex) -> None:
        self._index = index
        self._junctions = cache(self._find_junctions)

    def separate(self, start: Xy, end: Xy, mask: int) -> bool:
        """Whether these polygons are sure to part two points. Neither point may be on an edge."""
        crossings = self._crossings(start, end, mask)
        if any(len(places) % 2 for places in crossings.values()):
            return True

        def parity(ring: int, place: float) -> int:
            return sum([each < place for each in crossings[ring]]) % 2 if ring in crossings else 0

        labels: dict[int, int] = {}
        for first in crossings:
            rings = [] if first in labels else [first]
            labels.setdefault(first, 0)
            for ring in rings:
                for place, other, other_place in self._junctions(ring):
                    if other.bit & mask:
                        label = labels[ring] ^ parity(ring, place) ^ parity(other.ring, other_place)
                        if other.ring not in labels:
                            rings.append(other.ring)
                        if labels.setdefault(other.ring, label) != label:
                            return True
        return False

    def _crossings(self, start: Xy, end: Xy, mask: int) -> dict[int, list[float]]:
        """The places on each ring where a segment crosses it."""
        (x, y), dx, dy = start, end[0] - start[0], end[1] - start[1]
        crossings = defaultdict(list)
        for edge in self._index.near(start, end, mask):
            left0 = dx * (edge.y - y) - dy * (edge.x - x)
            left1 = dx * (edge.end_y - y) - dy * (edge.end_x - x)
            if (left0 > 0) != (left1 > 0) and offset_m(edge, *start) * offset_m(edge, *end) < 0:
                crossings[edge.ring].append(edge.number + left0 / (left0 - left1))
        return crossings

    def _find_junctions(self, ring: int) -> list[_Junction]:
        return [
            _Junction(edge.number + shares[0], other, other.number + shares[1])
            for edge in self._index.rings[ring]
            for other in self._index.near(edge[:2], edge[2:4], ~edge.bit)
            if (shares := _meeting(edge, other))
        ]


def _meeting(edge: Edge, other: Edge) -> tuple[float, float] | None:
    """The shares of two edges at which they meet, if no path can pass between them there."""
    from_m, to_m = offset_m(edge, other.x, other.y), offset_m(edge, other.end_x, other.end_y)
    if min(from_m, to_m) > TOUCH_M or max(from_m, to_m) < -TOUCH_M:
        return None
    if abs(from_m) <= TOUCH_M and abs(to_m) <= TOUCH_M:
        first, last = _share(edge, *other[:2]), _share(edge, *other[2:4])
        low, high = max(min(first, last), 0), min(max(first, last), 1)
        if (high - low) * edge.length_m <= TOUCH_M:
            return None
        return (low + high) / 2, ((low + high) / 2 - first) / (last - first)
    own_from_m, own_to_m = offset_m(other, *edge[:2]), offset_m(other, *edge[2:4])
    if (straddles(own_from_m, own_to_m) and _enters(from_m, to_m)) or (
        straddles(from_m, to_m) and _enters(own_from_m, own_to_m)
    ):
        return own_from_m / (own_from_m - own_to_m), from_m / (from_m - to_m)
    return None


def _enters(from_m: float, to_m: float) -> bool:
    """Whether an edge with these offsets reaches a line, and also its solid side."""
    return min(from_m, to_m) <= TOUCH_M < max(from_m, to_m)


def _share(edge: Edge, x: float, y: float) -> float:
    along = (x - edge.x) * (edge.end_x - edge.x) + (y - edge.y) * (edge.end_y - edge.y)
    return along / edge.length_m**2
