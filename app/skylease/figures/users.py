"""What users got: distributions over user-minutes, and maps of who was left short."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from math import ceil, log2, log10
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.ticker import EngFormatter, LogLocator, PercentFormatter

from skylease.figures import screen
from skylease.figures.ground import Ground, map_axes
from skylease.figures.marks import shape
from skylease.results.user_rates import PERCENTS, Curve, UserRates
from skylease_models.base.arrays import Floats
from skylease_orchestrator.trace.reader import Trace

_WANTED: dict[str, Any] = {"color": screen.INK, "lw": 0.9, "dashes": (4, 2.5), "zorder": 4}
_LINES: dict[Curve, dict[str, Any]] = {
    "wanted_bps": {"label": "wanted", **_WANTED},
    "got_bps": {"label": "with UAVs", "color": screen.GREEN, "zorder": 3},
    "alone_bps": {"label": "without", "color": screen.RED},
}
_LINES |= {"got_share": _LINES["got_bps"], "alone_share": _LINES["alone_bps"]}
RATES: tuple[Curve, ...] = "wanted_bps", "got_bps", "alone_bps"
SHARES: tuple[Curve, ...] = "got_share", "alone_share"

_SHADES = "#fbd3b0", "#f0964b", screen.RED, screen.BROWN
_MOST_ACROSS = 90
_RING = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])


def draw_distribution(
    axes: Axes, rates: UserRates, curves: Sequence[Curve], beside: Sequence[UserRates] = ()
) -> list[Artist]:
    """`RATES` or `SHARES`, on a scale that would hold the runs `beside` it too. Returns its key."""
    lines = [draw_curve(axes, rates, c, **_LINES[c]) for c in curves if c in rates.curves]
    return [*lines, frame_distribution(axes, curves, [rates, *beside])]


def draw_curve(axes: Axes, rates: UserRates, curve: Curve, **look: Any) -> Line2D:
    """A cumulative distribution, with a dot at its 5th percentile."""
    look = {"marker": "o", "markevery": [PERCENTS.index(5)]} | look
    return axes.plot(rates.curves[curve], PERCENTS, **look)[0]


def frame_distribution(axes: Axes, curves: Sequence[Curve], runs: Sequence[UserRates]) -> Artist:
    """Scale and name the axes for `RATES` or `SHARES`. Returns the key to the 5th percentile."""
    axes.set(ylim=(0, 101), ylabel="User-minutes at or below")
    axes.yaxis.set_major_formatter(PercentFormatter())
    if curves == SHARES:
        axes.set(xlim=(0, 1.03), xlabel="Share of the wanted rate, in overloaded cells")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    else:
        known = [run.curves[each] for run in runs for each in curves if each in run.curves]
        low_bps = min((each[PERCENTS.index(2)] for each in known), default=1.0)
        high_bps = max((each[-1] for each in known), default=1.0)
        axes.set(xscale="log", xlim=(low_bps / 1.5, 1.5 * high_bps), xlabel="Rate")
        is_narrow = high_bps < 10 * low_bps
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_narrow else (1,), numticks=6))
        axes.xaxis.set_major_formatter(EngFormatter("b/s"))
        axes.minorticks_off()
    return axes.axhline(5, color=screen.MUTED, lw=0.7, ls=":", label="5th percentile")


class ShortfallScale:
    """One grid and one scale of colours for the maps of some runs, `width_m` across."""

    def __init__(self, runs: Collection[UserRates], width_m: float) -> None:
        visible_m = 2.0 ** ceil(log2(width_m / _MOST_ACROSS))
        self.side_m = max(visible_m, *(run.side_m for run in runs))
        most = max(run.squares_of(self.side_m)[:, 3].max(initial=1.0) for run in runs)
        steps = [step * 10**power for power in range(int(log10(most)) + 2) for step in (1, 3)]
        steps = [step for step in steps if 1 < step <= most]
        self._steps = steps[:: -2 if len(steps) > len(_SHADES) else -1][: len(_SHADES) - 1][::-1]

    def draw(self, axes: Axes, rates: UserRates, alone: bool) -> None:
        squares = rates.squares_of(self.side_m)
        counts = squares[:, 3 if alone else 2]
        shade_of = np.searchsorted(self._steps, counts, side="right")
        for index, shade in enumerate(self._shades):
            corners = squares[(counts > 0) & (shade_of == index), None, :2] + _RING
            patch = PathPatch(shape(self.side_m * corners), fc=shade, lw=0, zorder=2)
            axes.add_artist(patch).set_in_layout(False)

    @property
    def key(self) -> list[Artist]:
        steps = [f"{step:,}" for step in self._steps]
        labels = ["some"]
        if steps:
            labels = [f"under {steps[0]}", *map("–".join, pairwise(steps)), f"{steps[-1]} or more"]
        return [Patch(color=c, label=text) for c, text in zip(self._shades, labels, strict=True)]

    @property
    def title(self) -> str:
        return f"User-minutes left short in a square of {self.side_m:,.0f} m"

    @property
    def _shades(self) -> Sequence[str]:
        return _SHADES[: len(self._steps) + 1] if self._steps else [screen.RED]


def draw_shortfall(
    figure: Figure, trace: Trace, rates: UserRates, alone: bool, beside: Sequence[UserRates] = ()
) -> None:
    """The map of who got less than 95%, on a scale that would hold the runs `beside` it too."""
    axes, aspect = map_axes(figure)
    ground = Ground(trace.header, aspect, extent_m([rates]).tolist())
    scale = ShortfallScale([rates, *beside], ground.width_m)
    ground.draw(axes, {site.name for site in trace.header.busy_sites()})
    scale.draw(axes, rates, alone)
    screen.legend(axes, scale.key)
    figure.legends[0].set(title=scale.title, alignment="left")


def extent_m(runs: Collection[UserRates]) -> Floats:
    """The south-west and north-east corners of all the runs' squares, if they have any."""
    corners_m = np.vstack(
        [run.side_m * (run.squares_of(run.side_m)[:, :2] + far) for run in runs for far in (0, 1)]
    )
    return np.array([corners_m.min(axis=0), corners_m.max(axis=0)]) if len(corners_m) else corners_m
