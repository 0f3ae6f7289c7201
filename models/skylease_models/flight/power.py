"""The power that a craft draws: the paper's two constants, or a rotary wing's curve."""

from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple


class ConstantPower(NamedTuple):
    """The paper's model: m in flight, p_h and the transmit power in service, and 0 at rest."""

    propulsion_w: float
    hover_w: float

    def serving_w(self, transmit_w: float) -> float:
        return transmit_w + self.hover_w

    def energy_j(
        self, flight_s: float = 0.0, serving_s: float = 0.0, transmit_w: float = 0.0
    ) -> float:
        """The energy of some time in flight, and some time in service at a transmit power."""
        return self.serving_w(transmit_w) * serving_s + self.propulsion_w * flight_s


@dataclass(frozen=True, slots=True)
class RotaryWing:
    """Zeng, Xu and Zhang's model. The defaults describe a craft that weighs 20 N."""

    blade_w: float = 79.86
    induced_w: float = 88.63
    tip_speed_mps: float = 120.0
    induced_speed_mps: float = 4.03
    drag_ratio: float = 0.6
    air_density_kg_m3: float = 1.225
    solidity: float = 0.05
    disc_m2: float = 0.503

    def power_w(self, speed_mps: float) -> float:
        """P(v): blade profile, induced and parasite power. P(0) is the hover power."""
        blade = self.blade_w * (1 + 3 * (speed_mps / self.tip_speed_mps) ** 2)
        ratio = (speed_mps / self.induced_speed_mps) ** 2 / 2
        induced = self.induced_w * sqrt(sqrt(1 + ratio**2) - ratio)
        drag = self.drag_ratio * self.air_density_kg_m3 * self.solidity * self.disc_m2
        return blade + induced + drag * speed_mps**3 / 2


GRAVITY_MPS2 = 9.81
CLIMB_EFFICIENCY = 0.7
"""The share of a climb's added power that becomes height."""

# Motor losses and avionics do not fall with speed, so only this share of the hover power follows
# Zeng's curve. With all of it, a hover in a 10 m/s wind would be a quarter cheaper than in calm.
_AERODYNAMIC_SHARE = 1 / 3
_ZENG = RotaryWing()
_ZENG_HOVER_W = _ZENG.power_w(0.0)
_ZENG_THRIFTIEST_MPS = min((tenths / 10 for tenths in range(300)), key=_ZENG.power_w)


class PowerCurve(NamedTuple):
    """A multirotor's draw: `hover_w` in still air, and `cruise_w` at an airspeed of `cruise_mps`.

    Between them it dips as Zeng's curve does, and a term in v³ for drag makes up the difference.
    """

    hover_w: float
    cruise_w: float
    cruise_mps: float
    mass_kg: float

    def power_w(self, airspeed_mps: float, climb_mps: float = 0.0) -> float:
        """A descent costs at least the hover power, and never earns a credit."""
        drag_w = self.cruise_w - self._dipped_w(self.cruise_mps)
        level_w = self._dipped_w(airspeed_mps) + drag_w * (airspeed_mps / self.cruise_mps) ** 3
        if climb_mps < 0:
            return max(level_w, self.hover_w)
        return level_w + self.mass_kg * GRAVITY_MPS2 * climb_mps / CLIMB_EFFICIENCY

    @property
    def least_w(self) -> float:
        """A bound on the draw at any airspeed up to the cruise."""
        drag_w = self.cruise_w - self._dipped_w(self.cruise_mps)
        return self._dipped_w(min(self.cruise_mps, _ZENG_THRIFTIEST_MPS)) + min(drag_w, 0.0)

    def _dipped_w(self, airspeed_mps: float) -> float:
        dip = 1 - _ZENG.power_w(airspeed_mps) / _ZENG_HOVER_W
        return self.hover_w * (1 - _AERODYNAMIC_SHARE * dip)
