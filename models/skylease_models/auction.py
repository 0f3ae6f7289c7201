"""The value that a station announces in a second-score auction."""

from dataclasses import dataclass
from math import log, log2

from skylease_models.contract import Terms, service_value


@dataclass(frozen=True, slots=True)
class Valuation:
    """V(t, p) = β·η(T − t)·w·log2(1 + g·p).

    With g the geometric mean of the users' gains, Jensen's inequality keeps V at or below the
    value of the true capacity. So a station never pays for more than it gets.
    """

    bandwidth_hz: float
    gain: float
    terms: Terms

    def value(self, travel_s: float, power_w: float) -> float:
        capacity_bps = self.bandwidth_hz * log2(1 + self.gain * power_w)
        return service_value(capacity_bps, travel_s, self.terms)

    def best_power_w(self, energy_price: float) -> float:
        """p = βηw / (α·ln 2) − 1/g, where one more watt adds as much value as it costs."""
        return max(
            0.0, efficient_power_w(self.bandwidth_hz, energy_price, self.terms) - 1 / self.gain
        )


def efficient_power_w(bandwidth_hz: float, energy_price: float, terms: Terms) -> float:
    """βηw / (α·ln 2): the best power on any strong link."""
    return terms.revenue_per_bit * terms.efficiency * bandwidth_hz / (energy_price * log(2))
