"""A run's figures: together for a notebook, or one at a time as pictures for a page."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skylease.figures import screen
from skylease.figures.load import draw_load
from skylease.figures.maps import draw_map
from skylease.figures.run_facts import RunFacts
from skylease.figures.timeline import Timeline
from skylease.report.rendering import data_url
from skylease.results.metrics import metric

_RASTER_DPI = 200


class Picture(NamedTuple):
    url: str
    width_px: int
    height_px: int


def overview(facts: RunFacts) -> Figure:
    """The map, the load and the contracts."""
    timeline = Timeline(facts)
    heights_in = [2.5, min(max(timeline.height_in, 2.5), 5.0)]
    with screen.screen_figure(11, sum(heights_in) + 0.4) as figure:
        grid = figure.add_gridspec(1, 2, width_ratios=[5, 6])
        draw_map(figure.add_subfigure(grid[0]), facts)
        load, contracts = figure.add_subfigure(grid[1]).subplots(2, height_ratios=heights_in)
        screen.legend(load, draw_load(load, facts), "upper")
        screen.legend(contracts, timeline.draw(contracts), "lower")
        relief = metric("relief").text(facts.accounts.relief)
        name = screen.name(facts.header.settings.name, 60)
        span = f", {facts.clock.span(facts.end_s)}" if facts.clock else ""
        figure.suptitle(
            f"{name}, seed {facts.header.seed}{span}: relief {relief}", x=0.006, ha="left"
        )
    return figure


def picture(draw: Callable[[Figure], object], width_in: float, height_in: float) -> Picture:
    """A figure as an SVG image in a URL. In an image, a browser runs and fetches nothing."""
    svg = io.BytesIO()
    with screen.screen_figure(width_in, height_in) as figure, warnings.catch_warnings():
        # The browser sets the text, so a letter that Matplotlib's fonts lack does no harm.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")
        draw(figure)
        if not any(axes.get_subplotspec() for axes in figure.axes):
            figure.set_layout_engine("none")  # A map places itself.
        figure.savefig(svg, format="svg", dpi=_RASTER_DPI, metadata={"Date": None})
    url = data_url(svg.getvalue(), "image/svg+xml")
    return Picture(url, round(96 * width_in), round(96 * height_in))


def plot(draw: Callable[[Axes], Sequence[Artist]], width_in: float, height_in: float) -> Picture:
    """As `picture`, for a drawing on one pair of axes that returns its key."""

    def keyed(figure: Figure) -> None:
        axes = figure.subplots()
        screen.legend(axes, draw(axes), "upper")

    return picture(keyed, width_in, height_in)
