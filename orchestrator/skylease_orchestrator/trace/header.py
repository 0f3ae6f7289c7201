"""What a trace says about its run, besides the messages."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AliasPath, BaseModel, Field

from skylease_orchestrator.scenario.table import Positive
from skylease_orchestrator.trace.settings import RunSettings
from skylease_protocol.airspace import Zone
from skylease_protocol.buildings import Building
from skylease_protocol.fields import OMITTED_IF_NONE
from skylease_protocol.world import Rules

FORMAT = 1
"""The version of the trace's tables and header. SQLite keeps it as `user_version`."""
APPLICATION_ID = int.from_bytes(b"SkyL")
FILE = "trace.sqlite"


class Site(NamedTuple):
    name: str
    label: str
    position_m: tuple[float, float]
    peak_bps: float


class Header(BaseModel, frozen=True):
    run: str
    runner: Literal["live", "simulate"]
    """What kept the time. A lockstep run has the simulator's scheduler."""
    lockstep: bool = False
    """Whether the simulated agents were processes on a bus."""
    skylease: str
    """The version that made the run."""
    scenario: dict[str, Any]
    """With every default filled in. It is only data: the classes that it names are not loaded."""
    settings: RunSettings = Field(validation_alias=AliasPath("scenario"), exclude=True, repr=False)
    """A typed view of `scenario`, through which single keys are read. It is not stored."""
    seed: int
    rules: Rules
    duration_s: float | None
    """None in a run that lasts until it is stopped."""
    sites: tuple[Site, ...]
    """Every station, with an agent or not: those that overload, then the rest, busiest first."""
    origin: tuple[float, float] | None
    """The longitude and latitude from which metres are measured, if the run is on the map."""
    start: str | None
    """The time in the data at which the run begins. None if the traffic is generated."""
    notes: tuple[str, ...]
    versions: dict[str, str] = Field(default_factory=dict)
    """Python, the processor and each library on which the bytes of a seeded run depend."""
    traffic: str | None = Field(None, repr=False)
    """The traffic of every cell that has any, as `sources.pack` gives it."""
    buildings: tuple[Building, ...] | None = None
    """Those around the stations, in a run that has any."""
    zones: Annotated[tuple[Zone, ...] | None, OMITTED_IF_NONE] = None
    """The closed zones of a run with depots, as their file draws them, with no margin."""
    capacities_bps: Annotated[dict[str, Positive] | None, OMITTED_IF_NONE] = None
    """By station, the capacities that differ from the scenario's `station.capacity_bps`."""
    cells_on_wheels: Annotated[dict[str, tuple[str, ...]] | None, OMITTED_IF_NONE] = None
    """The stations that are cells on wheels, each with those from whose cells it takes traffic."""
    routine_notes: Annotated[tuple[str, ...] | None, OMITTED_IF_NONE] = None
    """Those of `notes` that only say how a file was read."""

    def capacity_bps(self, station: str) -> float:
        return (self.capacities_bps or {}).get(station, self.settings.station.capacity_bps)

    @property
    def is_costed(self) -> bool:
        """Whether the run has a cost: with depots, a cell on wheels to choose, or any price."""
        settings = self.settings
        return bool(self.rules.flight or settings.cells_on_wheels or settings.costs.has_prices)

    def divided(self) -> list[str]:
        """The stations from whose cells a cell on wheels takes traffic."""
        return sorted({name for names in (self.cells_on_wheels or {}).values() for name in names})

    def sites_with_traffic(self) -> list[Site]:
        """A piece of a divided cell may have a few records, though its nominal load is 0."""
        wheels = self.cells_on_wheels or {}
        pieces = {*self.divided(), *filter(wheels.get, wheels)}
        return [site for site in self.sites if site.peak_bps or site.name in pieces]

    def busy_sites(self) -> list[Site]:
        """Those whose load passes their capacity at some time."""
        return [site for site in self.sites if site.peak_bps > self.capacity_bps(site.name)]
