"""From a scenario to what each agent is told, and to the header of the trace."""

from dataclasses import asdict
from functools import cached_property
from importlib.metadata import version
from typing import TYPE_CHECKING, Literal

from skylease_models.environments import ENVIRONMENTS
from skylease_models.traffic import Source
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.trace.header import Header, Site
from skylease_orchestrator.world import generated
from skylease_orchestrator.world.fleet import Hangar
from skylease_protocol.names import Owner, Role, role_of
from skylease_protocol.world import Outage, StationSetup, UavSetup

if TYPE_CHECKING:
    from skylease_orchestrator.data.dataset import Dataset

UAVS_FOR_EACH_OVERLOAD = 3


class World:
    def __init__(self, scenario: Scenario, *, live: bool = False, forever: bool = False) -> None:
        self.scenario, self.forever = scenario, forever
        self._runner: Literal["live", "simulate"] = "live" if live else "simulate"
        self.rules = scenario.rules(scenario.speed if live else 0.0)
        self._layout = _layout(scenario)
        self._peaks_bps: list[float] = self._layout.peak_bps.tolist()
        by_load = sorted(range(len(self._peaks_bps)), key=lambda i: -self._peaks_bps[i])
        self.stations = {Owner(Role.STATION).name(i + 1): i for i in by_load}
        """Every station's name and index, busiest first."""
        capacity_bps = scenario.station.capacity_bps
        self.busy = [name for name, i in self.stations.items() if self._peaks_bps[i] > capacity_bps]
        """The stations that overload. The others have nothing to do, and need no agent."""
        uavs = scenario.fleet.uavs
        self.uavs = UAVS_FOR_EACH_OVERLOAD * len(self.busy) if uavs is None else uavs
        self._check_faults()

    def station_setup(self, name: str) -> StationSetup:
        scenario, index = self.scenario, self.stations[name]
        environment = asdict(ENVIRONMENTS[scenario.radio.environment])
        setup = scenario.station.model_dump(exclude={"cell_radius_m"}) | {
            "position_m": self._layout.positions_m[index].tolist(),
            "source": self._layout.source(index),
            "period_s": scenario.length_s if self.forever else None,
            "radio": scenario.radio.model_dump() | {"environment": environment},
            "predictor": scenario.predictor,
        }
        return StationSetup.model_validate(setup, strict=False, from_attributes=True)

    def label(self, station: str) -> str:
        return self._layout.ids[self.stations[station]][:200]

    def uav_setup(self, index: int) -> UavSetup:
        return self._hangar.setup(index)

    def outages(self, name: str) -> tuple[Outage, ...]:
        return tuple(
            Outage(kind=outage.kind, start_s=outage.start_s, end_s=outage.end_s)
            for outage in self.scenario.faults.outages
            if outage.agent == name
        )

    def header(self, run: str) -> Header:
        scenario, positions_m = self.scenario, self._layout.positions_m.tolist()
        sites = (
            Site(name, self.label(name), tuple(positions_m[i]), self._peaks_bps[i])
            for name, i in self.stations.items()
        )
        resolved = scenario.model_dump(mode="json")
        resolved["duration_s"], resolved["fleet"]["uavs"] = scenario.length_s, self.uavs
        return Header(
            run=run,
            runner=self._runner,
            skylease=version("skylease"),
            scenario=resolved,
            seed=scenario.seed,
            rules=self.rules,
            duration_s=None if self.forever else scenario.length_s,
            sites=tuple(sites),
            origin=self._layout.origin,
            start=self._layout.start,
            notes=tuple(self.notes),
        )

    @cached_property
    def notes(self) -> list[str]:
        """What a user should know before the run."""
        scenario, notes = self.scenario, list(self._layout.notes)
        if not self.busy:
            notes.append(
                f"No station overloads: the highest load is {max(self._peaks_bps):.3g} b/s, "
                f"and station.capacity_bps is {scenario.station.capacity_bps:.3g}."
            )
        uavs = {name for _, name in self._struck() if role_of(name) is Role.UAV}
        if absent := sorted(uavs - {Owner(Role.UAV).name(i + 1) for i in range(self.uavs)}):
            notes.append(
                f"The faults name {', '.join(absent)}, and fleet.uavs is {self.uavs}. "
                "They do nothing to a UAV that never joins."
            )
        obstacle = Plugins.of(scenario).mechanism(scenario.mechanism)(self.rules).obstacle()
        return [*notes, obstacle] if obstacle else notes

    @cached_property
    def _hangar(self) -> Hangar:
        indices = [self.stations[name] for name in self.busy]
        crowds = [(_centre_m(self._layout.source(i)), self._peaks_bps[i]) for i in indices]
        anywhere = [(complex(*self._layout.positions_m[0]), 1.0)]
        return Hangar(self.scenario.fleet, self.uavs, self.scenario.seed, crowds or anywhere)

    def _struck(self) -> list[tuple[str, str]]:
        """Each agent that a fault names, after the key that names it."""
        faults = self.scenario.faults
        named = [("outages", outage.agent) for outage in faults.outages]
        return named + [("partitions", name) for each in faults.partitions for name in each.agents]

    def _check_faults(self) -> None:
        for key, name in self._struck():
            if role_of(name) is Role.STATION and name not in self.stations:
                last = f"station-{len(self.stations)}"
                raise InputError(f"faults.{key}: there is no {name}; the last is {last}")


def _layout(scenario: Scenario) -> "Dataset | generated.Generated":
    if scenario.data:
        from skylease_orchestrator.data.dataset import load_dataset  # It brings in pandas.

        radius_m = scenario.station.cell_radius_m
        return load_dataset(scenario.data, cell_radius_m=radius_m, seed=scenario.seed)
    return generated.city(scenario, scenario.city) if scenario.city else generated.listed(scenario)


def _centre_m(source: Source) -> complex:
    """Where a cell's traffic is, on the whole."""
    if seen := source.observed:
        spots = list(zip(map(complex, seen.x_m, seen.y_m), seen.bits, strict=True))
    else:
        spots = [
            (complex(*cluster.centre_m), cluster.share * max(s.rate_bps for s in crowd.steps))
            for crowd in source.crowds
            for cluster in crowd.clusters
        ]
    return sum(spot * weight for spot, weight in spots) / sum(weight for _, weight in spots)
