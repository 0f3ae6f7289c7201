"""What the figures and the pages tell of a run, each read from its trace once."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skylease.dashboard.activity import MOST_UAVS, FleetTimeline, fleet_timeline
from skylease.results.clock import clock_of
from skylease_models.base.arrays import Floats
from skylease_orchestrator.analysis.contracts import ContractRow, Contracts
from skylease_orchestrator.analysis.flights import FlightLog, flight_logs
from skylease_orchestrator.analysis.summary import Summary, summarize
from skylease_orchestrator.analysis.throughput import Accounts, accounts_of
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.hiring import Unmet


class Rates(NamedTuple):
    """The accounts of each minute, in bits a second."""

    edges_s: Floats
    offered: Floats
    excess: Floats
    unserved: Floats
    """NaN where the accounts could not tell."""


class RunFacts:
    """`until_s` tells how far a paused simulation has got, perhaps past its last message."""

    def __init__(
        self, trace: Trace, plugins: Plugins | None = None, until_s: float | None = None
    ) -> None:
        self._until_s = until_s
        self.trace, self.plugins, self.header = trace, plugins, trace.header
        self.clock = clock_of(self.header)
        self._labels = {site.name: site.label for site in self.header.sites}

    @cached_property
    def accounts(self) -> Accounts:
        return accounts_of(self.trace, self.plugins, self._until_s)

    @cached_property
    def contracts(self) -> list[ContractRow]:
        return list(Contracts(self.trace))

    @cached_property
    def summary(self) -> Summary:
        return summarize(self.trace, self.contracts, accounts=self.accounts)

    @cached_property
    def logs(self) -> list[FlightLog]:
        return flight_logs(self.trace)

    @cached_property
    def fleet(self) -> FleetTimeline:
        logs = self.logs[:MOST_UAVS]
        return fleet_timeline(logs, self.header.rules, self.end_s, self.trace.closed)

    @cached_property
    def contracts_of(self) -> defaultdict[str, list[ContractRow]]:
        found = defaultdict(list)
        for contract in sorted(self.contracts, key=lambda contract: contract.start_s):
            found[contract.station].append(contract)
        return found

    @cached_property
    def unmet(self) -> defaultdict[str, list[float]]:
        """When each station's rounds hired nobody."""
        found = defaultdict(list)
        for entry, _ in self.trace.bodies(Unmet):
            found[entry.message.sender].append(entry.time_s)
        return found

    @cached_property
    def busiest(self) -> list[str]:
        """The stations that were overloaded or hired a UAV, by their excess."""
        excess = {name: each.excess_bits.sum() for name, each in self.accounts.stations.items()}
        names = [name for name, bits in excess.items() if bits or self.contracts_of[name]]
        return sorted(names, key=lambda name: -excess[name])

    @property
    def end_s(self) -> float:
        return float(self.accounts.edges_s[-1])

    def label(self, station: str) -> str:
        return site_label(station, self._labels.get(station, ""))

    def relief(self, station: str) -> float | None:
        account = self.accounts.stations[station]
        return replace(self.accounts, stations={station: account}).relief_by_uavs

    def rates(self, station: str | None = None) -> Rates:
        """Of one station, or summed over all."""
        accounts, columns = self.accounts, ("offered_bits", "excess_bits", "unserved_bits")
        bits = [
            getattr(accounts.stations[station], column) if station else accounts.by_minute(column)
            for column in columns
        ]
        return Rates(accounts.edges_s, *(each / np.diff(accounts.edges_s) for each in bits))


def site_label(station: str, label: str) -> str:
    """Its site's name. Sites that only have a number go by the station's."""
    return station if not label or station == f"station-{label}" else label
