"""The true traffic of every cell in a run.

A station with an agent was told its traffic in its `welcome`. The header has the others'. In a
trace of the first release it does not, and they are made again from the scenario if they can be.
"""

import json
from collections.abc import Callable, Mapping
from functools import lru_cache
from math import isclose
from pathlib import Path

from skylease_agents.wire.traffic import source_of
from skylease_models.traffic.records import Records
from skylease_models.traffic.repeating import RepeatingTraffic
from skylease_models.traffic.source import Source, Traffic
from skylease_orchestrator.analysis.throughput.service_intervals import ServiceInterval
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.sources import is_summed, undivided, unpack
from skylease_orchestrator.units import count, rate
from skylease_orchestrator.world.wheels import SiteLayout
from skylease_orchestrator.world.world import layout_of
from skylease_protocol.messages.session import Welcome
from skylease_protocol.world import StationSetup

# Each keeps up to two hours of records.
_CELLS_KEPT = 32


class OfferedCell(RepeatingTraffic):
    """A cell's traffic, and what its station can carry of it."""

    def __init__(self, source: Source, capacity_bps: float, period_s: float | None) -> None:
        super().__init__(source, period_s)
        self.capacity_bps = capacity_bps


class CellTraffic:
    """Each station's cell, which `build` makes when it is needed."""

    def __init__(self, build: Callable[[str], OfferedCell], kept: int = _CELLS_KEPT) -> None:
        self._cell = lru_cache(kept)(build)

    def __getitem__(self, station: str) -> OfferedCell:
        return self._cell(station)

    def users(self, interval: ServiceInterval, start_s: float, end_s: float) -> Records:
        """The records of the part that a UAV serves."""
        records = self[interval.station].records(start_s, end_s)
        return records[interval.region.part_at(records.xy_m) == interval.part]


class OfferedTraffic(CellTraffic):
    def __init__(self, trace: Trace, welcomes: Mapping[str, Welcome]) -> None:
        self._header = header = trace.header
        self._setups = {name: each.station for name, each in welcomes.items() if each.station}
        with_traffic = header.sites_with_traffic()
        divided = header.divided()
        lacks_sources = divided or any(site.name not in self._setups for site in with_traffic)
        self._stored: Mapping[str, Source] = {}
        if lacks_sources and header.traffic:
            try:
                self._stored = unpack(header.traffic)
            except ValueError:
                raise InputError(f"{trace.path}: damaged header: traffic") from None
        elif lacks_sources:
            self._stored = _regenerated(header, self._setups)
        known = self._setups.keys() | self._stored.keys()
        self.known = [site.name for site in with_traffic if site.name in known]
        """The stations that have traffic, busiest first."""
        unknown = [site for site in with_traffic if site.name not in known]
        self.unknown = [site.name for site in unknown]
        agentless = set(self.known) - self._setups.keys()
        self.summed = {name for name in agentless if is_summed(self._stored[name])}
        """The stations of which the trace has only each minute's sum, and so no users."""
        self.notes = []
        if self.summed:
            self.notes.append(
                f"The users of {count(len(self.summed), 'station')} with no agent are left out of "
                "satisfied_share and of users' rates, because the trace has only the sums of "
                "their records. Their traffic counts in everything else."
            )
        if unknown:
            self.notes.append(
                f"The accounts leave out {count(len(unknown), 'station')} with no agent, whose "
                "traffic is not in this trace, and whose data files are gone or have changed. "
                "The highest load among them was "
                f"{rate(max(site.peak_bps for site in unknown))}. So more bits were offered than "
                "are counted, and any excess at those stations is missing from relief."
            )
        self.knows_undivided = all(undivided(name) in self._stored for name in divided)
        if not self.knows_undivided:
            self.notes.append(
                "Relief leaves out the cells on wheels, because the traffic without them is not "
                "in this trace, and its data files are gone or have changed."
            )
        super().__init__(self._build_cell)

    def undivided(self, station: str) -> OfferedCell:
        """A station's cell, were there no cell on wheels."""
        return self._stored_cell(station, self._stored[undivided(station)])

    def _build_cell(self, station: str) -> OfferedCell:
        if setup := self._setups.get(station):
            return OfferedCell(source_of(setup), setup.capacity_bps, setup.period_s)
        return self._stored_cell(station, self._stored[station])

    def _stored_cell(self, station: str, source: Source) -> OfferedCell:
        header = self._header
        period_s = header.settings.duration_s if header.duration_s is None else None
        return OfferedCell(source, header.capacity_bps(station), period_s)


def _regenerated(header: Header, setups: Mapping[str, StationSetup]) -> dict[str, Source]:
    """Every cell's traffic, if the scenario's files are there and still agree with the trace."""
    sites = header.sites_with_traffic()
    try:
        layout = _layout_of(json.dumps(header.scenario))
        index = {site.name: int(site.name.rpartition("-")[2]) - 1 for site in sites}
        sources = {name: layout.source(i) for name, i in index.items()}
        sources |= {undivided(name): layout.fixed.source(index[name]) for name in header.divided()}
    except (InputError, OSError, ValueError, LookupError):
        return {}
    same_peaks = all(isclose(Traffic(sources[s.name]).peak_bps, s.peak_bps) for s in sites)
    same_cells = all(sources[name] == source_of(setups[name]) for name in sources.keys() & setups)
    return sources if same_peaks and same_cells else {}


@lru_cache(maxsize=1)
def _layout_of(scenario_json: str) -> SiteLayout:
    """Cached, since a dashboard asks again and again, and a table may take seconds to read."""
    scenario = Scenario.model_validate(json.loads(scenario_json))
    keys = dict(scenario.data or scenario.city or ())
    for path in (Path(value) for value in keys.values() if isinstance(value, str)):
        if path.is_fifo() or path.is_char_device():
            raise InputError(f"{path} cannot be read a second time")
    return layout_of(scenario)
