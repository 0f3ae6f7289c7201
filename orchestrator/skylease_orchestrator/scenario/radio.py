"""A scenario's `[radio]` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from skylease_orchestrator.scenario.table import (
    Amount,
    Label,
    Options,
    Positive,
    Real,
    ScenarioTable,
    omitted_at,
)

_PRESETS: dict[str, dict[str, Any]] = {
    "nr": {
        "carrier_hz": 3.5e9,
        "bandwidth_hz": 100e6,
        "rate": "nr",
        "noise_figure_db": 9.0,
        "antenna": "array",
        "interference": True,
    }
}


class RadioKeys(ScenarioTable):
    preset: Literal["paper", "nr"] = "paper"
    """Where the other keys get their defaults: `paper` or `nr`."""
    environment: Literal["paper", "suburban", "urban", "dense-urban", "high-rise"] = "paper"
    """`paper`, `suburban`, `urban`, `dense-urban` or `high-rise`."""
    carrier_hz: Annotated[Positive, Field(ge=1e6, le=1e12)] = 2e9
    """The carrier frequency."""
    bandwidth_hz: Annotated[Positive, Field(ge=1e3, le=1e11)] = 20e6
    """w: each UAV's bandwidth."""
    noise_dbm_hz: Annotated[Real, Field(ge=-250, le=-50)] = -174.0
    """The noise density."""
    antenna_gain: Annotated[Positive, Field(ge=1e-3, le=1e6)] = 1.0
    """A ratio, not in dB."""
    min_altitude_m: Annotated[Positive, Field(ge=1, le=1e5)] = 30.0
    """The lowest service point."""
    max_altitude_m: Annotated[Positive, Field(ge=1, le=1e5)] = 120.0
    """The highest."""
    shadowing: bool | Literal["al-hourani"] = False
    """`true` or `"al-hourani"` averages rates over the spread of the excess loss."""
    rate: Literal["shannon", "nr"] = "shannon"
    """`shannon` or `nr`."""
    noise_figure_db: Annotated[Amount, Field(le=50)] = 0.0
    """What a user's receiver adds to the noise."""
    antenna: Literal["isotropic", "downward", "array"] = "isotropic"
    """`isotropic`, `downward` or `array`."""
    array_size: Annotated[int, Field(strict=True, ge=1, le=32)] = 8
    """The elements along each side."""
    interference: bool = False
    """Whether UAVs on one carrier interfere."""
    carriers: Annotated[int, Field(strict=True, ge=1, le=64)] = 1
    """Each has the full bandwidth."""
    buildings: Annotated[str, Field(min_length=1)] | None = None
    """A GeoJSON file of footprints."""
    building_height_m: Annotated[Positive, Field(ge=1, le=1000)] = 15.0
    """For those with no height or levels."""
    wall_loss: bool = omitted_at(False)
    """Whether walls weaken the links of users indoors."""
    model: Label | None = None
    """Your own path gains, as `module:Class`."""
    model_options: Options = Field({})
    """Its settings."""
    blind: bool = False
    """Whether stations plan by the paper's line of sight, despite `buildings` or `model`."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in_the_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return _PRESETS.get(str(given.get("preset")), {}) | given

    @field_validator("shadowing", mode="wrap")
    @classmethod
    def _name_every_choice(cls, given: Any, read: ValidatorFunctionWrapHandler) -> Any:
        try:
            return read(given)
        except ValidationError:
            raise ValueError(f"should be true, false or 'al-hourani', not {given!r:.60}") from None

    @model_validator(mode="after")
    def _altitudes_in_order(self) -> Self:
        if self.max_altitude_m < self.min_altitude_m:
            raise ValueError("max_altitude_m is under min_altitude_m")
        return self

    @model_validator(mode="after")
    def _wall_loss_has_walls(self) -> Self:
        if self.wall_loss and not self.buildings:
            raise ValueError("wall_loss needs buildings, which tell who is indoors")
        return self

    @model_validator(mode="after")
    def _model_goes_with_its_keys(self) -> Self:
        if self.model_options and not self.model:
            raise ValueError("model_options go with a model")
        if self.shadowing and self.model:
            raise ValueError("shadowing does not go with a model, which gives the gains itself")
        return self
