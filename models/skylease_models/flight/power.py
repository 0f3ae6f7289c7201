"""The power that a rotary-wing craft draws, after Zeng, Xu and Zhang."""

from dataclasses import dataclass
from math import sqrt


@dataclass(frozen=True, slots=True)
class RotaryWing:
    """The defaults describe a craft that weighs 20 N."""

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
