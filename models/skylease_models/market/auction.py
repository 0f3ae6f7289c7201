"""The value that a station announces in a second-score auction."""

from dataclasses import dataclass
from math import inf, log, log2

from skylease_models.market.contract import Terms, service_value
from skylease_models.radio.capacity import CapacityCurve


@dataclass(frozen=True, slots=True)
class Valuation:
    """V(t, p) = β·η(T − t)·w·log2(1 + g·p).

    With g the geometric mean of the users' gains, Jensen's inequality keeps V at or below the
    value of the true capacity. So a station never pays for more than it gets. Under a ceiling
    that bound fails, and V takes the whole `capacity` in place of the logarithm.
    """

    bandwidth_hz: float
    gain: float
    terms: Terms
    capacity: CapacityCurve | None = None

    def value(self, travel_s: float, power_w: float) -> float:
        if self.capacity:
            return service_value(self.capacity.rate_bps(power_w), travel_s, self.terms)
        capacity_bps = self.bandwidth_hz * log2(1 + self.gain * power_w)
        return service_value(capacity_bps, travel_s, self.terms)

    def best_power_w(self, energy_price: float, low_w: float = 0.0, high_w: float = inf) -> float:
        """The power in a range at which one more watt adds as much value as it costs.

        Without a ceiling, that is p = βηw / (α·ln 2) − 1/g.
        """
        if not energy_price:  # A strategy may claim that.
            return high_w
        efficient_w = efficient_power_w(self.bandwidth_hz, energy_price, self.terms)
        if self.capacity and efficient_w:
            bps_per_watt = energy_price / (self.terms.revenue_per_bit * self.terms.efficiency)
            return self.capacity.best_power_w(bps_per_watt, low_w, high_w)
        return min(max(efficient_w - 1 / self.gain, low_w), high_w)


def efficient_power_w(bandwidth_hz: float, energy_price: float, terms: Terms) -> float:
    """βηw / (α·ln 2): the best power on any strong link."""
    return terms.revenue_per_bit * terms.efficiency * bandwidth_hz / (energy_price * log(2))
