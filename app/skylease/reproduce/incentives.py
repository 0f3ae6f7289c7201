"""One contract, for every type: who gains what, and whether a UAV gains by lying."""

from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.market import contract
from skylease_models.radio.capacity import CapacityCurve

TERMS = contract.Terms()
LEAST_TYPE = 1e5
PAPER_TYPES = (1e5, 1.25e5, 1.5e5)
"""The true types in the paper's figure. The last two are farther away than its κ allows."""
RIVAL_S = TERMS.max_travel_s / 4
FLIGHTS_S = (TERMS.max_travel_s / 8, TERMS.max_travel_s / 2, TERMS.max_travel_s)
"""The true flights of three UAVs: one nearer than an honest rival, and two farther."""

# d cancels out of every power and payment, so it is whatever gives the paper's least type.
_DEMAND_BITS = LEAST_TYPE * TERMS.energy_price * TERMS.service_s
_MENU = contract.Menu.of_paper(_DEMAND_BITS, TERMS)


class HireOutcome(NamedTuple):
    """What one honest hire brings to each side."""

    theta: float
    travel_s: float
    power_w: float
    station_reward: float
    payment: float
    station_utility: float
    uav_cost: float
    uav_utility: float


class ClaimUtilities(NamedTuple):
    """A UAV's utility for each thing that it could claim, and for the truth."""

    truth: float
    claims: Floats
    utilities: Floats
    honest: float

    @property
    def gain(self) -> float:
        return float(self.utilities.max() - self.honest)


def hire_outcomes(capacity: CapacityCurve) -> list[HireOutcome]:
    """One for each of a range of flights, up to the longest allowed."""
    rows = []
    for travel_s in np.linspace(0, TERMS.max_travel_s, 37).tolist():
        theta = _type(travel_s)
        power_w, payment = _MENU.power_w(theta), _MENU.payment(theta)
        reward = contract.service_value(capacity.rate_bps(power_w), travel_s, TERMS)
        cost = TERMS.energy_price * contract.energy_j(travel_s, power_w, TERMS)
        rows.append(
            HireOutcome(
                theta, travel_s, power_w, reward, payment, reward - payment, cost, payment - cost
            )
        )
    return rows


def once_hired(true_type: float) -> ClaimUtilities:
    """The paper's test: the UAV has the job, and picks a type from the menu."""
    travel_s = contract.travel_time_s(_DEMAND_BITS, true_type, TERMS)
    claims = np.linspace(PAPER_TYPES[0], PAPER_TYPES[-1], 101)
    utilities = np.array([_utility(travel_s, theta) for theta in claims])
    return ClaimUtilities(true_type, claims, utilities, _utility(travel_s, true_type))


def against_a_rival(travel_s: float) -> ClaimUtilities:
    """The UAV claims a flight time, and gets the job only if that is under the rival's."""

    def utility(claimed_s: float) -> float:
        return _utility(travel_s, _type(claimed_s)) if claimed_s < RIVAL_S else 0.0

    claims = np.linspace(0, TERMS.max_travel_s, 217)
    return ClaimUtilities(travel_s, claims, np.array([*map(utility, claims)]), utility(travel_s))


def _type(travel_s: float) -> float:
    return contract.uav_type(_DEMAND_BITS, travel_s, TERMS)


def _utility(travel_s: float, claimed: float) -> float:
    return contract.uav_utility(_MENU.payment(claimed), travel_s, _MENU.power_w(claimed), TERMS)
