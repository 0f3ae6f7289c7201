"""A scenario's `[station]` table."""

from typing import Annotated, Literal

from pydantic import Field

from skylease_orchestrator.scenario.table import (
    Amount,
    Label,
    Options,
    Positive,
    ScenarioTable,
    Span,
    omitted_at,
)


class StationKeys(ScenarioTable):
    policy: Label = "paper"
    """`paper`, `proactive`, `clairvoyant`, `parked` or `module:Class`."""
    policy_options: Options = Field({})
    """The policy's settings."""
    review_s: Annotated[Span, Field(ge=1)] = 20.0
    """The time between a policy's decisions. `paper` ignores it."""
    separation_m: Annotated[Amount, Field(le=1e4)] = 10.0
    """The least distance between the service points of a station's UAVs. `paper` ignores it."""
    capacity_bps: Positive = 300e6
    """A station is overloaded while its load is above this."""
    cell_radius_m: Annotated[Positive, Field(ge=1, le=1e5)] = 500.0
    """Where a cell is cut off."""
    max_components: Annotated[int, Field(strict=True, ge=1, le=20)] = 5
    """The largest mixture that BIC may choose."""
    start: Literal["k-means++", "paper"] = "k-means++"
    """How EM is started: `k-means++` or `paper`."""
    max_parts: Annotated[int, Field(strict=True, ge=1, le=64)] = 16
    """The most UAVs for one hotspot."""
    retry_s: Span = 15.0
    """The wait after a round that hired nobody. It doubles, up to eight times this."""
    handover: bool = False
    """Whether to learn during service and hire early, so that one UAV relieves the last."""
    headroom: Annotated[Amount, Field(le=10)] = 0.0
    """Spare capacity for bursts, as a share of each part's predicted demand. The paper has none."""
    position_error_m: Annotated[Amount, Field(le=1e4)] = omitted_at(0.0)
    """The root mean square error of the positions that a station sees."""
