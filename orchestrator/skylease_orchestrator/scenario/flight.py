"""The tables of a run with depots: `[[depots]]`, `[airspace]`, `[weather]` and `[costs]`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from skylease_orchestrator.scenario.places import PlaceKeys
from skylease_orchestrator.scenario.table import (
    Amount,
    Label,
    Positive,
    ScenarioTable,
    Time,
    Velocity,
)

_Count = Annotated[int, Field(strict=True, ge=0, le=100_000)]
_Path = Annotated[str, Field(min_length=1)]


class DepotKeys(PlaceKeys):
    chargers: _Count
    """Each fills one battery at a time."""
    spare_batteries: _Count = 0
    """They start full, and need a charger too."""
    swap_s: Time = 120.0
    """How long a swap takes."""


class AirspaceKeys(ScenarioTable):
    ceiling_m: Annotated[Positive, Field(ge=1, le=1e5)] = 120.0
    """The highest flight or service point."""
    separation_m: Annotated[Amount, Field(le=1000)] = 10.0
    """Between any two UAVs in the air."""
    zones: _Path | None = None
    """An ED-318, ED-269 or GeoJSON file."""
    authorised: tuple[Label, ...] = ()
    """Identifiers of zones that may be entered."""


class WeatherKeys(ScenarioTable):
    wind_mps: Velocity | None = None
    """The air's velocity, [east, north], at every height."""
    file: _Path | None = None
    """A table of wind over time, instead."""

    @model_validator(mode="after")
    def _has_one_wind(self) -> Self:
        if self.wind_mps and self.file:
            raise ValueError("give wind_mps or file, not both")
        return self


class CostKeys(ScenarioTable):
    currency: Label | None = None
    """The name of the money."""
    per_uav_day: Amount = 0.0
    """A day that is begun counts whole."""
    per_flight_hour: Amount = 0.0
    """Besides energy. Bids cover it."""
    per_charger_day: Amount = 0.0
    """For each charger."""
    per_battery_day: Amount = 0.0
    """For each spare."""
