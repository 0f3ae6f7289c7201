"""The section of a page that shows market shares."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

from skylease.figures.market import ShareBar, bar_of, bars_height_in, colours_of, draw_shares
from skylease.report.figures import Picture, plot
from skylease.results.market_shares import SHARED, MarketShare, market_shares

_MOST_BARS = 24


class MarketSection(NamedTuple):
    rows: list[tuple[str, MarketShare]]
    """Each market's title, with each of its operators."""
    pictures: dict[str, Picture]
    """By their captions."""
    markets: int
    drawn: int


def market_section(
    runs: Iterable[tuple[str, Iterable[Mapping[str, Any]]]],
) -> MarketSection | None:
    """For each market's title and the summaries of its runs. None if no run has operators."""
    found = [(title, market) for title, summaries in runs if (market := market_shares(summaries))]
    if not found:
        return None
    drawn = found[:_MOST_BARS]
    colours = colours_of(market for _, market in drawn)

    def picture(bars: list[ShareBar], width_in: float) -> Picture:
        draw = partial(draw_shares, bars=bars, colours=colours)
        return plot(draw, width_in, bars_height_in(bars))

    if len(found) == 1:
        bars = [bar_of(column.capitalize(), found[0][1], column) for column in SHARED]
        pictures = {"Shares": picture(bars, 5.3)}
    else:
        pictures = {
            f"Shares of {column}": picture([bar_of(*each, column) for each in drawn], 3.6)
            for column in SHARED
        }
    rows = [(title, share) for title, market in found for share in market]
    return MarketSection(rows, pictures, len(found), len(drawn))
