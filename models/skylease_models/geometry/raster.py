"""A hotspot and its parts, as a run-length coded raster."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from skylease_models.base.arrays import Bools, Floats, Ints

OUTSIDE = -1

Ring = tuple[tuple[float, float], ...]
"""A closed line in metres, whose last corner repeats its first."""


@dataclass(frozen=True)
class Region:
    """Square pixels, each labelled with its part's index, or -1 outside the hotspot.

    `origin_m` is the corner with the least x and y. Rows run along x, and follow each other along
    y. `runs` is label, length, label, length and so on, in that order of pixels.
    """

    origin_m: tuple[float, float]
    pixel_m: float
    columns: int
    runs: tuple[int, ...]

    @classmethod
    def from_labels(cls, origin_m: tuple[float, float], pixel_m: float, labels: Ints) -> "Region":
        """Encode a raster of shape (rows, columns)."""
        flat = labels.ravel()
        edges = np.concatenate([[0], np.flatnonzero(flat[1:] != flat[:-1]) + 1, [len(flat)]])
        runs = np.array([flat[edges[:-1]], edges[1:] - edges[:-1]]).T.ravel()
        return cls(origin_m, pixel_m, labels.shape[1], tuple(runs.tolist()))

    @property
    def labels(self) -> Ints:
        """The raster, with shape (rows, columns)."""
        return self._framed[1:-1, 1:-1].astype(np.intp)

    @property
    def area_m2(self) -> float:
        """The area of all the parts."""
        return int(np.count_nonzero(self._framed != OUTSIDE)) * self.pixel_m**2

    def centres_m(self) -> Floats:
        """The centres of the hotspot's pixels, with shape (n, 2)."""
        rows, columns = np.nonzero(self.labels != OUTSIDE)
        return np.asarray((np.column_stack([columns, rows]) + 0.5) * self.pixel_m + self.origin_m)

    def part_at(self, xy_m: ArrayLike) -> Ints:
        """The part that each of the (n, 2) points lies in, or -1."""
        points_m, framed = np.asarray(xy_m, dtype=float), self._framed
        # Far points are clipped to the padding, which is labelled outside.
        column = ((points_m[..., 0] - self.origin_m[0]) / self.pixel_m + 1).astype(np.intp)
        row = ((points_m[..., 1] - self.origin_m[1]) / self.pixel_m + 1).astype(np.intp)
        index = np.ravel_multi_index((row, column), framed.shape, mode="clip")
        return np.asarray(framed.take(index), dtype=np.intp)

    def outlines(self) -> list[list[Ring]]:
        """Each part's rings. Outer ones run anticlockwise, and holes run clockwise."""
        return [[ring for piece in part for ring in piece] for part in self.polygons()]

    def polygons(self) -> list[list[list[Ring]]]:
        """Each part as a GeoJSON MultiPolygon: pieces, each an outer ring and then its holes."""
        return [
            [[self._ring_m(loop) for loop in piece] for piece in _pieces(self._framed == part)]
            for part in range(max(self.runs[::2]) + 1)
        ]

    @cached_property
    def _framed(self) -> np.typing.NDArray[np.int16]:
        """The raster, with one outside pixel added all round."""
        labels = np.repeat(self.runs[::2], self.runs[1::2]).reshape(-1, self.columns)
        framed = np.full((len(labels) + 2, self.columns + 2), OUTSIDE, dtype=np.int16)
        framed[1:-1, 1:-1] = labels
        return framed

    def _ring_m(self, loop: list[complex]) -> Ring:
        corners = [
            here
            for before, here, after in zip(
                loop[-1:] + loop[:-1], loop, loop[1:] + loop[:1], strict=True
            )
            if here - before != after - here
        ]
        x_m, y_m = self.origin_m
        return tuple(
            (x_m + (corner.real - 1) * self.pixel_m, y_m + (corner.imag - 1) * self.pixel_m)
            for corner in [*corners, corners[0]]
        )


def connected(mask: Bools, row: int, column: int) -> Bools:
    """Flood fill: the pixels of a mask that are 4-connected to the given one."""
    # With the raster as one big integer, a step in every direction is four shifts.
    rows, width = mask.shape[0], mask.shape[1] + 1
    padded = np.zeros((rows, width), dtype=bool)
    padded[:, :-1] = mask
    packed = np.packbits(padded, bitorder="little").tobytes()
    allowed = int.from_bytes(packed, "little")
    reached, grown = 0, 1 << (row * width + column)
    while grown != reached:
        reached = grown
        grown |= (grown << 1 | grown >> 1 | grown << width | grown >> width) & allowed
    found = np.frombuffer(reached.to_bytes(len(packed), "little"), dtype=np.uint8)
    bits = np.unpackbits(found, count=rows * width, bitorder="little")
    return bits.reshape(rows, width)[:, :-1].astype(bool)


def _pieces(mask: Bools) -> Iterator[list[list[complex]]]:
    """For each connected piece of a padded mask, its outer loop and then its holes."""
    while mask.any():
        piece = connected(mask, *divmod(int(mask.argmax()), mask.shape[1]))
        mask = mask & ~piece
        yield sorted(_loops(piece), key=_twice_area, reverse=True)


def _loops(piece: Bools) -> Iterator[list[complex]]:
    """Simple loops of pixel corners (column + row·i), each with the piece on its left."""
    onward: defaultdict[complex, list[complex]] = defaultdict(list)
    sides = [((1, 0), 0, 1), ((0, -1), 1, 1j), ((-1, 0), 1 + 1j, -1), ((0, 1), 1j, -1j)]
    for shift, corner, heading in sides:
        for row, column in np.argwhere(piece & ~np.roll(piece, shift, axis=(0, 1))).tolist():
            start = complex(column, row) + corner
            onward[start].append(start + heading)
    for start in list(onward):
        path = [start]
        while onward[path[-1]]:
            corner = onward[path[-1]].pop()
            if corner in path:
                at = path.index(corner)
                yield path[at:]
                del path[at:]
            path.append(corner)


def _twice_area(loop: list[complex]) -> float:
    return sum((a.conjugate() * b).imag for a, b in pairwise([*loop, loop[0]]))
