"""The things that maps are drawn with: dots, shapes, crowds and their keys."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.path import Path

from skylease.figures import screen
from skylease_models.base.arrays import Floats
from skylease_models.geometry.raster import Region
from skylease_protocol.messages import observation

Point = tuple[float, float]
Walk = tuple[Point, Point, float]
"""Where a crowd is, where it goes, and its spread, in metres."""


def dots(
    axes: Axes,
    points_m: Sequence[Any] | Floats,
    marker: str,
    colour: str,
    size_pt: float,
    **more: Any,
) -> None:
    x, y = np.reshape(points_m, (-1, 2)).T
    rim: dict[str, Any] = {
        "mec": screen.MUTED if colour == "white" else "white",
        "mew": size_pt / 8,
    }
    axes.plot(x, y, marker, color=colour, ms=size_pt, rasterized=len(x) > 2000, **(rim | more))


def key(label: str, marker: str, colour: str) -> Artist:
    rim = screen.MUTED if colour == "white" else colour
    return Line2D([], [], ls="", marker=marker, ms=5.5, color=colour, mec=rim, mew=0.8, label=label)


def shape(rings: Iterable[Any]) -> Path:
    return Path.make_compound_path(*(Path(np.array(ring), closed=True) for ring in rings))


def outlines(region: observation.Region) -> list[Path]:
    """The shape of each part of a hotspot."""
    return [shape(rings) for rings in Region(**dict(region)).outlines()]


def draw_crowds(axes: Axes, walks: Sequence[Walk]) -> list[Artist]:
    """A ring around each crowd, and an arrow for one that moves. Returns their key."""
    for from_m, to_m, spread_m in walks:
        ring = Circle(from_m, spread_m, fill=False, ec=screen.PURPLE, lw=0.9, ls=(0, (2, 2)))
        axes.add_artist(ring).set(zorder=2.5, in_layout=False)
        if from_m != to_m:
            arrow = FancyArrowPatch(from_m, to_m, arrowstyle="-|>", mutation_scale=11, lw=1.4)
            axes.add_artist(arrow).set(color=screen.PURPLE, zorder=3.5, in_layout=False)
    handle = Line2D([], [], color=screen.PURPLE, lw=0.9, ls=(0, (2, 2)), label="crowd")
    return [handle] if walks else []
