"""What each candidate of a plan achieved, against what it cost."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from skylease.figures import screen
from skylease.figures.print import literal
from skylease.results.metrics import Metric

_LOOKS: dict[str, dict[str, Any]] = {
    "falls short": {"marker": "o", "color": screen.RED},
    "meets the target": {"marker": "o", "color": screen.GREEN},
    "the answer": {"marker": "*", "color": screen.BLUE, "ms": 15, "mec": "white", "zorder": 4},
    "the nearest": {"marker": "*", "color": screen.RED, "ms": 15, "mec": "white", "zorder": 4},
}
_WIDEST_LINEAR = 5


class CostPoint(NamedTuple):
    kind: str
    """A key of `_LOOKS`."""
    cost: float
    mean: float
    margin: float | None
    """Half of its interval, if it has had all its seeds. The others are drawn hollow."""
    upper: float | None


def draw_cost_curve(
    axes: Axes, points: Sequence[CostPoint], shown: Metric, goals: Sequence[float], currency: str
) -> list[Artist]:
    """Draw it, and return its key."""
    handles, scale = list[Artist](), shown.scale
    for kind, look in _LOOKS.items():
        for is_whole in (True, False):
            chosen = [p for p in points if p.kind == kind and (p.margin is not None) == is_whole]
            if not chosen:
                continue
            costs, means, margins = np.array([(p.cost, p.mean, p.margin or 0) for p in chosen]).T
            axes.vlines(costs, scale * (means - margins), scale * (means + margins), look["color"])
            style: dict[str, Any] = look | {"label": kind if is_whole else f"{kind}, on few seeds"}
            handles += axes.plot(
                costs, scale * means, ls="", **style, mfc=None if is_whole else "w"
            )
    if bounds := [(p.cost, scale * p.upper) for p in points if p.upper is not None]:
        handles += axes.plot(
            *np.transpose(bounds), "_", c=screen.MUTED, ms=14, mew=2, label="bound"
        )
    lines = [axes.axhline(scale * goal, c=screen.INK, lw=1, dashes=(4, 2.5)) for goal in goals]
    for line in lines[:1]:
        line.set_label("target")
        handles.append(line)
    axes.set(xlabel=f"Cost, {screen.name(currency)}", ylabel=literal(shown.label()))
    cheapest, dearest = min(p.cost for p in points), max(p.cost for p in points)
    if dearest > _WIDEST_LINEAR * cheapest > 0:
        axes.set_xscale("log")
        is_roomy = dearest < 4 * _WIDEST_LINEAR * cheapest and screen.width_pt(axes) > 400
        axes.xaxis.set_major_locator(
            LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if is_roomy else (1, 2, 5))
        )
        axes.minorticks_off()
    axes.xaxis.set_major_formatter("{x:,.10g}")
    return handles
