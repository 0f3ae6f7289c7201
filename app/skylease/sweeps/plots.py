"""One metric of a sweep as a figure: means, or paired differences, with their intervals."""

import textwrap
from collections.abc import Sequence
from itertools import product
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from skylease.figures.print import COLOURS, GREY, literal, look
from skylease.results.metrics import metric
from skylease.sweeps.comparison import Combination, Comparison, label, spelled
from skylease_models.base.arrays import Floats

MOST_PANELS = 12

_MOST_TICKS, _PANELS_IN_A_ROW = 6, 2
# Values that span more than this ratio, as 1, 10 and 100 do, go on a logarithmic axis.
_WIDEST_LINEAR = 10


class SweepPlot:
    """One key runs along the x axis, one has a colour for each value, and the rest make panels."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison, grid = comparison, comparison.grid
        keys = sorted(grid, key=lambda key: (_is_numeric(grid[key]), len(grid[key])), reverse=True)
        self._across, *rest = [key for key in keys if len(grid[key]) > 1]
        self._coloured = next((key for key in rest if len(grid[key]) <= len(COLOURS)), None)
        apart = {key: grid[key] for key in rest if key != self._coloured}
        panels = [dict(zip(apart, values, strict=True)) for values in product(*apart.values())]
        self._panels, self.is_partial = panels[:MOST_PANELS], len(panels) > MOST_PANELS
        self.columns = min(len(self._panels), _PANELS_IN_A_ROW)
        self.rows = ceil(len(self._panels) / self.columns)

    def draw(self, figure: Figure, name: str, difference: bool = False) -> None:
        panels = figure.subplots(self.rows, self.columns, sharey=True, squeeze=False)
        for axes in panels.flat[len(self._panels) :]:
            axes.remove()
        key, handles = self._coloured, {}
        shows_bound = name == "relief" and not difference and "upper" in self._comparison.metrics
        for axes, fixed in zip(panels.flat, self._panels, strict=False):
            for index, value in enumerate(self._comparison.grid[key] if key else [None]):
                chosen = fixed | ({key: value} if key else {})
                if self._draw_series(axes, chosen, index, name, difference):
                    handles[literal(spelled(value))] = Line2D([], [], **self._look(index))
                if shows_bound:
                    self._draw_bound(axes, chosen, index)
            axes.set_title(literal(label(fixed)))
            self._label_across(axes)
            if difference:
                axes.axhline(0, color=GREY, linewidth=0.8, zorder=1)
        title = metric(name).label(difference)
        if shows_bound:
            title += "\ngrey bars: the bound"
        if difference:
            title += f"\nless {textwrap.shorten(self._comparison.baseline_label, 44)}"
        for axes in panels[:, 0]:
            axes.set_ylabel(literal(title))
            axes.yaxis.set_major_formatter(lambda y, _: f"{y:z,.10g}".replace("-", "−"))
        if key and handles:
            columns = max(1, 54 * self.columns // (8 + max(map(len, handles))))
            figure.legend(
                handles.values(), handles, title=key, loc="outside upper center", ncols=columns
            )

    def _draw_series(
        self, axes: Axes, chosen: dict[str, object], index: int, name: str, difference: bool
    ) -> bool:
        comparison, wanted = self._comparison, self._series(chosen)
        if difference and not set(wanted) & set(comparison.compared):
            return False
        measure = comparison.difference if difference else comparison.mean
        means, _, highs, _ = np.array([measure(each, name) for each in wanted]).T
        x, scale, style = self._places(index), metric(name).scale, self._look(index)
        order = np.argsort(x)
        x, means, margins = x[order], scale * means[order], scale * (highs - means)[order]
        axes.errorbar(x, means, margins, elinewidth=0.9, capsize=2.5, **style)
        return True

    def _draw_bound(self, axes: Axes, chosen: dict[str, object], index: int) -> None:
        means = [self._comparison.mean(each, "upper").mean for each in self._series(chosen)]
        heights = metric("upper").scale * np.array(means)
        axes.plot(self._places(index), heights, "_", color=GREY, ms=11, mew=1.6, zorder=1.5)

    def _series(self, chosen: dict[str, object]) -> list[Combination]:
        grid = self._comparison.grid
        return [
            tuple((chosen | {self._across: value}).get(k, v[0]) for k, v in grid.items())
            for value in grid[self._across]
        ]

    def _places(self, index: int) -> Floats:
        """Where a series' points go. Names have no scale, so their series stand side by side."""
        grid = self._comparison.grid
        if _is_numeric(values := grid[self._across]):
            return np.array(values, dtype=float)
        count = len(grid[self._coloured]) if self._coloured else 1
        return np.arange(len(values), dtype=np.float64) + (index - (count - 1) / 2) * min(
            0.16, 0.7 / count
        )

    def _look(self, index: int) -> dict[str, Any]:
        is_joined = _is_numeric(self._comparison.grid[self._across])
        return look(index) | ({} if is_joined else {"linestyle": "none", "markersize": 5})

    def _label_across(self, axes: Axes) -> None:
        values = self._comparison.grid[self._across]
        axes.set_xlabel(self._across)
        if _is_numeric(values):
            x = np.array(values, dtype=float)
            if len(x) > 2 and x.min() > 0 and x.max() > _WIDEST_LINEAR * x.min():
                axes.set_xscale("log")
                axes.minorticks_off()
            if len(x) <= _MOST_TICKS:
                axes.set_xticks(
                    x, [spelled(each) if each >= 1e6 else f"{each:g}" for each in x.tolist()]
                )
            return
        names = [literal(spelled(value)) for value in values]
        axes.set_xticks(range(len(names)), names)
        axes.set_xlim(-0.5, len(names) - 0.5)
        axes.grid(False, axis="x")
        if len(names) * max(map(len, names)) > 44:
            for text in axes.get_xticklabels():
                text.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")


def _is_numeric(values: Sequence[object]) -> bool:
    return all(type(value) in (int, float) for value in values)
