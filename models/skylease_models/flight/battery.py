"""A UAV's battery: how it charges, and when it must."""

from typing import NamedTuple

# A battery that could never hold what is needed counts as charged from this share on.
_NEARLY_FULL = 0.99


class Battery(NamedTuple):
    """A recharge is steady, and takes `recharge_s` from any level."""

    capacity_j: float
    recharge_s: float

    def charging_w(self, level_j: float) -> float:
        """The power that goes in, during a recharge that begins at this level."""
        return (self.capacity_j - level_j) / self.recharge_s

    def time_to_fill_s(self, level_j: float, charging_w: float) -> float:
        return (self.capacity_j - level_j) / charging_w

    def needs_recharge(self, level_j: float, needed_j: float) -> bool:
        """Whether to recharge before offering to do work that may take `needed_j`."""
        return level_j < min(needed_j, _NEARLY_FULL * self.capacity_j)
