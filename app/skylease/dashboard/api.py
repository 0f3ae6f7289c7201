"""The questions that the page may ask of one run."""

from functools import cached_property
from typing import Any

from starlette.exceptions import HTTPException

from skylease.dashboard import overview, parameters, rounds, scene, sequence
from skylease.dashboard.activity import MOST_UAVS, fleet_timeline
from skylease.dashboard.agent_list import AgentList
from skylease.dashboard.buildings import footprints
from skylease.dashboard.courses import UavHistories
from skylease.dashboard.results import HeadlineResults
from skylease.dashboard.series import LoadSeries
from skylease.dashboard.zones import zone_outlines
from skylease_models.geometry.cells import Cells
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.explain import Story, story_of
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.names import Role

QUERIES: dict[str, type[parameters.Query]] = {
    "run": parameters.Query,
    "status": parameters.Query,
    "agents": parameters.Query,
    "scene": parameters.SceneQuery,
    "cells": parameters.BatchQuery,
    "plans": parameters.BatchQuery,
    "parts": parameters.BatchQuery,
    "buildings": parameters.Query,
    "zones": parameters.Query,
    "timeline": parameters.Query,
    "messages": parameters.MessagesQuery,
    "message": parameters.MessageQuery,
    "rounds": parameters.RoundsQuery,
    "round": parameters.RoundQuery,
    "series": parameters.SeriesQuery,
    "results": parameters.SeriesQuery,
}
"""Each method of `Api` that is a route, and its query string."""


class Api:
    def __init__(self, header: Header, plugins: Plugins) -> None:
        self._plugins, self._results = plugins, HeadlineResults(plugins)
        self._header, self._agent_list, self._series = header, AgentList(), LoadSeries()
        self._histories = UavHistories()

    def run(self, trace: Trace, _: parameters.Query) -> Any:
        return overview.describe(trace)

    def status(self, trace: Trace, _: parameters.Query) -> Any:
        return overview.status(trace) | self._agent_list.status(trace)

    def agents(self, trace: Trace, _: parameters.Query) -> Any:
        return self._agent_list.described(trace)

    def scene(self, trace: Trace, query: parameters.SceneQuery) -> Any:
        return scene.scene(trace, self._agent_list, self._histories, query.t, query.ahead)

    def cells(self, _: Trace, query: parameters.BatchQuery) -> Any:
        if max(query.ids) >= len(self._header.sites):
            raise HTTPException(404, f"This run has no site {max(query.ids)}.")
        corners = map(self._cells.polygon, query.ids)
        return [[(round(x, 1), round(y, 1)) for x, y in cell] for cell in corners]

    def plans(self, trace: Trace, query: parameters.BatchQuery) -> Any:
        return [scene.plan(trace, trace.entry(seq)) for seq in query.ids]

    def parts(self, trace: Trace, query: parameters.BatchQuery) -> Any:
        return [scene.part(trace, trace.entry(seq)) for seq in query.ids]

    def buildings(self, trace: Trace, _: parameters.Query) -> Any:
        return [footprint._asdict() for footprint in footprints(trace.header)]

    def zones(self, trace: Trace, _: parameters.Query) -> Any:
        return [zone._asdict() for zone in zone_outlines(trace.header)]

    def timeline(self, trace: Trace, _: parameters.Query) -> Any:
        uavs = [agent for agent in self._agent_list.agents(trace) if agent.uav]
        logs = [history.log for history in self._histories.of(trace, uavs[:MOST_UAVS])]
        end_s = overview.status(trace)["now_s"]
        timeline = fleet_timeline(logs, self._header.rules, end_s, trace.closed)
        return timeline._asdict() | {"uavs": len(uavs)}

    def messages(self, trace: Trace, query: parameters.MessagesQuery) -> Any:
        return sequence.page(trace, query.anchor(trace), query.types, query.round, query.agent)

    def message(self, trace: Trace, query: parameters.MessageQuery) -> Any:
        if entry := trace.entry(query.seq):
            return sequence.detail(entry)
        raise HTTPException(404, f"This run has no message {query.seq}.")

    def rounds(self, trace: Trace, query: parameters.RoundsQuery) -> Any:
        return rounds.page(trace, query.anchor(trace), query.agent, query.hired)

    def round(self, trace: Trace, query: parameters.RoundQuery) -> Any:
        if summary := rounds.summary(trace, Contracts(trace), query.round):
            return summary | {"story": self._story(trace, query.round)}
        raise HTTPException(404, f"This run has no round {query.round}.")

    def series(self, trace: Trace, query: parameters.SeriesQuery) -> Any:
        stations = self._agent_list.names(trace, Role.STATION)
        return self._series.of(trace, [s for s in stations if query.station in (None, s)])

    def results(self, trace: Trace, query: parameters.SeriesQuery) -> Any:
        return self._results.of(trace, query.station)

    def _story(self, trace: Trace, round_id: str) -> Story:
        try:
            return story_of(trace, round_id, self._plugins)
        except InputError:
            # The user's mechanism cannot be loaded here. The story then says what it lacks.
            return story_of(trace, round_id)

    @cached_property
    def _cells(self) -> Cells:
        radius_m = self._header.settings.station.cell_radius_m
        return Cells([site.position_m for site in self._header.sites], radius_m)
