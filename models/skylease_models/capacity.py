"""Capacity as a function of transmit power, small enough to travel in a message."""

import math
from dataclasses import dataclass

# Beyond this many nats a second for each hertz, the power would overflow a float.
_MAX_NATS = 500.0


@dataclass(frozen=True)
class CapacityCurve:
    """C(p) = w·Σ weight·log2(1 + gain·p), for a UAV at one service point.

    A few terms stand in for the mean over users and link states. Gains are in SNR per watt, and
    the weights sum to 1.
    """

    bandwidth_hz: float
    gains: tuple[float, ...]
    weights: tuple[float, ...]

    @property
    def mean_gain(self) -> float:
        """The weighted geometric mean G. At high SNR, C(p) ≈ w·log2(G·p)."""
        return math.exp(sum(weight * math.log(gain) for gain, weight in self._terms()))

    def rate_bps(self, power_w: float) -> float:
        """The capacity at this transmit power."""
        return self.bandwidth_hz * self._nats(power_w) / math.log(2)

    def power_w(self, rate_bps: float) -> float:
        """The least power that carries this rate, or infinity if no float is large enough."""
        nats = rate_bps * math.log(2) / self.bandwidth_hz
        if nats <= 0:
            return 0.0
        if nats > _MAX_NATS:
            return math.inf
        # C is convex in log p. So by Jensen's inequality this start is at or above the answer, and
        # Newton's steps in log p descend to it without overshooting.
        power_w = math.expm1(nats) / self.mean_gain
        while power_w > 0 and (excess := self._nats(power_w) - nats) > 1e-13 * nats:
            slope = sum(w * gain * power_w / (1 + gain * power_w) for gain, w in self._terms())
            lower_w = power_w * math.exp(-excess / slope)
            if not lower_w < power_w:
                break
            power_w = lower_w
        return power_w

    def _nats(self, power_w: float) -> float:
        return sum(weight * math.log1p(gain * power_w) for gain, weight in self._terms())

    def _terms(self) -> "zip[tuple[float, float]]":
        return zip(self.gains, self.weights, strict=True)
