"""What users got in a sweep, as figures of each combination's mean over its replications."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby
from math import ceil
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skylease.figures.print import COLOURS, GREY, literal, look
from skylease.figures.users import (
    RATES,
    SHARES,
    ShortfallScale,
    draw_curve,
    extent_m,
    frame_distribution,
)
from skylease.results.csv_rows import Row
from skylease.results.user_rates import PERCENTS, Curve, UserRates
from skylease.sweeps.comparison import Combination, Comparison, label, spelled
from skylease.sweeps.plots import MOST_PANELS

_REFERENCES: dict[Curve, dict[str, Any]] = {
    "wanted_bps": {"label": "wanted", "linestyle": (0, (1, 1)), "linewidth": 1},
    "alone_bps": {"label": "no UAVs", "linestyle": "-", "linewidth": 2.6, "alpha": 0.35},
}
_REFERENCES["alone_share"] = _REFERENCES["alone_bps"]
_MAPS_IN_A_ROW = 3


class UserFigure(NamedTuple):
    draw: Callable[[Figure], None]
    columns: int
    """Its width, in columns of a paper."""
    height_in: float
    rows: list[Row]
    """Its numbers."""


class UserPlots:
    """The last key that varies has a colour for each value, and the others make panels.

    Of more values than there are colours, an even spread is drawn.
    """

    def __init__(self, comparison: Comparison) -> None:
        self._grid, self._rates = comparison.grid, comparison.user_rates
        self._keys = [key for key, values in self._grid.items() if len(values) > 1]
        values = self._grid[self._keys[-1]] if self._keys else [None]
        spread = np.linspace(0, len(values) - 1, min(len(values), len(COLOURS)))
        self._colours = [values[round(index)] for index in spread]
        coloured = [each for each in self._rates if self._last(each) in self._colours]
        panels = [list(group) for _, group in groupby(coloured, self._panel_title)]
        self._panels, self._mapped = panels[:MOST_PANELS], coloured[:MOST_PANELS]
        self.is_partial = len(self._mapped) < len(self._rates)

    def figures(self) -> dict[str, UserFigure]:
        """By the stems of their files. Runs with no overload have only the first."""
        found = {}
        columns, rows = _shape(len(self._panels), 2)
        for stem, curves in ("user-rates", RATES), ("user-shares", SHARES):
            if numbers := list(self._percentile_rows(curves)):
                draw = partial(self._draw_distributions, curves=curves)
                found[stem] = UserFigure(draw, columns, 0.9 + 2.1 * rows, numbers)
        mapped = [self._rates[each] for each in self._mapped]
        if any(rates.squares for rates in mapped):
            corners_m = extent_m(mapped)
            scale = ShortfallScale(mapped, np.ptp(corners_m, axis=0).max())
            columns, rows = _shape(len(list(self._maps())), _MAPS_IN_A_ROW)
            draw_maps = partial(self._draw_maps, scale=scale)
            numbers = list(self._square_rows(scale))
            found["users-short"] = UserFigure(draw_maps, 2, 0.8 + 6.3 / columns * rows, numbers)
        return found

    def _draw_distributions(self, figure: Figure, curves: Sequence[Curve]) -> None:
        handles: dict[str, Artist] = {}
        drawn = [self._rates[each] for panel in self._panels for each in panel]
        for axes, panel in zip(_subplots(figure, len(self._panels), 2), self._panels, strict=True):
            for curve in curves:
                runs = {c: self._rates[c] for c in panel if curve in self._rates[c].curves}
                is_shared = len({tuple(each.curves[curve]) for each in runs.values()}) == 1
                for combination, rates in runs.items():
                    value = self._last(combination)
                    style: dict[str, Any] = look(self._colours.index(value)) | {"zorder": 3}
                    style["label"] = literal(spelled(value)) if self._keys else "with UAVs"
                    if curve in _REFERENCES:
                        colour = GREY if is_shared else style["color"]
                        style = _REFERENCES[curve] | {"color": colour}
                    handles.setdefault(style["label"], draw_curve(axes, rates, curve, **style))
                    if curve in _REFERENCES and is_shared:
                        break
            fifth = frame_distribution(axes, curves, drawn)
            axes.set_title(literal(self._panel_title(panel[0])), wrap=True)
        names = sorted(handles, key=lambda name: name in ("wanted", "no UAVs"))
        room = 14 * figure.get_figwidth() // (6 + max(14, *map(len, names)))
        figure.legend(
            handles=[*map(handles.__getitem__, names), fifth],
            title=self._keys[-1] if self._keys else None,
            loc="outside upper center",
            ncols=max(1, int(room)),
        )

    def _draw_maps(self, figure: Figure, scale: ShortfallScale) -> None:
        maps = list(self._maps())
        corners_m = extent_m([rates for _, rates, _ in maps])
        reach_m = 0.52 * np.ptp(corners_m, axis=0).max() + scale.side_m
        xlim, ylim = np.add.outer(corners_m.mean(axis=0), [-reach_m, reach_m])
        panels = _subplots(figure, len(maps), _MAPS_IN_A_ROW)
        for axes, (title, rates, alone) in zip(panels, maps, strict=True):
            scale.draw(axes, rates, alone)
            if not any(square[3 if alone else 2] for square in rates.squares):
                axes.text(0.5, 0.5, "nobody", transform=axes.transAxes, ha="center", color=GREY)
            axes.set(xlim=xlim, ylim=ylim, aspect=1, title=literal(title))
            axes.set(xlabel="East, m", ylabel="North, m")
            axes.locator_params(nbins=4)
        title = scale.title + f",\nby {' and '.join(self._keys)}" * bool(self._keys)
        figure.legend(handles=scale.key, title=title, loc="outside upper center", ncols=4)

    def _maps(self) -> Iterator[tuple[str, UserRates, bool]]:
        """Each one's title, and whether it is without UAVs. Those are not drawn twice."""
        seen: list[object] = []
        traffic = {
            each: [(*square[:2], square[3]) for square in self._rates[each].squares]
            for each in self._mapped
        }
        is_shared = all(each == traffic[self._mapped[0]] for each in traffic.values())
        for each in self._mapped:
            title = fill(", ".join(spelled(self._values(each)[key]) for key in self._keys), 26)
            if traffic[each] not in seen:
                seen.append(traffic[each])
                yield "no UAVs" if is_shared else f"{title}\nno UAVs", self._rates[each], True
            yield title or "with UAVs", self._rates[each], False

    def _percentile_rows(self, curves: Sequence[Curve]) -> Iterator[Row]:
        for each in (each for panel in self._panels for each in panel):
            known = {
                name: values for name, values in self._rates[each].curves.items() if name in curves
            }
            for index, percent in enumerate(PERCENTS if known else ()):
                values = {name: values[index] for name, values in known.items()}
                yield self._values(each) | {"percentile": percent} | values

    def _square_rows(self, scale: ShortfallScale) -> Iterator[Row]:
        side_m = scale.side_m
        for each in self._mapped:
            for column, row, short, alone in self._rates[each].squares_of(side_m).tolist():
                place = {"x_m": (column + 0.5) * side_m, "y_m": (row + 0.5) * side_m}
                yield self._values(each) | place | {"short": short, "short_alone": alone}

    def _values(self, combination: Combination) -> dict[str, object]:
        return dict(zip(self._grid, combination, strict=True))

    def _panel_title(self, combination: Combination) -> str:
        values = self._values(combination)
        return label({key: values[key] for key in self._keys[:-1]})

    def _last(self, combination: Combination) -> object:
        return self._values(combination)[self._keys[-1]] if self._keys else None


def _shape(panels: int, most_columns: int) -> tuple[int, int]:
    columns = max(1, min(panels, most_columns))
    return columns, ceil(panels / columns)


def _subplots(figure: Figure, count: int, most_columns: int) -> list[Axes]:
    columns, rows = _shape(count, most_columns)
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
