"""The map of a run at one moment, which may be the present of a run in progress."""

import io
from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from skylease.dashboard.agent_list import AgentList
from skylease.dashboard.courses import UavHistories
from skylease.dashboard.crowds import tracks
from skylease.dashboard.parts import part_of
from skylease.figures import screen
from skylease.figures.ground import Ground, homes_of
from skylease.figures.marks import Walk, dots, draw_crowds, key, outlines
from skylease_agents.wire.trajectory import parked, project
from skylease_orchestrator.trace import lookup
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.messages.observation import Load, Telemetry, UavState
from skylease_protocol.names import Role

_STATES: dict[UavState, tuple[str, str]] = {
    "idle": ("o", "white"),
    "moving": ("o", screen.SKY),
    "flying": ("o", screen.BLUE),
    "serving": ("o", screen.GREEN),
    "recharging": ("D", screen.PURPLE),
}
_HIRED: dict[str, Any] = {"fc": (screen.AMBER, 0.5), "ec": screen.BROWN, "lw": 0.6}
_SIDE_IN, _ASPECT = 6.0, 0.89


class MomentMap:
    """Keep one for a run, and draw it as often as you like. Every picture has the same frame."""

    def __init__(self, trace: Trace) -> None:
        self._trace, self._agent_list = trace, AgentList()
        self._ground = Ground(trace.header, _ASPECT, homes_m=homes_of(trace))
        self._histories = UavHistories()
        self._part = cache(self._read_part)

    def pixels(self, time_s: float, side_px: int = 600) -> np.typing.NDArray[np.uint8]:
        """The map as red, green and blue, with shape (side_px, side_px, 3)."""
        with screen.screen_figure(_SIDE_IN, _SIDE_IN) as figure:
            figure.set_layout_engine("none")
            self._draw(figure.add_axes((0.01, 0.08, 0.98, 0.98 * _ASPECT)), time_s)
            figure.savefig(raw := io.BytesIO(), format="rgba", dpi=(side_px + 0.01) / _SIDE_IN)
        return np.frombuffer(raw.getvalue(), np.uint8).reshape(side_px, side_px, 4)[..., :3].copy()

    def _draw(self, axes: Axes, time_s: float) -> None:
        header, ground = self._trace.header, self._ground
        loads = {
            name: body.load_bps / header.capacity_bps(name)
            for name, entry in self._latest(Role.STATION, "load", time_s).items()
            if isinstance(body := entry.message.body, Load)
        }
        handles = ground.draw(axes, {name for name, load in loads.items() if load > 1})
        handles += ground.draw_airspace(axes, time_s, time_s)
        handles += draw_crowds(axes, self._crowds(time_s))
        handles.append(Patch(label="hired for", **_HIRED))
        handles += [key(state, *look) for state, look in _STATES.items()]
        places_m = self._draw_fleet(axes, time_s)
        texts = {
            site.name: f"{screen.name(site.label)}\n{loads[site.name]:.0%} load"
            for site in header.sites
            if site.name in loads
        }
        ground.name_places(axes, texts, np.array(places_m))
        axes.set_title(f"{screen.name(header.settings.name, 40)} at {time_s:,.0f} s", pad=4)
        screen.legend(axes, handles)

    def _draw_fleet(self, axes: Axes, time_s: float) -> list[tuple[float, float]]:
        courses = self._courses(time_s)
        places_m, ahead_m = defaultdict(list), []
        for agent in self._agent_list.agents(self._trace):
            if agent.uav is None or agent.turns_s[0] > time_s:
                continue
            course, round_id = courses.get(agent.name) or (parked(agent.uav), None)
            here_m = project(course, agent.uav.craft, time_s).position_m[:2]
            places_m[course.state].append(here_m)
            if course.target_m:
                ahead_m.append([here_m, course.target_m[:2]])
            is_hired = course.state in ("flying", "serving") and self._ground.shows_hotspots
            if is_hired and round_id and (part := self._part(round_id)):
                axes.add_artist(PathPatch(part, zorder=2, **_HIRED))
        lines = LineCollection(ahead_m, color=screen.BLUE, lw=1, linestyle=(0, (3, 2)), zorder=3)
        axes.add_collection(lines, autolim=False)
        for state, (marker, colour) in _STATES.items():
            dots(axes, places_m[state], marker, colour, 1.15 * self._ground.marker_pt, zorder=5)
        return [place_m for each in places_m.values() for place_m in each]

    def _courses(self, time_s: float) -> dict[str, tuple[Telemetry, str | None]]:
        """The course that each UAV is on, and its round."""
        if self._trace.header.rules.flight:
            histories = self._histories.of(self._trace, self._agent_list.agents(self._trace))
            return {h.log.uav: (c.telemetry, c.round) for h in histories if (c := h.at(time_s))}
        return {
            name: (body, entry.message.round)
            for name, entry in self._latest(Role.UAV, "telemetry", time_s).items()
            if isinstance(body := entry.message.body, Telemetry)
        }

    def _crowds(self, time_s: float) -> list[Walk]:
        """Each crowd that is there, and where it will be in a while."""
        walks = []
        for spread_m, stops in tracks(self._trace.header):
            times_s, *axes_m, _ = np.transpose(stops)
            if times_s[0] <= time_s <= times_s[-1]:
                now, soon = zip(
                    *(np.interp([time_s, time_s + 300], times_s, m) for m in axes_m), strict=True
                )
                walks.append((now, soon, spread_m))
        return walks

    def _latest(self, role: Role, type_: str, time_s: float) -> dict[str, Entry]:
        trace = self._trace
        seqs = lookup.latest_of_each(
            trace, self._agent_list.names(trace, role), type_, upto=trace.seq_at(time_s)
        )
        return {entry.message.sender: entry for entry in trace.entries_at(seqs)}

    def _read_part(self, round_id: str) -> Path | None:
        if found := part_of(self._trace, round_id):
            region, part = found
            return dict(enumerate(outlines(region))).get(part)
        return None
