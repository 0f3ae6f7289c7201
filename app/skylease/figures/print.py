"""One look for every figure: sized for a two-column paper, and legible without colour."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from skylease.results.csv_rows import Row, write_csv
from skylease.results.intervals import Interval
from skylease_orchestrator.files import make_folder, write_file

COLUMN_IN, PAGE_IN = 3.5, 7.16

# Okabe and Ito's palette, whose colours stay distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9")
GREY = "#666666"

_MARKERS = "os^vDxP"
_DASHES = ("-", "--", "-.", (0, (3, 1)), (0, (5, 1, 1, 1, 1, 1)), ":", (0, (6, 2)))
_STYLE = {
    "font.family": "STIXGeneral",  # It comes with Matplotlib, and matches Times.
    "mathtext.fontset": "stix",
    "font.size": 9,
    "pdf.fonttype": 42,  # TrueType. Publishers refuse the default, Type 3.
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "savefig.dpi": 200,
}


@contextmanager
def paper_figure(width_in: float = COLUMN_IN, height_in: float = 2.6) -> Iterator[Figure]:
    """An empty figure. Draw it and save it inside the block, where the style holds."""
    with matplotlib.style.context(["default", _STYLE]):
        yield Figure((width_in, height_in), layout="constrained")


def look(series: int) -> dict[str, Any]:
    """The colour, dashes and marker of the series with this index, for `Axes.plot`."""
    index = series % len(COLOURS)
    return {"color": COLOURS[index], "linestyle": _DASHES[index], "marker": _MARKERS[index]}


def literal(text: str) -> str:
    """A user's text for a figure, where two dollar signs would otherwise enclose a formula."""
    return text.replace("$", r"\$")


def plot_intervals(
    axes: Axes, x: Sequence[float], intervals: Sequence[Interval], label: str, series: int
) -> None:
    """A line through the means, in a band that covers the intervals."""
    means, lows, highs, _ = zip(*intervals, strict=True)
    style = look(series)
    axes.plot(x, means, label=label, **style)
    axes.fill_between(x, lows, highs, color=style["color"], alpha=0.13, linewidth=0)


def save_figure(figure: Figure, stem: Path, rows: Sequence[Row], source: str) -> None:
    """Write STEM.png, STEM.pdf and their numbers as STEM.csv. `source` is stamped at the foot."""
    line = 0.14 / figure.get_figheight()
    margin = line * (1 + 0.8 * source.count("\n"))
    for _ in range(2):  # Axes with a fixed aspect, such as maps, need the second pass.
        ConstrainedLayoutEngine(rect=(0, margin, 1, 1 - margin)).execute(figure)
    figure.set_layout_engine("none")  # This keeps the two formats alike.
    figure.text(0.995, line / 5, source, ha="right", size=6.5, color=GREY, parse_math=False)
    make_folder(stem.parent)
    # With no date in them, the same numbers give the same bytes.
    for kind, metadata in (("png", None), ("pdf", {"CreationDate": None})):
        picture = io.BytesIO()
        figure.savefig(picture, format=kind, metadata=metadata)
        write_file(stem.with_name(f"{stem.name}.{kind}"), picture.getvalue())
    write_csv(stem.with_name(f"{stem.name}.csv"), rows)
