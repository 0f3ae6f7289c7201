"""A lane for each UAV: what it did over time, under a line for its battery."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from skylease.dashboard.activity import FleetTimeline
from skylease.figures import screen
from skylease.figures.time_axis import time_axis
from skylease.figures.timeline import box
from skylease.results.clock import RunClock

_BAR = 0.86
# The more UAVs, the thinner their lanes.
_LANE_IN, _FRAME_IN = ((5, 20, 50), (0.42, 0.26, 0.19)), 0.7
_LANES_IN_A_FIGURE, _MOST_VECTORS, _LABEL_IN = 50, 3000, 0.12


def pages(timeline: FleetTimeline) -> list[FleetTimeline]:
    """A large fleet in even parts, so that a time axis and a key are always near."""
    parts = -(-len(timeline.rows) // _LANES_IN_A_FIGURE)
    size = -(-len(timeline.rows) // parts) if parts else 1
    return [timeline._replace(rows=timeline.rows[i * size : (i + 1) * size]) for i in range(parts)]


def height_in(timeline: FleetTimeline) -> float:
    return _FRAME_IN + len(timeline.rows) * float(np.interp(len(timeline.rows), *_LANE_IN))


def draw_fleet(
    axes: Axes, timeline: FleetTimeline, run_end_s: float, clock: RunClock | None = None
) -> list[Artist]:
    """Draw it, and return its key. A lane's foot is an empty battery, and its top a full one."""
    rows, handles = timeline.rows, list[Artist]()
    is_dense = sum(len(row.battery) for row in rows) > _MOST_VECTORS

    def level(lane: int, share: float) -> float:
        return lane + _BAR * (0.5 - share)

    def lines(label: str, paths: Sequence[Sequence[tuple[float, float]]], style: Line2D) -> None:
        drawn = LineCollection(paths, rasterized=is_dense, zorder=3, color=style.get_color())
        drawn.set(linewidth=style.get_linewidth(), linestyle=style.get_linestyle())
        axes.add_collection(drawn, autolim=False)
        style.set_label(label)
        handles.append(style)

    for kind, fill in timeline.fills.items():
        boxes = [
            box(span.start_s, span.end_s, lane, _BAR)
            for lane, row in enumerate(rows)
            for span in row.spans
            if span.kind == kind
        ]
        axes.add_collection(PolyCollection(boxes, fc=fill, lw=0, rasterized=is_dense))
        handles.append(Patch(color=fill, label=kind))
    batteries = [[(s, level(i, share)) for s, share in row.battery] for i, row in enumerate(rows)]
    lines("battery", [*filter(None, batteries)], Line2D([], [], color=screen.INK, lw=0.8))
    if (reserve := timeline.reserve) is not None:
        floors = [[(s, level(i, reserve)) for s in (0, timeline.end_s)] for i in range(len(rows))]
        lines(f"reserve, {reserve:.0%}", floors, Line2D([], [], color=screen.RED, lw=0.7, ls=":"))
    if timeline.end_s > run_end_s + 1:
        end = axes.axvline(run_end_s, color=screen.MUTED, lw=0.8, ls="--", label="end of the run")
        handles.append(end)
    room = axes.figure.bbox.height / axes.figure.dpi / _LABEL_IN
    named = range(0, len(rows), int(len(rows) // room) + 1)
    axes.set_yticks(named, [screen.name(rows[lane].uav, 16) for lane in named])
    axes.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    axes.grid(False)
    time_axis(axes, timeline.end_s, clock)
    return handles
