"""The regions that UAVs serve: where a cell's crowds are, and how far each part reaches."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from skylease_models.base.arrays import Bools, Floats, Ints
from skylease_models.geometry.cells import Polygon, contains
from skylease_models.geometry.raster import OUTSIDE, Region
from skylease_models.planning.offload import ExpectedOffload, ServingUav
from skylease_models.prediction.density import Forecast
from skylease_models.prediction.hotspot import RESOLUTION, HotspotPixels

_REACH_M = 100.0
"""How far a part reaches past its users."""
_MOST_ZOOMS = 3
# A part's traffic is at most this multiple of a UAV's capacity. With more, the best service point
# would move away from the crowd.
MAX_LOAD_RATIO = 1.2
# UAVs share a wider region if, at a multiple of the load that fills them, they would carry at least
# this share of what they would in their own parts.
_FULL_LOAD, _SHARING_EFFICIENCY = 100.0, 0.95


def dense_pixels(forecast: Forecast, cell: Polygon, mean_density: float) -> HotspotPixels | None:
    """Every pixel of the cell whose density exceeds the mean, on a raster that zooms in on them."""
    corners_m = np.array(cell)
    low_m, high_m, found = corners_m.min(axis=0), corners_m.max(axis=0), None
    for _ in range(_MOST_ZOOMS):
        side_m = float((high_m - low_m).max())
        pixel_m = side_m / RESOLUTION
        columns, rows = np.maximum(np.ceil((high_m - low_m) / pixel_m - 1e-9), 1).astype(int)
        xy_m = low_m + (np.indices((rows, columns))[::-1].reshape(2, -1).T + 0.5) * pixel_m
        density = forecast.density(xy_m, pixel_m)
        if (inside := contains(cell, xy_m)).any():  # A thin cell may hold no pixel's centre.
            density = density * inside
        if not density.any():
            break
        # A flat density exceeds its mean nowhere, and then the whole cell is one crowd.
        dense = density >= min(mean_density, density.max() / 2)
        origin_m = float(low_m[0]), float(low_m[1])
        found = HotspotPixels(
            origin_m, pixel_m, dense.reshape(rows, -1), xy_m[dense], density[dense]
        )
        low_m = np.maximum(low_m, found.xy_m.min(axis=0) - _REACH_M - pixel_m)
        high_m = np.minimum(high_m, found.xy_m.max(axis=0) + _REACH_M + pixel_m)
        if (high_m - low_m).max() > 0.7 * side_m:
            break
    return found


def trimmed(crowds: HotspotPixels, part_of: Ints, rates_bps: Floats, max_part_bps: float) -> Ints:
    """Trims each part to `max_part_bps`, dropping first the pixels farthest from its densest."""
    for part in range(part_of.max() + 1):
        pixels = np.flatnonzero(part_of == part)
        xy_m = crowds.xy_m[pixels]
        pixels = pixels[np.square(xy_m - xy_m[rates_bps[pixels].argmax()]).sum(axis=1).argsort()]
        part_of[pixels[rates_bps[pixels].cumsum().searchsorted(max_part_bps) + 1 :]] = OUTSIDE
    return part_of


def dilated(crowds: HotspotPixels, part_of: Ints, cell: Polygon) -> Region:
    """The region with each part dilated by `_REACH_M`, into pixels that no crowd has."""
    framed = np.full(np.add(crowds.mask.shape, 2), OUTSIDE)
    labels = framed[1:-1, 1:-1]
    labels[crowds.mask] = part_of
    sides = [(0, 1), (2, 1), (1, 0), (1, 2)]
    corners = [(0, 0), (0, 2), (2, 0), (2, 2)]
    rows, columns = labels.shape
    for step in range(min(math.ceil(_REACH_M / crowds.pixel_m), RESOLUTION)):
        before = framed.copy()
        for row, column in sides + corners * (step % 2):  # Alternating gives an octagon.
            neighbours = before[row : row + rows, column : column + columns]
            np.copyto(labels, neighbours, where=(labels == OUTSIDE) & ~crowds.mask)
    touches_cell = _touching(cell, crowds.origin_m, crowds.pixel_m, rows, columns)
    labels[~touches_cell & ~crowds.mask] = OUTSIDE
    return Region.from_labels(crowds.origin_m, crowds.pixel_m, labels)


def sharing(
    uavs: Sequence[ServingUav], crowds: HotspotPixels, cell: Polygon, offload: ExpectedOffload
) -> list[ServingUav] | None:
    """The same UAVs, if each can serve the whole cell, or else every crowd, at little loss."""

    def full_bps(uavs: Sequence[ServingUav]) -> float:
        return sum(offload.carried_bps(uavs, _FULL_LOAD * offload.demand.total_bps))

    least_bps = _SHARING_EFFICIENCY * full_bps(uavs)
    for region in _whole_cell(cell), dilated(crowds, np.zeros(len(crowds.xy_m), np.intp), cell):
        if full_bps(shared := [replace(uav, region=region, part=0) for uav in uavs]) >= least_bps:
            return shared
    return None


@lru_cache(64)
def _whole_cell(cell: Polygon) -> Region:
    """A region of one part, with every pixel that touches the cell."""
    corners_m = np.array(cell)
    low_m, sides_m = corners_m.min(axis=0), np.ptp(corners_m, axis=0)
    pixel_m = float(sides_m.max()) / RESOLUTION
    columns, rows = np.maximum(np.ceil(sides_m / pixel_m), 1).astype(int)
    origin_m = float(low_m[0]), float(low_m[1])
    touching = _touching(cell, origin_m, pixel_m, rows, columns)
    return Region.from_labels(origin_m, pixel_m, np.where(touching, 0, OUTSIDE))


def _touching(
    cell: Polygon, origin_m: tuple[float, float], pixel_m: float, rows: int, columns: int
) -> Bools:
    """The pixels that have a corner in the cell."""
    grid = np.indices((rows + 1, columns + 1))[::-1].reshape(2, -1).T
    inside = contains(cell, origin_m + grid * pixel_m).reshape(rows + 1, -1)
    return np.asarray(inside[1:, 1:] | inside[1:, :-1] | inside[:-1, 1:] | inside[:-1, :-1])
