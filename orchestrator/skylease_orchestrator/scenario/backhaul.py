"""A scenario's `[backhaul]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from skylease_orchestrator.scenario.table import Amount, Positive, Real, ScenarioTable


class BackhaulKeys(ScenarioTable):
    kind: Literal["none", "fixed", "donor"] = "none"
    """`none`, `fixed` or `donor`."""
    capacity_bps: Annotated[Positive, Field(ge=1e3)] | None = None
    """The most that one UAV carries. `fixed` needs it."""
    blind: bool = False
    """Whether stations ignore the backhaul."""
    carrier_hz: Annotated[Positive, Field(ge=1e6, le=1e12)] = 3.5e9
    """The donor's frequency."""
    bandwidth_hz: Annotated[Positive, Field(ge=1e3, le=1e11)] = 100e6
    """Each mast's bandwidth."""
    power_w: Annotated[Positive, Field(ge=1e-6, le=1e4)] = 40.0
    """Its transmit power."""
    gain_db: Annotated[Real, Field(ge=-30, le=60)] = 15.0
    """Its main lobe's gain."""
    downtilt_deg: Annotated[Real, Field(ge=-90, le=90)] | None = None
    """That lobe's tilt. By default, a dedicated antenna follows the UAV."""
    noise_figure_db: Annotated[Amount, Field(le=50)] = 9.0
    """Of the UAV's receiver."""

    @model_validator(mode="after")
    def _fixed_has_a_capacity(self) -> Self:
        if self.kind == "fixed" and self.capacity_bps is None:
            raise ValueError("kind = 'fixed' needs capacity_bps")
        return self
