"""The questions that the page may ask of one run."""

from functools import cached_property
from typing import Any

from starlette.exceptions import HTTPException

from skylease.dashboard import overview, queries, rounds, scene, sequence
from skylease.dashboard.buildings import footprints
from skylease.dashboard.results import Results
from skylease.dashboard.roster import Roster
from skylease.dashboard.series import Series
from skylease_models.cells import Cells
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.contracts import Contracts
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.story import Story, story_of
from skylease_protocol.names import Role

QUERIES: dict[str, type[queries.Query]] = {
    "run": queries.Query,
    "status": queries.Query,
    "agents": queries.Query,
    "scene": queries.Scene,
    "cells": queries.Batch,
    "plans": queries.Batch,
    "parts": queries.Batch,
    "buildings": queries.Query,
    "messages": queries.Messages,
    "message": queries.Message,
    "rounds": queries.Rounds,
    "round": queries.Round,
    "series": queries.Series,
    "results": queries.Series,
}
"""Each method of `Api` that is a route, and its query string."""


class Api:
    def __init__(self, header: Header, plugins: Plugins) -> None:
        self._plugins, self._results = plugins, Results(plugins)
        self._header, self._roster, self._series = header, Roster(), Series()

    def run(self, trace: Trace, _: queries.Query) -> Any:
        return overview.describe(trace)

    def status(self, trace: Trace, _: queries.Query) -> Any:
        return overview.status(trace) | self._roster.status(trace)

    def agents(self, trace: Trace, _: queries.Query) -> Any:
        return self._roster.described(trace)

    def scene(self, trace: Trace, query: queries.Scene) -> Any:
        return scene.scene(trace, self._roster, query.t, query.ahead)

    def cells(self, _: Trace, query: queries.Batch) -> Any:
        if max(query.ids) >= len(self._header.sites):
            raise HTTPException(404, f"This run has no site {max(query.ids)}.")
        corners = map(self._cells.polygon, query.ids)
        return [[(round(x, 1), round(y, 1)) for x, y in cell] for cell in corners]

    def plans(self, trace: Trace, query: queries.Batch) -> Any:
        return [scene.plan(trace.entry(seq)) for seq in query.ids]

    def parts(self, trace: Trace, query: queries.Batch) -> Any:
        return [scene.part(trace, trace.entry(seq)) for seq in query.ids]

    def buildings(self, trace: Trace, _: queries.Query) -> Any:
        return [footprint._asdict() for footprint in footprints(trace.header)]

    def messages(self, trace: Trace, query: queries.Messages) -> Any:
        return sequence.page(trace, query.anchor(trace), query.types, query.round, query.agent)

    def message(self, trace: Trace, query: queries.Message) -> Any:
        if entry := trace.entry(query.seq):
            return sequence.detail(entry)
        raise HTTPException(404, f"This run has no message {query.seq}.")

    def rounds(self, trace: Trace, query: queries.Rounds) -> Any:
        return rounds.page(trace, query.anchor(trace), query.agent, query.hired)

    def round(self, trace: Trace, query: queries.Round) -> Any:
        if summary := rounds.summary(trace, Contracts(trace), query.round):
            return summary | {"story": self._story(trace, query.round)}
        raise HTTPException(404, f"This run has no round {query.round}.")

    def series(self, trace: Trace, query: queries.Series) -> Any:
        stations = self._roster.names(trace, Role.STATION)
        return self._series.of(trace, [s for s in stations if query.station in (None, s)])

    def results(self, trace: Trace, query: queries.Series) -> Any:
        return self._results.of(trace, query.station)

    def _story(self, trace: Trace, round_id: str) -> Story:
        try:
            return story_of(trace, round_id, self._plugins)
        except InputError:
            # The user's mechanism cannot be loaded here. The story then says what it lacks.
            return story_of(trace, round_id)

    @cached_property
    def _cells(self) -> Cells:
        radius_m = self._header.scenario["station"]["cell_radius_m"]
        return Cells([site.position_m for site in self._header.sites], radius_m)
