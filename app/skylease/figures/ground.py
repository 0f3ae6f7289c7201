"""What every map of a run has: its frame, cells, buildings and stations."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from skylease.dashboard.buildings import footprints
from skylease.figures import screen
from skylease.figures.airspace import draw_depots, draw_wind, draw_zones
from skylease.figures.labels import MapLabels, PlaceName
from skylease.figures.marks import Point, dots, key, shape
from skylease_models.base.arrays import Floats
from skylease_models.geometry.cells import Cells
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.session import Welcome

# With more in sight than this, they are too small to read.
_MOST_CELLS, _MOST_NAMES = 900, 12
# The more markers, the smaller.
_MARKER_PT = (25, 100, 3000), (7.0, 4.5, 2.0)
_KEY_IN = 0.45
# The taller a building, the darker.
_SHADES = ((10, "#e1e5eb"), (20, "#ced4dc"), (40, "#b3bcc8"), (np.inf, "#98a2b1"))
_MOST_VECTOR_CORNERS = 20_000


class Ground:
    """A frame around the busy stations, the fleet and any points along routes.

    `aspect` is its height over its width. With no `homes_m`, depots may lie outside it.
    """

    def __init__(
        self,
        header: Header,
        aspect: float = 1.0,
        routes_m: Sequence[Point] = (),
        homes_m: Sequence[Point] | None = None,
    ) -> None:
        self._header = header
        self._radius_m = header.settings.station.cell_radius_m
        self._names = [site.name for site in header.sites]
        self._sites_m = np.array([site.position_m for site in header.sites])
        wheels = header.cells_on_wheels or {}
        self._wheels_m = [site.position_m for site in header.sites if site.name in wheels]
        busy = [site.position_m for site in header.busy_sites()]
        busy += [site.position_m for site in header.sites if wheels.get(site.name)]
        self.homes_m, with_fleet = list(homes_m or ()), homes_m is not None
        points_m = np.array([*busy, *self.homes_m] if busy else self._sites_m)
        depots = header.rules.flight.depots if header.rules.flight and with_fleet else ()
        framed_m = np.array([*points_m, *(depot.position_m for depot in depots), *routes_m])
        low_m, high_m = framed_m.min(axis=0), framed_m.max(axis=0)
        spans_m = 1.06 * (high_m - low_m) + self._radius_m * (
            0.4 if len(busy) > 1 and not depots else 1.0
        )
        self.width_m = float(max(spans_m[0], spans_m[1] / aspect))
        self._size_m = np.array([1, aspect]) * self.width_m
        self._corner_m = (low_m + high_m - self._size_m) / 2
        self._near = np.flatnonzero(self._sees(self._sites_m, self._radius_m))
        self.marker_pt = float(np.interp(len(points_m), *_MARKER_PT))
        self._places: list[PlaceName] = []
        self._routes_m = np.reshape(routes_m, (-1, 2))

    @property
    def shows_hotspots(self) -> bool:
        return len(self._near) <= _MOST_CELLS or self.width_m < 30 * self._radius_m

    def draw(self, axes: Axes, overloaded: Collection[str]) -> list[Artist]:
        """Draw it, and return its part of the key."""
        (west, south), (east, north) = self._corner_m, self._corner_m + self._size_m
        axes.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[], aspect=1)
        axes.set_facecolor(screen.WASH)
        axes.spines[:].set(visible=True, color=screen.LINE)
        fills = ["#fdf3ec" if self._names[i] in overloaded else "white" for i in self._cells]
        cells = PolyCollection(list(self._cells.values()), fc=fills, ec="#d5dbe2", lw=0.6, zorder=0)
        axes.add_collection(cells, autolim=False)
        is_overloaded = np.array([self._names[i] in overloaded for i in self._near], dtype=bool)
        near_m = self._sites_m[self._near]
        quiet_pt = 0.6 * float(np.interp(len(near_m), *_MARKER_PT))
        dots(axes, near_m[~is_overloaded], "s", screen.FAINT, quiet_pt, zorder=1.5)
        dots(axes, near_m[is_overloaded], "s", screen.INK, self.marker_pt, zorder=9)
        self._draw_scale(axes)
        keys = [key("station", "s", screen.INK)]
        if self._wheels_m:
            dots(axes, self._wheels_m, "D", screen.SKY, 1.1 * self.marker_pt, zorder=9.1)
            keys.append(key("cell on wheels", "D", screen.SKY))
        return [*keys, *self._draw_buildings(axes)]

    def draw_airspace(self, axes: Axes, from_s: float, until_s: float) -> list[Artist]:
        """With depots, draw them, and the zones and wind between these times. Returns the key."""
        if (flight := self._header.rules.flight) is None:
            return []
        zone_key, zones = draw_zones(axes, self._header, from_s, until_s)
        depot_key, depots = draw_depots(axes, self._header, self.homes_m, self.marker_pt)
        if flight.wind:
            draw_wind(axes, flight.wind, from_s, until_s)
        self._places = [*depots[:_MOST_NAMES], *zones]
        return [*depot_key, *zone_key]

    def name_places(self, axes: Axes, texts: Mapping[str, str], avoid_m: Floats) -> None:
        """Put each station's text, and each depot's and zone's name, where it hides the least."""
        stations = [
            PlaceName(text, [self._sites_m[self._names.index(station)]])
            for station, text in (texts.items() if len(texts) <= _MOST_NAMES else ())
        ]
        labels = MapLabels(axes, self._corner_m, self._size_m)
        marks_m = np.vstack([avoid_m.reshape(-1, 2), self._sites_m])
        for station in stations:
            labels.write(station, marks_m)
        # Routes surround a busy station, but other names can stand off from them, and from it.
        labels.keep_clear(np.reshape([station.anchors_m for station in stations], (-1, 2)))
        for place in self._places:
            labels.write(place, np.vstack([marks_m, self._routes_m]), may_stand_off=True)

    @cached_property
    def _cells(self) -> dict[int, Any]:
        if len(self._near) > _MOST_CELLS:
            return {}
        cells = Cells(self._sites_m, self._radius_m)
        return {index: cells.polygon(index) for index in self._near.tolist()}

    @cached_property
    def _buildings(self) -> dict[str, Path]:
        """Those in the frame, as one shape for each shade."""
        rings: dict[str, list[Sequence[tuple[float, float]]]] = defaultdict(list)
        for rings_m, height_m in footprints(self._header):
            outline_m = np.array(rings_m[0])
            if self._sees(outline_m, float(np.ptp(outline_m, axis=0).max())).any():
                rings[next(fill for below_m, fill in _SHADES if height_m < below_m)] += rings_m
        return {fill: shape(rings[fill]) for _, fill in _SHADES if fill in rings}

    def _draw_buildings(self, axes: Axes) -> list[Artist]:
        is_dense = sum(map(len, self._buildings.values())) > _MOST_VECTOR_CORNERS
        for fill, path in self._buildings.items():
            axes.add_artist(PathPatch(path, fc=fill, lw=0, zorder=1, rasterized=is_dense))
        return [Patch(color=_SHADES[2][1], label="building")] if self._buildings else []

    def _sees(self, points_m: Floats, margin_m: float) -> Any:
        middle_m = self._corner_m + self._size_m / 2
        return (abs(points_m - middle_m) < self._size_m / 2 + margin_m).all(axis=1)

    def _draw_scale(self, axes: Axes) -> None:
        power = 10 ** np.floor(np.log10(self.width_m / 4))
        length_m = max(step * power for step in (1, 2, 5) if step * power <= self.width_m / 4)
        text = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
        x_m, y_m = self._corner_m + 0.025 * self.width_m
        axes.plot([x_m, x_m + length_m], [y_m, y_m], "|-", color=screen.MUTED, lw=1, zorder=9)
        above_m = y_m + 0.008 * self.width_m
        axes.text(x_m + length_m / 2, above_m, text, ha="center", va="bottom", color=screen.MUTED)


def homes_of(trace: Trace) -> list[Point]:
    """Where each UAV began."""
    return [welcome.uav.position_m[:2] for _, welcome in trace.bodies(Welcome) if welcome.uav]


def map_axes(figure: Figure | SubFigure, has_long_key: bool = False) -> tuple[Axes, float]:
    """Axes that fill a figure but for room for the key, and their height over their width."""
    width_in, height_in = figure.bbox.width / figure.dpi, figure.bbox.height / figure.dpi
    below = (_KEY_IN + 0.2 * (width_in < 4.5) + 0.15 * has_long_key) / height_in
    axes = figure.add_axes((0.005, below, 0.99, 0.995 - below))
    return axes, (0.995 - below) * height_in / (0.99 * width_in)
