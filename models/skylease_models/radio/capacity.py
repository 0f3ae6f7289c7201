"""Capacity as a function of transmit power, small enough to travel in a message."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from skylease_models.radio.parameters import RateMapping

# Beyond this many nats a second for each hertz, the power would overflow a float.
_MAX_NATS = 500.0
_BISECTIONS = 50
_HUGE_POWER_W = 1e30


@dataclass(frozen=True)
class CapacityCurve:
    """C(p) = w·Σ weight·log2(1 + gain·p), for a UAV at one service point.

    A few terms stand in for the mean over users and link states. Gains are in SNR per watt, and
    the weights sum to 1. Interference counts as noise. A `modem` limits each term's rate, and
    `limit_bps`, which stands for the backhaul, limits their sum.
    """

    bandwidth_hz: float
    gains: tuple[float, ...]
    weights: tuple[float, ...]
    modem: RateMapping | None = None
    limit_bps: float | None = None

    @property
    def mean_gain(self) -> float:
        """The weighted geometric mean G. At high SNR, C(p) ≈ w·log2(G·p)."""
        return math.exp(sum(weight * math.log(gain) for gain, weight in self._terms()))

    @property
    def has_ceiling(self) -> bool:
        return self.modem is not None or self.limit_bps is not None

    def rate_bps(self, power_w: float) -> float:
        """The capacity at this transmit power."""
        return min(
            self.bandwidth_hz * self._nats(power_w) / math.log(2), self.limit_bps or math.inf
        )

    def power_w(self, rate_bps: float) -> float:
        """The least power that carries this rate, or infinity if none does."""
        nats = rate_bps * math.log(2) / self.bandwidth_hz
        if nats <= 0:
            return 0.0
        if nats > _MAX_NATS or rate_bps > (self.limit_bps or math.inf):
            return math.inf
        if self.modem:
            return self._limited_power_w(nats, self.modem)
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

    def best_power_w(self, bps_per_watt: float, low_w: float, high_w: float) -> float:
        """The power in this range with the greatest C(p) − `bps_per_watt`·p."""
        if self.limit_bps and self.rate_bps(high_w) == self.limit_bps:
            full_w = min(max(self.power_w(self.limit_bps), low_w), high_w)
            below_w = replace(self, limit_bps=None).best_power_w(bps_per_watt, low_w, full_w)
            return max(below_w, full_w, key=lambda p: self.rate_bps(p) - bps_per_watt * p)
        cost = bps_per_watt * math.log(2) / self.bandwidth_hz
        # Past this, the power costs more than the highest capacity is worth.
        high_w = min(high_w, low_w + self._nats(_HUGE_POWER_W) / cost)
        # C jumps where a link first works, and is concave from each such power to the next.
        floor = self.modem.min_sinr * (1 + 1e-12) if self.modem else 0.0
        jumps_w = sorted(at_w for gain in self.gains if low_w < (at_w := floor / gain) < high_w)
        peaks_w = [self._peak_w(cost, *ends_w) for ends_w in pairwise([low_w, *jumps_w, high_w])]
        return max(peaks_w, key=lambda power_w: self._nats(power_w) - cost * power_w)

    def shannon_gain(self, max_power_w: float) -> float:
        """One gain g for which w·log2(1 + g·p) does not overstate C at `max_power_w`."""
        if not self.has_ceiling:
            return self.mean_gain
        limit = (self.limit_bps or math.inf) * math.log(2) / self.bandwidth_hz
        return max(math.expm1(min(self._nats(max_power_w), limit)) / max_power_w, 1e-30)

    def _limited_power_w(self, nats: float, modem: RateMapping) -> float:
        low_w, high_w = modem.min_sinr / max(self.gains) / 2, modem.max_sinr / min(self.gains)
        if self._nats(high_w) < nats:
            return math.inf
        for _ in range(_BISECTIONS):
            middle_w = math.sqrt(low_w * high_w)
            low_w, high_w = (middle_w, high_w) if self._nats(middle_w) < nats else (low_w, middle_w)
        return high_w

    def _peak_w(self, cost: float, low_w: float, high_w: float) -> float:
        """Where the slope falls to `cost`, in a range over which C is concave."""
        modem = self.modem or RateMapping(1.0, 0.0, math.inf)
        working = [term for term in self._terms() if term[0] * low_w >= modem.min_sinr]

        def slope_exceeds_cost(power_w: float) -> bool:
            rising = (w * g / (1 + g * power_w) for g, w in working if g * power_w < modem.max_sinr)
            return modem.efficiency * sum(rising) > cost

        if not slope_exceeds_cost(low_w):
            return low_w
        if slope_exceeds_cost(high_w):
            return high_w
        for _ in range(_BISECTIONS):
            middle_w = (low_w + high_w) / 2
            low_w, high_w = (
                (middle_w, high_w) if slope_exceeds_cost(middle_w) else (low_w, middle_w)
            )
        return high_w

    def _nats(self, power_w: float) -> float:
        if (modem := self.modem) is None:
            return sum(weight * math.log1p(gain * power_w) for gain, weight in self._terms())
        return modem.efficiency * sum(
            weight * math.log1p(min(sinr, modem.max_sinr))
            for gain, weight in self._terms()
            if (sinr := gain * power_w) >= modem.min_sinr
        )

    def _terms(self) -> "zip[tuple[float, float]]":
        return zip(self.gains, self.weights, strict=True)
