"""The tables that describe generated traffic: `[[sites]]` with `[[crowds]]`, or `[city]`."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from skylease_orchestrator.scenario.places import with_stand_in
from skylease_orchestrator.scenario.table import (
    Amount,
    Label,
    LonLat,
    Metres,
    Positive,
    Real,
    ScenarioTable,
    Share,
    Time,
    Velocity,
    check_order,
    omitted_at,
)


class SiteKeys(ScenarioTable):
    name: Label
    """A name to show to people."""
    position_m: tuple[Metres, Metres]
    """[east, north]."""
    lonlat: LonLat | None = omitted_at(None)
    """[longitude, latitude], instead of metres."""
    background_bps: Amount = 0.0
    """Steady traffic, spread over the whole cell."""
    capacity_bps: Annotated[Positive, Field(ge=1e3)] | None = omitted_at(None)
    """Its own, instead of `station.capacity_bps`."""

    @model_validator(mode="before")
    @classmethod
    def _take_lonlat(cls, given: Any) -> Any:
        return with_stand_in(given, "position_m")


class CrowdShape(ScenarioTable):
    spread_m: Annotated[Positive, Field(ge=0.1, le=1e5)] = 80.0
    """Its clusters lie within this distance of its centre."""
    clusters: Annotated[int, Field(strict=True, ge=1, le=20)] = 3
    """How many Gaussian clusters it has."""
    records_per_s: Annotated[Positive, Field(le=1000)] = 3.0
    """How many records carry its traffic."""
    unevenness: Annotated[Positive, Field(ge=1, le=1e6)] = 3.0
    """The ratio of the largest mean record size among the clusters to the smallest."""
    size_cv: Annotated[Amount, Field(le=10)] = 1.0
    """The coefficient of variation of record sizes within a cluster."""


class CrowdKeys(CrowdShape):
    centre_m: tuple[Metres, Metres]
    """[east, north], at `start_s`. A crowd that stands still belongs to the nearest site."""
    lonlat: LonLat | None = omitted_at(None)
    """[longitude, latitude], instead of metres."""
    rate_bps: Positive
    """Its traffic."""
    start_s: Time = 0.0
    """When it gathers."""
    end_s: Time | None = None
    """When it leaves. By default, at the end of the run."""
    velocity_mps: Velocity | None = None
    """[east, north]. Each user of a moving crowd loads the cell that they are in, if any."""
    ramp_s: Time = 0.0
    """It grows for this long after `start_s`, and fades for this long before a given `end_s`."""

    @model_validator(mode="before")
    @classmethod
    def _take_lonlat(cls, given: Any) -> Any:
        return with_stand_in(given, "centre_m")

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        check_order(self.start_s, self.end_s)
        return self

    def centre_at(self, time_s: float) -> tuple[float, float]:
        (x_m, y_m), (east_mps, north_mps) = self.centre_m, self.velocity_mps or (0.0, 0.0)
        return x_m + east_mps * (time_s - self.start_s), y_m + north_mps * (time_s - self.start_s)

    def size_at(self, time_s: float) -> float:
        """The share of the crowd that is there, from 0 to 1."""
        margin_s = min(time_s - self.start_s, (self.end_s or math.inf) - time_s)
        return min(1.0, max(0.0, margin_s) / self.ramp_s) if self.ramp_s else float(margin_s >= 0)


class City(CrowdShape):
    stations: Annotated[int, Field(strict=True, ge=1, le=200_000)] = 400
    """How many stations to scatter over a square."""
    spacing_m: Annotated[Positive, Field(ge=1, le=1e5)] = 400.0
    """There is one station for each square of this side."""
    topology: str | None = None
    """A station list, or C2TM's zip or folder, to use instead of scattering them."""
    region: tuple[Real, Real, Real, Real] | None = None
    """Keeps the topology's stations within [west, south, east, north]."""
    overloaded: Share = 0.05
    """The share of stations that get a crowd, which stays to the end."""
    min_load: Annotated[Positive, Field(gt=1, le=100)] = 1.1
    """The lightest crowd, as a multiple of its station's capacity."""
    max_load: Annotated[Positive, Field(gt=1, le=100)] = 1.6
    """The heaviest."""
    stagger_s: Time = 600.0
    """Crowds gather at random times up to this."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.max_load < self.min_load:
            raise ValueError(f"max_load ({self.max_load:g}) is under min_load ({self.min_load:g})")
        if self.region and not self.topology:
            raise ValueError("region selects from a topology, and there is none")
        return self
