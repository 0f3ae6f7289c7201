"""The look of figures on a screen, in the dashboard's colours."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import ceil
from typing import Any, Literal

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skylease.figures.print import literal
from skylease_data.text import printable

INK, MUTED, FAINT, LINE, WASH = "#17212e", "#5b6778", "#98a2b1", "#dfe4ea", "#f6f8fa"
BACKING = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": "none", "alpha": 0.8}
"""Behind text on a map."""
BLUE, SKY, GREEN, RED, PURPLE = "#0072b2", "#56b4e9", "#00855f", "#c85200", "#a8508a"
AMBER, BROWN, MINT, BLUSH = "#f3b23c", "#7a3b00", "#8fd3bb", "#fbe6d7"

_STYLE = {
    "font.sans-serif": ["Inter", "Segoe UI", "Helvetica Neue", "Arial", "DejaVu Sans"],
    "font.size": 9,
    "text.color": INK,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.labelcolor": MUTED,
    "axes.edgecolor": FAINT,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e9edf1",
    "grid.linewidth": 0.7,
    "xtick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "xtick.labelsize": 8.5,
    "ytick.labelcolor": MUTED,
    "ytick.labelsize": 8.5,
    "ytick.major.size": 0,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.labelcolor": MUTED,
    "legend.borderaxespad": 0.3,
    "legend.borderpad": 0.1,
    "legend.columnspacing": 1.1,
    "legend.handlelength": 1.3,
    "legend.handletextpad": 0.45,
    "legend.labelspacing": 0.3,
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    # Text stays text, which the browser sets in any script, and the same figure gives the same ids.
    "svg.fonttype": "none",
    "svg.hashsalt": "skylease",
}


class ScreenFigure(Figure):
    """A figure that a notebook shows without the help of pyplot."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


@contextmanager
def screen_figure(width_in: float, height_in: float) -> Iterator[Figure]:
    """An empty figure. Draw it inside the block, where the style holds."""
    with matplotlib.style.context(["default", _STYLE]):
        yield ScreenFigure((width_in, height_in), layout="constrained")


def name(text: str, limit: int = 24) -> str:
    """A user's name for something, made safe and short enough for a figure."""
    return literal(printable(text, limit))


def width_pt(axes: Axes) -> float:
    """About how wide the axes will be, before the layout has settled it."""
    figure = axes.figure
    return float(axes.get_position(original=True).width * figure.bbox.width * 72 / figure.dpi)


def legend(
    axes: Axes, handles: Sequence[Artist], side: Literal["upper", "lower"] | None = None
) -> None:
    """A key in as few rows as fit: at one side of the figure, or else just under the axes."""
    figure = axes.figure
    place: dict[str, Any] = {"loc": f"outside {side} left"}
    if side is None:
        place = {"loc": "upper left", "bbox_to_anchor": (0, 0), "bbox_transform": axes.transAxes}
    for rows in range(1, len(handles) + 1):
        key = figure.legend(handles=handles, ncols=ceil(len(handles) / rows), **place)
        if rows == len(handles) or key.get_window_extent().width < 0.98 * figure.bbox.width:
            return
        key.remove()
