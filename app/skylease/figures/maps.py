"""The map of a whole run: where the hotspots were, and where the UAVs flew."""

from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from skylease.dashboard.crowds import tracks
from skylease.figures import screen
from skylease.figures.ground import Ground, homes_of, map_axes
from skylease.figures.marks import Point, dots, draw_crowds, key, shape
from skylease.figures.run_facts import RunFacts
from skylease_agents.wire.trajectory import project
from skylease_models.geometry.raster import Region
from skylease_orchestrator.analysis.flights import FlightLog
from skylease_orchestrator.trace import queries
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.observation import Hotspot, Telemetry

_MOST_HOTSPOTS = 400
_ROUTE_ALPHA = (20, 500), (0.7, 0.25)


class Routes(NamedTuple):
    homes_m: list[Point]
    flights_m: list[list[Point]]
    """The two ends of each leg."""
    served_m: list[Point]


def draw_map(figure: Figure | SubFigure, facts: RunFacts) -> None:
    flown = _routes(facts.logs) if facts.header.rules.flight else _flights(facts.trace)
    routes = Routes(homes_of(facts.trace), *flown)
    captions = {
        name: caption(facts.header, facts.label(name), facts.relief(name)) for name in facts.busiest
    }
    draw_routes(figure, facts.header, facts.end_s, routes, captions, lambda: _hotspots(facts.trace))


def draw_routes(
    figure: Figure | SubFigure,
    header: Header,
    end_s: float,
    routes: Routes,
    captions: Mapping[str, str],
    hotspots: Callable[[], Path | None] = lambda: None,
) -> None:
    """`captions` has one for each busy station."""
    homes_m, flights_m, served_m = routes
    has_depots = header.rules.flight is not None
    axes, aspect = map_axes(figure, has_long_key=has_depots)
    ground = Ground(header, aspect, _along(flights_m) if has_depots else (), homes_m)
    handles = ground.draw(axes, captions)
    handles += ground.draw_airspace(axes, 0.0, end_s)
    crowds = [(c.stops[0][1:3], c.stops[-1][1:3], c.spread_m) for c in tracks(header)]
    handles += draw_crowds(axes, crowds)
    if ground.shows_hotspots and (area := hotspots()):
        look: dict[str, Any] = {"fc": (screen.AMBER, 0.45), "ec": (screen.BROWN, 0.55), "lw": 0.5}
        axes.add_artist(PathPatch(area, zorder=2, **look))
        handles.append(Patch(label="hotspots", **look))
    if homes_m and not has_depots:
        dots(axes, homes_m, "o", "white", 0.75 * ground.marker_pt, zorder=4)
        handles.append(key("UAV at the start", "o", "white"))
    if flights_m:
        line: dict[str, Any] = {"color": screen.BLUE, "linewidth": 0.8, "alpha": 0.7}
        flight_key = Line2D([], [], label="flight", **line)
        if has_depots:  # Many sorties share a way, and would merge into a blot.
            line |= {"linewidth": 0.6, "alpha": float(np.interp(len(flights_m), *_ROUTE_ALPHA))}
        lines = LineCollection(flights_m, zorder=3, rasterized=len(flights_m) > 2000, **line)
        axes.add_collection(lines, autolim=False)
        dots(axes, served_m, "o", screen.GREEN, 0.85 * ground.marker_pt, zorder=5)
        handles += [
            flight_key,
            key("UAV in service", "o", screen.GREEN),
        ]
    ground.name_places(axes, captions, np.array([*served_m, *homes_m]))
    screen.legend(axes, handles)


def caption(header: Header, label: str, relief: float | None) -> str:
    """A station's relief leaves out what cells on wheels took from it."""
    what = "by UAVs" if header.cells_on_wheels else "relief"
    return screen.name(label) + ("" if relief is None else f"\n{relief:.0%} {what}")


def _flights(trace: Trace) -> tuple[list[list[Point]], list[Point]]:
    """Each leg that a UAV really flew, and each place at which one served."""
    legs, served = [], []
    last: dict[str, Point] = {}
    for entry, course in trace.bodies(Telemetry):
        here_m = course.position_m[:2]
        if (there_m := last.get(entry.message.sender, here_m)) != here_m:
            legs.append([there_m, here_m])
        last[entry.message.sender] = here_m
        if course.state == "serving":
            served.append(here_m)
    return legs, list(dict.fromkeys(served))


def _routes(logs: list[FlightLog]) -> tuple[list[list[Point]], list[Point]]:
    """The same with depots, where a UAV flies on though its process is dead."""
    legs, served = [], []
    for log in logs:
        for course, _, end_s, _, _ in log.courses:
            here_m = course.position_m[:2]
            if (there_m := project(course, log.setup.craft, end_s).position_m[:2]) != here_m:
                legs.append([here_m, there_m])
            if course.state == "serving":
                served.append(here_m)
    return legs, list(dict.fromkeys(served))


def _along(legs_m: list[list[Point]]) -> list[Point]:
    """Points along the legs, with their ends. Those on the same 20 m square count once."""
    starts_m, ends_m = np.reshape(legs_m, (-1, 2, 2)).swapaxes(0, 1)
    squares = np.round(np.linspace(starts_m, ends_m, 12).reshape(-1, 2) / 20)
    return [(x_m, y_m) for x_m, y_m in 20 * np.unique(squares, axis=0)]


def _hotspots(trace: Trace) -> Path | None:
    """All the ground that was ever in a hotspot. In a long run, a sample of them stands for all."""
    count = queries.count_of(trace, "hotspot")
    pieces = [
        shapely.Polygon(outer, holes)
        for _, hotspot in islice(trace.bodies(Hotspot), 0, None, count // _MOST_HOTSPOTS + 1)
        for part in Region(**dict(hotspot.plan.region)).polygons()
        for outer, *holes in part
    ]
    if not pieces:
        return None
    whole = shapely.orient_polygons(
        shapely.union_all(shapely.buffer(pieces, 0.01, join_style="mitre"))
    )
    return shape(ring.coords for ring in shapely.get_rings(shapely.get_parts(whole)))
