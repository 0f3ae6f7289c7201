"""Market shares, as stacked bars with a colour for each operator."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from skylease.figures import screen
from skylease.results.market_shares import MarketShare

ShareBar = tuple[str, Mapping[str, float]]
"""A title, and each operator's share."""

_COLOURS = screen.BLUE, screen.RED, screen.GREEN, screen.PURPLE, screen.BROWN, screen.INK
_BAR, _BAR_IN, _FRAME_IN, _LABEL_PT = 0.52, 0.46, 0.65, 26


def colours_of(markets: Iterable[Sequence[MarketShare]]) -> dict[str, str]:
    """For the operators with the largest shares of contracts. The others are drawn as one."""
    sizes: dict[str, float] = defaultdict(float)
    for market in markets:
        for each in market:
            share = each.shares["contracts"]
            sizes[each.operator] += share.mean if share.n else 0.0
    largest = sorted(sizes, key=lambda name: -sizes[name])[: len(_COLOURS)]
    return dict(zip((name for name in sizes if name in largest), _COLOURS, strict=False))


def bar_of(title: str, market: Sequence[MarketShare], column: str) -> ShareBar:
    shares = {each.operator: each.shares[column] for each in market}
    return title, {name: share.mean for name, share in shares.items() if share.n}


def bars_height_in(bars: Sequence[ShareBar]) -> float:
    return _FRAME_IN + _BAR_IN * len(bars)


def draw_shares(axes: Axes, bars: Sequence[ShareBar], colours: Mapping[str, str]) -> list[Artist]:
    """Draw them, and return the key. Losses stack to the left of zero."""
    lowest = min(sum(min(0.0, share) for share in shares.values()) for _, shares in bars)
    least_labelled = _LABEL_PT * (1 - lowest) / screen.width_pt(axes)
    for lane, (title, shares) in enumerate(bars):
        title = screen.name(title, int(screen.width_pt(axes) / 4))
        axes.text(lowest, lane - _BAR / 2 - 0.03, title, va="bottom", in_layout=False)
        if not shares:
            axes.text(lowest, lane, "nothing to share", va="center", color=screen.MUTED)
        others = [share for name, share in shares.items() if name not in colours]
        pieces = [(shares.get(name, 0.0), colour) for name, colour in colours.items()]
        for sign in (1, -1):
            rest, edge = sum(share for share in others if sign * share > 0), 0.0
            for share, colour in (*pieces, (rest, screen.FAINT)):
                if sign * share > 0:
                    drawn = axes.barh(lane, share, _BAR, edge, color=colour, ec="white", lw=0.8)
                    edge += share
                    if abs(share) >= least_labelled:
                        label = f"{share:.0%}".replace("-", "−")
                        axes.bar_label(drawn, [label], label_type="center", color="white", size=8)
        if any(share < 0 for share in shares.values()):
            axes.vlines(0, lane - _BAR / 2, lane + _BAR / 2 + 0.1, color=screen.INK, lw=1)
    axes.set(xlim=(lowest, 1), ylim=(len(bars) - 0.6, -0.7), yticks=[])
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.locator_params("x", nbins=5)
    axes.grid(False)
    names = dict.fromkeys(name for _, shares in bars for name in shares)
    key = [Patch(color=colours[name], label=screen.name(name)) for name in colours if name in names]
    return [*key, *[Patch(color=screen.FAINT, label="others")] * (len(names) > len(key))]
