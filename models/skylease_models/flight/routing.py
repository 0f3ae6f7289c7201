"""The route of a flight over buildings. UAVs use this, so it has no NumPy and no Shapely.

A UAV keeps to the straight line on the map. In the vertical plane through that line, it takes the
shortest way over the skyline, which is the upper convex hull of the terrain profile. Nothing
overhangs, so it can always climb or descend in place.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Protocol

Point = tuple[float, float, float]
_ProfilePoint = tuple[float, float]
"""A share of the way from the start to the end, and an altitude."""


class AltitudeMap(Protocol):
    """The lowest safe altitude over each pixel, row by row from the south-west corner."""

    @property
    def origin_m(self) -> tuple[float, float]: ...
    @property
    def pixel_m(self) -> float: ...
    @property
    def columns(self) -> int: ...
    @property
    def altitudes_m(self) -> Sequence[int]: ...


def route(skyline: AltitudeMap | None, start_m: Point, end_m: Point) -> list[Point]:
    """The points to fly straight to in turn. The last is `end_m`."""
    if skyline is None or math.dist(start_m[:2], end_m[:2]) < 1e-6:
        return [end_m]
    hull: list[_ProfilePoint] = [(0.0, start_m[2])]
    for corner in [*_obstacles(skyline, start_m, end_m), (1.0, end_m[2])]:
        while len(hull) > 1 and not _bends_down(hull[-2], hull[-1], corner):
            hull.pop()
        hull.append(corner)
    bends = [(*between(start_m, end_m, share)[:2], altitude_m) for share, altitude_m in hull[1:-1]]
    return [*bends, end_m]


def highest_m(
    skyline: AltitudeMap, start_m: tuple[float, float], end_m: tuple[float, float]
) -> float:
    """The lowest level that clears the skyline all along a straight line."""
    return max((top_m for _, top_m in _obstacles(skyline, (*start_m, 0), (*end_m, 0))), default=0.0)


def between(start: Point, end: Point, share: float) -> Point:
    if share >= 1:
        return end
    x, y, z = (a + share * (b - a) for a, b in zip(start, end, strict=True))
    return x, y, z


def _obstacles(skyline: AltitudeMap, start_m: Point, end_m: Point) -> Iterator[_ProfilePoint]:
    """In order, the top corners of the pixels that rise above the straight line."""
    columns, rows = skyline.columns, len(skyline.altitudes_m) // skyline.columns
    (x, y), (last_x, last_y) = (
        [(point_m[axis] - skyline.origin_m[axis]) / skyline.pixel_m for axis in (0, 1)]
        for point_m in (start_m, end_m)
    )
    shares = sorted({0.0, 1.0, *_crossings(x, last_x, columns), *_crossings(y, last_y, rows)})
    tops_m: dict[float, float] = {}
    for edges in pairwise(shares):
        middle = sum(edges) / 2
        column, row = math.floor(x + middle * (last_x - x)), math.floor(y + middle * (last_y - y))
        if 0 <= column < columns and 0 <= row < rows:
            top_m = float(skyline.altitudes_m[row * columns + column])
            tops_m |= {share: max(top_m, tops_m.get(share, 0.0)) for share in edges}
    rise_m = end_m[2] - start_m[2]
    return (
        corner for corner in tops_m.items() if corner[1] > start_m[2] + corner[0] * rise_m + 1e-9
    )


def _crossings(start: float, end: float, pixels: int) -> list[float]:
    """The shares of the way at which a coordinate passes from one pixel to the next."""
    low, high = sorted((start, end))
    lines = range(max(math.floor(low) + 1, 0), min(math.ceil(high), pixels + 1))
    return [(line - start) / (end - start) for line in lines]


def _bends_down(before: _ProfilePoint, here: _ProfilePoint, after: _ProfilePoint) -> bool:
    ahead, rise_m = here[0] - before[0], here[1] - before[1]
    return ahead * (after[1] - before[1]) < rise_m * (after[0] - before[0])
