"""A scenario's `[fleet]` table."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from skylease_models.flight.presets import PresetName, craft_values
from skylease_orchestrator.scenario.table import (
    Amount,
    Label,
    LonLat,
    Metres,
    Options,
    Positive,
    ScenarioTable,
    Share,
    Span,
    Time,
    omitted_at,
)
from skylease_protocol.airspace import Airframe
from skylease_protocol.world import Craft

MAX_UAVS = 100_000

_Speed = Annotated[Positive, Field(ge=0.01, le=1000)]


class CraftKeys(ScenarioTable):
    preset: PresetName | None = None
    """Where the keys below get their defaults: `paper` unless given."""
    speed_mps: Annotated[Positive, Field(le=1000)] | None = None
    """Flight speed."""
    battery_wh: Positive | None = None
    """What a full battery holds."""
    propulsion_w: Amount | None = None
    """m: the draw in flight."""
    hover_w: Positive | None = None
    """p_h: the draw in service, besides the transmit power."""
    max_power_w: Positive | None = None
    """p_max: the limit on transmit power."""
    energy_price: Positive | None = None
    """α: what a joule costs the operator."""
    recharge_s: Span | None = None
    """The length of a recharge. At a depot, from empty."""
    mass_kg: Annotated[Positive, Field(ge=0.01, le=1e4)] | None = omitted_at(None)
    """Without payload."""
    payload_kg: Annotated[Amount, Field(le=1e4)] | None = omitted_at(None)
    """Both draws grow as the total mass to the power 1.5."""
    climb_mps: _Speed | None = omitted_at(None)
    """The fastest climb."""
    descent_mps: _Speed | None = omitted_at(None)
    """The fastest descent."""
    launch_s: Time | None = omitted_at(None)
    """Time on the pad before each take-off."""
    launch_w: Amount | None = omitted_at(None)
    """The draw during that time."""
    max_wind_mps: _Speed | None = omitted_at(None)
    """It never flies in a stronger wind."""

    def given(self) -> dict[str, float]:
        keys = (key for key in CraftKeys.model_fields if key != "preset")
        return {key: value for key in keys if (value := getattr(self, key)) is not None}


class KindKeys(CraftKeys):
    share: Positive = 1.0
    """This kind's weight in the fleet."""


class Fleet(CraftKeys):
    uavs: Annotated[int, Field(strict=True, ge=0, le=MAX_UAVS)] | None = None
    """How many start the run. By default, three for each station that overloads."""
    spread_m: Annotated[Amount, Field(le=1e6)] = 400.0
    """UAVs start on the ground, within this distance of a crowd."""
    positions_m: tuple[tuple[Metres, Metres], ...] = ()
    """Where the first UAVs start instead, as [east, north]."""
    lonlats: tuple[LonLat, ...] = omitted_at(())
    """The same, as [longitude, latitude]."""
    min_charge: Share = 1.0
    """Each battery starts between this share and full."""
    strategy: Label = "honest"
    """`honest`, `underbid`, `overbid`, `learner` or `module:Class`."""
    strategy_options: Options = Field({})
    """The strategy's settings."""
    strategic_share: Share = 1.0
    """The share of the fleet that uses the strategy. The rest are honest."""
    reposition: bool = False
    """Whether idle UAVs move toward recent requests."""
    reserve: Annotated[float, Field(strict=True, ge=0, lt=1)] = omitted_at(0.15)
    """The share of the battery that is left on landing at a depot."""
    kinds: tuple[KindKeys, ...] = Field((), max_length=100)

    @model_validator(mode="after")
    def _starts_are_given_once(self) -> Self:
        if self.positions_m and self.lonlats:
            raise ValueError("give positions_m or lonlats, not both")
        return self

    def crafts(self, airframes: bool = False) -> tuple[Craft, ...]:
        """One for each kind."""
        return tuple(self.craft(kind, airframes) for kind in self.kinds or (KindKeys(),))

    def craft(self, keys: CraftKeys, airframe: bool) -> Craft:
        """A kind or an operator takes the fleet's keys, unless it has a preset of its own."""
        if keys.preset:
            return _craft(keys.preset, keys.given(), airframe)
        return _craft(self.preset or "paper", self.given() | keys.given(), airframe)


def _craft(preset: PresetName, given: dict[str, float], airframe: bool) -> Craft:
    values = craft_values(preset, given)._asdict()
    of_airframe = {key: values.pop(key) for key in Airframe.model_fields}
    return Craft(**values, airframe=Airframe(**of_airframe) if airframe else None)
