"""A scenario's `[fleet]` table."""

from typing import Annotated, Literal

from pydantic import Field

from skylease_models.flight.power import RotaryWing
from skylease_orchestrator.scenario.table import (
    Amount,
    Label,
    Metres,
    Options,
    Positive,
    ScenarioTable,
    Share,
    Span,
)
from skylease_protocol.world import Craft

MAX_UAVS = 100_000

_PAPER = {
    "speed_mps": 5.0,
    "battery_wh": 25.0,
    "propulsion_w": 20.0,
    "hover_w": 16.0,
    "max_power_w": 20.0,
    "energy_price": 1.2,
    "recharge_s": 600.0,
}
# It cruises at its speed of least power. It burns about ten times the paper's energy, so its
# battery is larger and its joule cheaper by about as much.
_ROTARY_WING = {"speed_mps": 10.2, "battery_wh": 200.0, "energy_price": 0.1}


class CraftKeys(ScenarioTable):
    preset: Literal["paper", "rotary-wing"] | None = None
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
    """The length of a recharge."""

    def given(self) -> dict[str, float]:
        return {key: value for key in _PAPER if (value := getattr(self, key)) is not None}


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
    kinds: tuple[KindKeys, ...] = Field((), max_length=100)

    def crafts(self) -> tuple[Craft, ...]:
        """One for each kind. A kind takes the fleet's keys, unless it has a preset of its own."""
        return tuple(
            _craft(kind.preset, kind.given())
            if kind.preset
            else _craft(self.preset, self.given() | kind.given())
            for kind in self.kinds or (KindKeys(),)
        )


def _craft(preset: str | None, given: dict[str, float]) -> Craft:
    keys = _PAPER | given
    if preset == "rotary-wing":
        power_w = RotaryWing().power_w
        speed_mps = (_ROTARY_WING | given)["speed_mps"]
        draws = {"hover_w": power_w(0.0), "propulsion_w": power_w(speed_mps)}
        keys = _PAPER | _ROTARY_WING | draws | given
    return Craft(battery_j=3600 * keys.pop("battery_wh"), **keys)
