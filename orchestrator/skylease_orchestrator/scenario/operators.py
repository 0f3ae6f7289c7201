"""A scenario's `[[operators]]`."""

from typing import Annotated

from pydantic import Field, field_validator

from skylease_orchestrator.scenario.fleet import MAX_UAVS, CraftKeys
from skylease_orchestrator.scenario.table import Amount, Label, Options
from skylease_protocol.names import owner_of


class OperatorKeys(CraftKeys):
    name: Label
    """Its name in results."""
    uavs: Annotated[int, Field(strict=True, ge=0, le=MAX_UAVS)]
    """How many it owns."""
    depot: Label | None = None
    """The name of their depot. By default they are dealt to all."""
    strategy: Label = "honest"
    """`honest`, `withhold` or `module:Class`."""
    strategy_options: Options = Field({})
    """The strategy's settings."""
    per_flight_hour: Amount | None = None
    """In place of `costs.per_flight_hour`."""

    @field_validator("name")
    @classmethod
    def _is_not_an_agent(cls, name: str) -> str:
        if owner_of(name):
            raise ValueError(f"{name!r} is a name for an agent; choose another")
        return name
