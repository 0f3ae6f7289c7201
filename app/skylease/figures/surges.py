"""The picture of a detection: the traffic with its surges, over the two levels of details."""

import matplotlib.dates as dates
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from skylease_data.surges import Detection
from skylease_data.text import printable
from skylease_data.times import DAY_S, FileClock
from skylease_models.base.arrays import Floats

_BLUE, _ORANGE, _GREY = "#0072B2", "#D55E00", "#6B6B6B"
_MOST_RANKED = 9
_MOST_SHADED = 200


def plot_surges(detection: Detection, figure: Figure | None = None) -> Figure:
    """Draw three panels on `figure`, or on a new one. The strongest surges carry their rank."""
    series = detection.series
    figure = figure or Figure(figsize=(10, 6), layout="constrained")
    panels = figure.subplots(3, sharex=True, height_ratios=(2.6, 1, 1))
    top, when = panels[0], _days(series.time_s + series.step_s / 2, series.clock)
    top.plot(when, series.values, color=_BLUE, linewidth=1.2, label="observed", zorder=3)
    top.plot(when, detection.usual, color=_GREY, linewidth=0.9, linestyle="--", label="usual")
    top.set_ylabel(printable(series.label, limit=40), parse_math=False)
    top.margins(y=0.1)

    for level, (panel, details) in enumerate(zip(panels[1:], detection.details, strict=True)):
        threshold = detection.thresholds[level]
        large = np.abs(details) > threshold
        panel.fill_between(when, -threshold, threshold, color=_GREY, alpha=0.15, linewidth=0)
        panel.plot(when, np.where(np.isnan(series.values), np.nan, details), color=_BLUE, lw=0.8)
        panel.plot(when[large], details[large], "o", color=_ORANGE, markersize=3)
        panel.set_ylabel(f"level {level + 1} detail")
    top.plot([], [], "o", color=_ORANGE, markersize=3, label="large detail")

    for rank, surge in enumerate(detection.surges[:_MOST_SHADED], start=1):
        span = _days(np.array([surge.start_s, surge.end_s]), series.clock)
        for panel in panels:
            label = "surge, by rank" if rank == 1 and panel is top else None
            panel.axvspan(*span, color=_ORANGE, alpha=0.18, linewidth=0, label=label)
        if rank <= _MOST_RANKED:
            place = top.get_xaxis_transform()
            top.text(span.mean(), 0.98, str(rank), transform=place, ha="center", va="top")

    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.yaxis.set_major_formatter(EngFormatter())
        panel.margins(x=0)
    locator = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
    formatter = dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
    panels[-1].xaxis.set_major_locator(locator)
    panels[-1].xaxis.set_major_formatter(formatter)
    if zone := series.clock.name():
        panels[-1].set_xlabel(f"time ({zone})")
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)
    figure.align_ylabels(panels)
    return figure


def _days(time_s: Floats, clock: FileClock) -> Floats:
    """Matplotlib's date numbers for the file's wall clock."""
    return (time_s + clock.offset_s(time_s)) / DAY_S
