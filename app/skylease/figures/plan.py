"""The plan behind a bound's `schedule`: its map, the excess that it relieves, and each UAV."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skylease.dashboard.activity import FILLS, ActivitySpan, FleetTimeline, UavTimeline
from skylease.figures import screen
from skylease.figures.fleet import draw_fleet, height_in
from skylease.figures.load import outline, rate_axis
from skylease.figures.maps import Routes, caption, draw_routes
from skylease.figures.run_facts import site_label
from skylease.figures.time_axis import time_axis
from skylease.results.clock import clock_of, start_text
from skylease.results.metrics import metric
from skylease.results.plan_rows import battery_levels
from skylease_models.flight.sortie import IN_THE_AIR
from skylease_orchestrator.bound.result import Bound, PlannedUav

_WIDTH_IN, _EXCESS_IN, _LEAST_FLEET_IN, _MOST_LANES = 12.0, 2.3, 2.7, 50
_FILLS = FILLS | {"idle hover": "#d3e9f8"}


def plan_figure(bound: Bound) -> Figure:
    """Of a large fleet, only the first of the UAVs that serve get a lane."""
    header, end_s = bound.header, float(bound.edges_s[-1])
    shown = list(bound.uavs)
    if len(shown) > _MOST_LANES:
        shown = sorted(shown, key=lambda uav: not uav.services)[:_MOST_LANES]
    fleet = plan_timeline(bound, shown)
    heights_in = [_EXCESS_IN, max(height_in(fleet), _LEAST_FLEET_IN)]
    with screen.screen_figure(_WIDTH_IN, sum(heights_in) + 0.6) as figure:
        grid = figure.add_gridspec(1, 2, width_ratios=[5, 7])
        draw_routes(figure.add_subfigure(grid[0]), header, end_s, _routes(bound), _captions(bound))
        panel = figure.add_subfigure(grid[1])
        excess, lanes = panel.subplots(2, height_ratios=heights_in)
        screen.legend(excess, _draw_excess(excess, bound, fleet.end_s), "upper")
        screen.legend(lanes, draw_fleet(lanes, fleet, end_s, clock_of(header)), "lower")
        if len(shown) < len(bound.uavs):
            lanes.set_title(f"{len(shown)} of the {len(bound.uavs):,} UAVs")
        name, text = screen.name(header.settings.name, 60), metric("relief").text
        reliefs = f"the plan relieves {text(bound.schedule)}; no run can pass {text(bound.upper)}"
        reliefs = "there is no excess" if bound.upper is None else reliefs
        traffic = f"from {start_text(header.start)}" if header.start else "generated traffic"
        figure.suptitle(f"{name}, seed {header.seed}, {traffic}: {reliefs}", x=0.006, ha="left")
    return figure


def plan_timeline(bound: Bound, uavs: Sequence[PlannedUav]) -> FleetTimeline:
    """It goes on until the last of them has landed."""
    flight = bound.header.rules.flight
    end_s = max([float(bound.edges_s[-1]), *(leg.end_s for uav in uavs for leg in uav.legs)])
    rows = [_lane(uav, end_s, flight is not None) for uav in uavs]
    kinds = {span.kind for row in rows for span in row.spans}
    fills = {kind: fill for kind, fill in _FILLS.items() if kind in kinds}
    return FleetTimeline(rows, end_s, flight.reserve if flight else None, fills)


def _lane(uav: PlannedUav, end_s: float, has_depots: bool) -> UavTimeline:
    """A span hides those that come before it."""
    spans = [
        ("flight" if leg.phase in IN_THE_AIR else "ground", leg.start_s, leg.end_s)
        for leg in uav.legs
    ]
    spans += [("idle hover", leg.start_s, leg.end_s) for leg in uav.legs if leg.phase == "hover"]
    spans += [("service", each.start_s, each.end_s) for each in uav.services]
    charging = "charge or swap" if has_depots else "free hover, recharging"
    spans += [(charging, each.start_s, each.end_s) for each in uav.turnarounds]
    times_s, shares = battery_levels(uav)
    edges_s = np.unique([*times_s.clip(max=end_s), end_s])
    middles_s = (edges_s[1:] + edges_s[:-1]) / 2
    kinds = np.full(len(middles_s), "ground", dtype=object)
    if uav.legs and not has_depots:
        kinds[middles_s > uav.legs[0].start_s] = "free hover"
    for kind, from_s, until_s in spans:
        kinds[(from_s < middles_s) & (middles_s < until_s)] = kind
    firsts = np.flatnonzero([True, *(kinds[1:] != kinds[:-1])])
    pieces = zip(kinds[firsts], edges_s[firsts], [*edges_s[firsts[1:]], end_s], strict=True)
    battery = zip(edges_s.tolist(), np.interp(edges_s, times_s, shares).tolist(), strict=True)
    return UavTimeline(uav.name, [ActivitySpan(*piece) for piece in pieces], list(battery))


def _routes(bound: Bound) -> Routes:
    legs_m = ([leg.start_m[:2], leg.end_m[:2]] for uav in bound.uavs for leg in uav.legs)
    return Routes(
        homes_m=[uav.setup.position_m[:2] for uav in bound.uavs],
        flights_m=[leg_m for leg_m in legs_m if leg_m[0] != leg_m[1]],
        served_m=[each.position_m[:2] for uav in bound.uavs for each in uav.services],
    )


def _captions(bound: Bound) -> dict[str, str]:
    labels = {site.name: site_label(site.name, site.label) for site in bound.header.sites}
    return {
        name: caption(
            bound.header, labels[name], float(bound.relieved_bits[name].sum() / excess_bits.sum())
        )
        for name, excess_bits in bound.excess_bits.items()
    }


def _draw_excess(axes: Axes, bound: Bound, end_s: float) -> list[Artist]:
    """The sum over the stations."""
    minutes_s = np.diff(bound.edges_s)
    excess_bps, relieved_bps = (
        sum(bits.values(), 0 * minutes_s) / minutes_s
        for bits in (bound.excess_bits, bound.relieved_bits)
    )
    layers = [
        (relieved_bps, excess_bps, screen.RED, "excess left unserved"),
        (0 * minutes_s, relieved_bps, screen.MINT, "relieved"),
    ]
    if (without_bits := bound.excess_without_wheels_bits) is not None:
        left_bps, excess_bps = excess_bps, np.maximum(excess_bps, without_bits / minutes_s)
        layers.append((left_bps, excess_bps, screen.SKY, "relieved by cells on wheels"))
    handles: list[Artist] = [
        axes.stairs(high, bound.edges_s, baseline=low, fill=True, color=colour, lw=0, label=label)
        for low, high, colour, label in layers
    ]
    outline(axes, excess_bps, bound.edges_s)
    rate_axis(axes, float(excess_bps.max(initial=1.0)))
    time_axis(axes, end_s, clock_of(bound.header))
    return handles
