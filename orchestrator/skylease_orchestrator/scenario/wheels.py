"""The `[[cells_on_wheels]]` of a scenario: sites that are hired by the day."""

from typing import Annotated

from pydantic import Field

from skylease_orchestrator.scenario.places import PlaceKeys
from skylease_orchestrator.scenario.table import Amount, Positive


class CellOnWheelsKeys(PlaceKeys):
    capacity_bps: Annotated[Positive, Field(ge=1e3)] | None = None
    """By default `station.capacity_bps`."""
    cost_per_day: Amount = 0.0
    """A day that is begun counts whole."""
    enabled: Annotated[bool, Field(strict=True)] = True
    """If false, it is left out and costs nothing."""
