"""Finding the hotspot in a forecast, and cutting it into parts of equal demand."""

import math
from dataclasses import dataclass

import numpy as np

from skylease_models.base.arrays import Bools, Floats, Ints
from skylease_models.geometry.cells import Polygon, half_planes
from skylease_models.geometry.raster import OUTSIDE, Region, connected
from skylease_models.prediction.density import Forecast

RESOLUTION = 48
"""Pixels along the longer side of a raster, unless a split needs more."""

_MAX_ZOOMS = 6
_MARGIN_PIXELS = 1.5
# A cell narrower than this could slip between pixels' centres, and fall into pieces.
_MIN_CELL_PIXELS = 3.0


@dataclass(frozen=True, eq=False)
class HotspotPixels:
    """The pixels in `mask`, with their centres (n, 2) and the traffic density (n,) at each."""

    origin_m: tuple[float, float]
    pixel_m: float
    mask: Bools
    xy_m: Floats
    density: Floats

    def region(self, part_of: Ints | int = 0) -> Region:
        """The hotspot as a region, given each pixel's part."""
        labels = np.full(self.mask.shape, OUTSIDE)
        labels[self.mask] = part_of
        return Region.from_labels(self.origin_m, self.pixel_m, labels)

    def refined(self, forecast: Forecast, factor: int) -> "HotspotPixels":
        """The same area, with each pixel cut into factor × factor."""
        mask = self.mask.repeat(factor, axis=0).repeat(factor, axis=1)
        pixel_m = self.pixel_m / factor
        xy_m = _centres_m(self.origin_m, pixel_m, mask)
        return HotspotPixels(self.origin_m, pixel_m, mask, xy_m, forecast.density(xy_m, pixel_m))

    def split(self, parts: int) -> Ints:
        """Each pixel's part, by recursive inertial bisection, which keeps parts compact."""
        part_of = np.zeros(len(self.density), dtype=np.intp)
        pending = [(np.arange(len(part_of)), 0, parts)]
        while pending:
            pixels, first, count = pending.pop()
            if count == 1:
                part_of[pixels] = first
                continue
            half = count // 2
            pixels = pixels[self._along_principal_axis(pixels).argsort()]
            mass = self.density[pixels]
            cut = int((mass.cumsum() - mass / 2).searchsorted(mass.sum() * half / count))
            cut = min(max(cut, half), len(pixels) - (count - half))
            pending += [(pixels[:cut], first, half), (pixels[cut:], first + half, count - half)]
        return part_of

    def _along_principal_axis(self, pixels: Ints) -> Floats:
        mass = self.density[pixels] + 1e-300
        x_m, y_m = self.xy_m[:, 0][pixels], self.xy_m[:, 1][pixels]
        x_m, y_m = x_m - x_m @ mass / mass.sum(), y_m - y_m @ mass / mass.sum()
        # The slight rotation keeps a cut from running exactly along a row, where pixels would tie.
        angle = math.atan2(2 * (x_m * y_m) @ mass, (x_m**2 - y_m**2) @ mass) / 2 + 1e-4
        return np.asarray(x_m * math.cos(angle) + y_m * math.sin(angle))


def find_hotspot(
    forecast: Forecast, cell: Polygon, peak_m: Floats, mean_density: float
) -> HotspotPixels:
    """The connected area around a peak where the density exceeds its mean over the cell.

    The raster starts on the whole cell, and zooms in until the hotspot fills most of it. A very
    thin cell is widened to a few pixels, with its mean density spread over that width.
    """
    corners_m, (normals, limits_m) = np.array(cell), half_planes(cell)
    width_m = float((limits_m - (normals @ corners_m.T).min(axis=1)).min())
    low_m, high_m = corners_m.min(axis=0), corners_m.max(axis=0)
    for _ in range(_MAX_ZOOMS):
        side_m = float((high_m - low_m).max())
        origin_m, pixel_m = (float(low_m[0]), float(low_m[1])), side_m / RESOLUTION
        columns, rows = (math.ceil(span_m / pixel_m - 1e-9) for span_m in (high_m - low_m).tolist())
        widened_m = max(width_m, _MIN_CELL_PIXELS * pixel_m)
        planes = normals, limits_m + (widened_m - width_m) / 2
        in_cell = _in_cell(planes, origin_m, pixel_m, (max(rows, 1), max(columns, 1)))
        # A peak on the cell's edge may lie in a pixel whose centre is outside.
        column, row = np.clip((peak_m - low_m) // pixel_m, 0, (columns - 1, rows - 1)).astype(int)
        in_cell[row, column] = True
        threshold = mean_density * (width_m / widened_m)
        hotspot = _component_at_peak(forecast, origin_m, pixel_m, in_cell, peak_m, threshold)
        x_m, y_m = hotspot.xy_m.T
        margin_m = _MARGIN_PIXELS * pixel_m
        low_m = np.maximum(low_m, (x_m.min() - margin_m, y_m[0] - margin_m))
        high_m = np.minimum(high_m, (x_m.max() + margin_m, y_m[-1] + margin_m))
        if (high_m - low_m).max() > 0.7 * side_m:
            break
    return hotspot


def _component_at_peak(
    forecast: Forecast,
    origin_m: tuple[float, float],
    pixel_m: float,
    in_cell: Bools,
    peak_m: Floats,
    mean_density: float,
) -> HotspotPixels:
    xy_m = _centres_m(origin_m, pixel_m, in_cell)
    density = forecast.density(xy_m, pixel_m)
    # A flat density exceeds its mean nowhere, and then the whole cell is the hotspot.
    dense = density >= min(mean_density, density.max()) * (1 - 1e-9)
    gaps_m2 = (xy_m[:, 0] - peak_m[0]) ** 2 + (xy_m[:, 1] - peak_m[1]) ** 2
    nearest = np.flatnonzero(in_cell)[np.where(dense, gaps_m2, np.inf).argmin()]
    mask = in_cell.copy()
    mask[in_cell] = dense
    mask = connected(mask, *divmod(int(nearest), mask.shape[1]))
    kept = mask[in_cell]
    return HotspotPixels(origin_m, pixel_m, mask, xy_m.compress(kept, axis=0), density[kept])


def _centres_m(origin_m: tuple[float, float], pixel_m: float, mask: Bools) -> Floats:
    rows, columns = mask.nonzero()
    x_m, y_m = origin_m[0] + pixel_m / 2, origin_m[1] + pixel_m / 2
    return np.array([columns * pixel_m + x_m, rows * pixel_m + y_m]).T


def _in_cell(
    planes: tuple[Floats, Floats],
    origin_m: tuple[float, float],
    pixel_m: float,
    shape: tuple[int, int],
) -> Bools:
    """Which pixels have their centre in the cell. It is convex, so each row has one span."""
    normals, limits_m = planes
    x_m = origin_m[0] + (np.arange(shape[1]) + 0.5) * pixel_m
    y_m = origin_m[1] + (np.arange(shape[0]) + 0.5) * pixel_m
    across = np.where(normals[:, 0] == 0, 1e-30, normals[:, 0])
    bounds_m = (limits_m[:, None] - normals[:, 1:] * y_m) / across[:, None]
    left_m, right_m = bounds_m[across < 0].max(axis=0), bounds_m[across > 0].min(axis=0)
    return np.asarray((left_m[:, None] <= x_m) & (x_m <= right_m[:, None]))
