"""The contract between a station and a UAV: types, the menu, and both utilities."""

from dataclasses import dataclass
from typing import Self

from skylease_models.flight.power import ConstantPower


@dataclass(frozen=True, slots=True)
class Terms:
    """What both sides know before any request. The defaults are the paper's."""

    service_s: float = 1080.0
    energy_price: float = 1.2
    hover_w: float = 16.0
    propulsion_w: float = 20.0
    kappa: float = 0.1
    efficiency: float = 0.9
    revenue_per_bit: float = 1e-7
    return_j: float = 0.0
    """With depots: the energy of the way home."""
    reserve_j: float = 0.0
    """With depots: what must be left on landing."""
    other_cost: float = 0.0
    """With depots: the sortie's flight hours, less any way home that the UAV would fly anyway."""

    @property
    def max_travel_s(self) -> float:
        return self.kappa * self.service_s


def uav_type(demand_bits: float, travel_s: float, terms: Terms) -> float:
    """θ = d / (α(T − t)). A nearer UAV has a smaller type."""
    return demand_bits / (terms.energy_price * (terms.service_s - travel_s))


def travel_time_s(demand_bits: float, theta: float, terms: Terms) -> float:
    """t = T − d / (αθ): the flight that a type stands for."""
    return terms.service_s - demand_bits / (terms.energy_price * theta)


def energy_j(travel_s: float, power_w: float, terms: Terms) -> float:
    """(p + p_h)(T − t) + m·t, for a contract served in full, and any way home."""
    power = ConstantPower(terms.propulsion_w, terms.hover_w)
    return power.energy_j(travel_s, terms.service_s - travel_s, power_w) + terms.return_j


def contract_cost(travel_s: float, power_w: float, terms: Terms) -> float:
    """What a contract that is served in full costs its UAV."""
    return terms.energy_price * energy_j(travel_s, power_w, terms) + terms.other_cost


def affordable_power_w(battery_j: float, travel_s: float, terms: Terms) -> float:
    """The transmit power that would just empty the battery, or leave just its reserve."""
    return (battery_j - terms.reserve_j - energy_j(travel_s, 0.0, terms)) / (
        terms.service_s - travel_s
    )


def uav_utility(payment: float, travel_s: float, power_w: float, terms: Terms) -> float:
    """R = u·d − α[(p + p_h)(T − t) + m·t]."""
    return payment - contract_cost(travel_s, power_w, terms)


def service_value(capacity_bps: float, travel_s: float, terms: Terms) -> float:
    """β·η(T − t)·C: the paper's station earns on capacity, whether or not users want it."""
    return terms.revenue_per_bit * terms.efficiency * (terms.service_s - travel_s) * capacity_bps


def station_utility(payment: float, capacity_bps: float, travel_s: float, terms: Terms) -> float:
    """U = β·η(T − t)·C − u·d."""
    return service_value(capacity_bps, travel_s, terms) - payment


@dataclass(frozen=True, slots=True)
class Menu:
    """u(θ) = γθ + u₀ a bit, at a power p(θ) = γθ²/2 + p₀.

    Since u′ = p′/θ, a hired UAV does best with the entry for its own type, whatever the offsets.
    """

    demand_bits: float
    gamma: float
    price_offset: float = 0.0
    power_offset_w: float = 0.0

    def power_w(self, theta: float) -> float:
        return self.gamma * theta**2 / 2 + self.power_offset_w

    def payment(self, theta: float) -> float:
        return (self.gamma * theta + self.price_offset) * self.demand_bits

    @classmethod
    def of_paper(cls, demand_bits: float, terms: Terms) -> Self:
        """Lemma 1: no offsets, and γ = 2α²T²p_h / d²."""
        gamma = 2 * (terms.energy_price * terms.service_s / demand_bits) ** 2 * terms.hover_w
        return cls(demand_bits, gamma)

    @classmethod
    def fitted(
        cls, demand_bits: float, min_power_w: float, max_power_w: float, terms: Terms
    ) -> Self:
        """Theorem 1: the menu over a range of powers, at the least pay that nobody loses by."""
        nearest = uav_type(demand_bits, 0.0, terms)
        farthest = uav_type(demand_bits, terms.max_travel_s, terms)
        gamma = 2 * (max_power_w - min_power_w) / (farthest**2 - nearest**2)
        unpaid = cls(demand_bits, gamma, 0.0, min_power_w - gamma * nearest**2 / 2)

        def loss(travel_s: float) -> float:
            theta = uav_type(demand_bits, travel_s, terms)
            return -uav_utility(unpaid.payment(theta), travel_s, unpaid.power_w(theta), terms)

        # dR/dt = α(p + p_h − m) rises with t, so R is least where p = m − p_h, or at an end.
        worst_w = min(max(terms.propulsion_w - terms.hover_w, min_power_w), max_power_w)
        worst = (2 * (worst_w - unpaid.power_offset_w) / gamma) ** 0.5 if gamma else nearest
        shortfall = max(loss(travel_time_s(demand_bits, worst, terms)), loss(terms.max_travel_s))
        return cls(demand_bits, gamma, shortfall / demand_bits, unpaid.power_offset_w)
