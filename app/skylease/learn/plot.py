"""The map of a learnt hotspot: the whole cell, and the hotspot up close."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Polygon, Rectangle
from matplotlib.path import Path

from skylease.learn.result import LearntHotspot
from skylease_models.base.arrays import Floats

_INK, _PIN = "#333333", "#B2182B"
_MOST_DOTS = 20_000
_KILOMETRES_FROM_M = 4000


def plot_map(result: LearntHotspot) -> Figure:
    """Draw the records, the hotspot's parts and the numbered service points."""
    seen, plan = result.seen, result.plan
    cell_m = np.array(seen.cell)
    unit, per_m = ("km", 1e-3) if np.ptp(cell_m, axis=0).max() > _KILOMETRES_FROM_M else ("m", 1.0)
    figure = Figure(figsize=(11, 6.8), layout="constrained")
    whole, close = figure.subplots(1, 2)
    outline_m = np.concatenate([ring for part in plan.region.outlines() for ring in part])
    _frame(whole, cell_m * per_m, 1.04)
    corner, side = _frame(close, outline_m * per_m, 1.2)
    whole.add_patch(Rectangle((corner[0], corner[1]), side, side, fill=False, ls=":", ec=_INK))
    for panel, title in ((whole, "Cell"), (close, "Hotspot")):
        _draw(panel, result, per_m)
        panel.set_title(title)
        _label_axes(panel, unit, seen.plane.origin)
    for number, part in enumerate(plan.parts, start=1):
        x, y, _ = np.array(part.service_point_m) * per_m
        close.plot(x, y, "o", color=_PIN, markersize=14, markeredgecolor="white")
        close.text(x, y, str(number), color="white", ha="center", va="center_baseline", size=8)

    count = len(plan.parts)
    need = f"{'' if result.enough_uavs else 'more than '}{count} UAV{'s' * (count > 1)}"
    figure.suptitle(
        f"{result.hotspot_rate} needs {need}\n{result.method.predictor} on "
        f"{len(seen.records):,} {'generated ' * seen.generated}records, "
        f"{seen.window_s:g} s from {seen.start}"
    )
    handles = [
        Line2D([], [], ls="", marker="o", ms=3, color=_INK, label="record (area shows its size)"),
        Line2D([], [], color=_INK, linewidth=1, label="edge of the cell"),
        Patch(color=colormaps["tab10"](0), alpha=0.4, label="hotspot (a colour for each part)"),
        Line2D([], [], ls="", marker="o", ms=9, color=_PIN, label="service point"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw(panel: Axes, result: LearntHotspot, per_m: float) -> None:
    records = result.seen.records
    every = slice(None, None, len(records) // _MOST_DOTS + 1)
    x, y = records.xy_m[every].T * per_m
    typical = float(np.clip(6000 / len(x), 1, 12))
    sizes = np.clip(records.bits[every] / records.bits.mean(), 0.1, 12) * typical
    panel.scatter(x, y, s=sizes, color=_INK, alpha=0.4, linewidths=0, rasterized=True, zorder=2)
    panel.add_patch(Polygon(np.array(result.seen.cell) * per_m, fill=False, ec=_INK, lw=1))
    for index, rings in enumerate(result.plan.region.outlines()):
        area = Path.make_compound_path(*(Path(np.array(r) * per_m, closed=True) for r in rings))
        colour = colormaps["tab10"](index % 10)[:3]
        panel.add_patch(PathPatch(area, facecolor=(*colour, 0.3), edgecolor=colour, linewidth=1))


def _frame(panel: Axes, points: Floats, margin: float) -> tuple[Floats, float]:
    """Show a square around the points, and return its lowest corner and its side."""
    side = float(np.ptp(points, axis=0).max()) * margin
    corner = (points.min(axis=0) + points.max(axis=0) - side) / 2
    panel.set(xlim=(corner[0], corner[0] + side), ylim=(corner[1], corner[1] + side), aspect=1)
    return corner, side


def _label_axes(panel: Axes, unit: str, origin: tuple[float, float] | None) -> None:
    panel.ticklabel_format(style="plain", useOffset=False)
    panel.locator_params(nbins=6)
    if origin is None:
        panel.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    else:
        lon, lat = origin
        panel.set_xlabel(f"{unit} east of {abs(lon):.4f}° {'W' if lon < 0 else 'E'}")
        panel.set_ylabel(f"{unit} north of {abs(lat):.4f}° {'S' if lat < 0 else 'N'}")
