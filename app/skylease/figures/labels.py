"""Writes names on a map, each where it hides the least."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from skylease.figures import screen
from skylease.figures.marks import Point
from skylease_models.base.arrays import Floats

_LETTER_PT, _LINE_PT, _MARKER_PT = 4.8, 10.5, 5.0
_GAPS_PT = 7.0, 25.0, 45.0
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))


class PlaceName(NamedTuple):
    text: str
    anchors_m: Sequence[Point]
    """It may stand beside any of these, and the first is best."""
    colour: str = screen.INK


class MapLabels:
    def __init__(self, axes: Axes, corner_m: Floats, size_m: Floats) -> None:
        self._axes, self._corner_m = axes, corner_m
        self._per_m = screen.width_pt(axes) / size_m[0]
        self._frame_pt = size_m * self._per_m
        self._taken = np.empty((0, 2, 2))
        """The middle and the half size of each box that no name may overlap."""

    def keep_clear(self, markers_m: Floats) -> None:
        for middle_pt in self._to_pt(markers_m):
            self._take(middle_pt, np.full(2, _MARKER_PT))

    def write(self, place: PlaceName, avoid_m: Floats, may_stand_off: bool = False) -> None:
        """A name that stands off has a line to its place. One with no room is left out."""
        lines = place.text.splitlines() or [""]
        half_pt = np.array([_LETTER_PT * max(map(len, lines)), _LINE_PT * len(lines)]) / 2
        points_pt, anchors_m = self._to_pt(avoid_m), np.repeat(place.anchors_m, len(_SIDES), axis=0)
        sides = np.tile(_SIDES, (len(place.anchors_m), 1))
        for gap_pt in _GAPS_PT if may_stand_off else _GAPS_PT[:1]:
            offsets_pt = sides * (half_pt + gap_pt)
            middles_pt = self._to_pt(anchors_m) + offsets_pt
            if (is_barred := self._is_barred(middles_pt, half_pt)).all():
                continue
            covers = (abs(middles_pt[:, None] - points_pt) < half_pt + _MARKER_PT).all(axis=2)
            best = int(np.argmin(np.where(is_barred, np.inf, covers.sum(axis=1))))
            self._take(middles_pt[best], half_pt)
            leader = {"arrowstyle": "-", "color": place.colour, "lw": 0.6, "shrinkB": 0}
            self._axes.annotate(
                place.text,
                anchors_m[best],
                offsets_pt[best],
                textcoords="offset points",
                ha="center",
                va="center",
                size=8,
                color=place.colour,
                zorder=8,
                in_layout=False,
                bbox=screen.BACKING,
                arrowprops=leader if gap_pt > _GAPS_PT[0] else None,
            )
            return

    def _is_barred(self, middles_pt: Floats, half_pt: Floats) -> np.typing.NDArray[np.bool_]:
        taken, middle_pt = self._taken, self._frame_pt / 2
        overlaps = abs(middles_pt[:, None] - taken[:, 0]) < half_pt + taken[:, 1]
        outside = (abs(middles_pt - middle_pt) > middle_pt - half_pt).any(axis=1)
        return np.asarray(np.any(overlaps.all(axis=2), axis=1) | outside)

    def _take(self, middle_pt: Floats, half_pt: Floats) -> None:
        self._taken = np.append(self._taken, [[middle_pt, half_pt]], axis=0)

    def _to_pt(self, points_m: Floats) -> Floats:
        return np.asarray((points_m - self._corner_m) * self._per_m)
