"""The built-in kinds of craft, and how the keys that a user gives change them."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from skylease_models.flight.power import GRAVITY_MPS2, PowerCurve, RotaryWing

PresetName = Literal["paper", "rotary-wing", "multirotor", "small-multirotor"]

_HOVER_W_PER_KG = 110.0
_VERTICAL_MPS = 3.0
_WIND_SHARE = 0.8
# By momentum theory, the power that holds a weight up grows as this power of it.
_MASS_EXPONENT = 1.5

_PAPER = {
    "speed_mps": 5.0,
    "battery_wh": 25.0,
    "propulsion_w": 20.0,
    "hover_w": 16.0,
    "max_power_w": 20.0,
    "energy_price": 1.2,
    "recharge_s": 600.0,
}
PRESETS: Mapping[PresetName, Mapping[str, float]] = {
    "paper": _PAPER,
    # It cruises at its speed of least power. It burns about ten times the paper's energy, so its
    # battery is larger and its joule cheaper by about as much.
    "rotary-wing": _PAPER
    | {
        "speed_mps": 10.2,
        "battery_wh": 200.0,
        "hover_w": RotaryWing().power_w(0.0),
        "energy_price": 0.1,
        "mass_kg": 20 / GRAVITY_MPS2,
    },
    # Our choice, in the class of a DJI Matrice 350 that carries a radio.
    "multirotor": {
        "speed_mps": 15.0,
        "battery_wh": 550.0,
        "propulsion_w": 850.0,
        "hover_w": 900.0,
        "max_power_w": 20.0,
        "energy_price": 0.015,
        "recharge_s": 3600.0,
        "mass_kg": 8.0,
        "climb_mps": 3.0,
        "descent_mps": 3.0,
        "launch_s": 45.0,
        "launch_w": 0.0,
        "max_wind_mps": 12.0,
    },
    # A DJI Matrice 100. tools/fit_multirotor.py fits its powers, vertical speeds and launch to the
    # flights that Rodrigues et al. measured (doi 10.1184/R1/12683453, CC BY 4.0). The launch stands
    # for all that does not grow with a flight: time on the ground, speeding up and slowing down.
    "small-multirotor": {
        "speed_mps": 12.0,
        "battery_wh": 100.0,
        "propulsion_w": 481.0,
        "hover_w": 406.0,
        "max_power_w": 20.0,
        "energy_price": 0.03,
        "recharge_s": 3600.0,
        "mass_kg": 3.68,
        "climb_mps": 2.36,
        "descent_mps": 2.36,
        "launch_s": 60.0,
        "launch_w": 314.0,
        "max_wind_mps": 10.0,
    },
}


class CraftValues(NamedTuple):
    """Every figure of a craft, with its payload counted in its mass and its powers."""

    speed_mps: float
    battery_j: float
    propulsion_w: float
    hover_w: float
    max_power_w: float
    energy_price: float
    recharge_s: float
    mass_kg: float
    climb_mps: float
    descent_mps: float
    launch_s: float
    launch_w: float
    max_wind_mps: float


def craft_values(preset: PresetName, given: Mapping[str, float]) -> CraftValues:
    """A preset with some of a scenario's craft keys changed."""
    keys = {**PRESETS[preset], **given}
    speed_mps = keys["speed_mps"]
    if "propulsion_w" not in given:
        keys["propulsion_w"] = _cruise_power(preset)(speed_mps)
    keys = {
        "mass_kg": keys["hover_w"] / _HOVER_W_PER_KG,
        "climb_mps": min(_VERTICAL_MPS, speed_mps),
        "descent_mps": min(_VERTICAL_MPS, speed_mps),
        "launch_s": 0.0,
        "launch_w": 0.0,
        "max_wind_mps": _WIND_SHARE * speed_mps,
    } | keys
    growth = 1 + keys.pop("payload_kg", 0.0) / keys["mass_kg"]
    keys["mass_kg"] *= growth
    keys["hover_w"] *= growth**_MASS_EXPONENT
    keys["propulsion_w"] *= growth**_MASS_EXPONENT
    return CraftValues(battery_j=3600 * keys.pop("battery_wh"), **keys)


def _cruise_power(preset: PresetName) -> Callable[[float], float]:
    """The preset's draw in level flight, by speed."""
    keys = PRESETS[preset]
    if preset == "paper":
        return lambda _: keys["propulsion_w"]
    if preset == "rotary-wing":
        return RotaryWing().power_w
    curve = PowerCurve(keys["hover_w"], keys["propulsion_w"], keys["speed_mps"], keys["mass_kg"])
    return curve.power_w
