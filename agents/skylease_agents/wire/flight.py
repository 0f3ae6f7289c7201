"""A UAV's flights under the rules of a run with depots, and legs to and from the wire."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from skylease_models.flight.airspace import Router
from skylease_models.flight.power import CLIMB_EFFICIENCY, GRAVITY_MPS2
from skylease_models.flight.sortie import Legs, Sortie, SortieLeg, SortieModel, aloft_s, energy_j
from skylease_models.flight.wind import WindProfile
from skylease_protocol.airspace import FlightRules
from skylease_protocol.fields import Point3
from skylease_protocol.messages.flight import LONGEST_DELAY_S, ClearedLeg
from skylease_protocol.world import Craft, Rules

HOUR_S = 3600.0


class Estimate(NamedTuple):
    """A contract's sortie if the air were empty, which is what a UAV bids on."""

    sortie: Sortie
    travel_s: float
    cost: float
    """Without the energy that it transmits, and less the way home that it would fly anyway."""


class Operation:
    """One craft that flies from one pad."""

    def __init__(self, craft: Craft, pad_m: Point3, rules: Rules) -> None:
        assert craft.airframe is not None
        assert rules.flight is not None
        self.craft, self.pad_m, self._contract_s = craft, pad_m, rules.service_s
        self._cost_per_hour = rules.cost_per_hour(craft)
        self._shortest_s = 0.0 if rules.batch else rules.service_s
        self.model = SortieModel(craft, craft.airframe, *_shared(rules.flight))
        self.reserve_j = rules.flight.reserve * craft.battery_j

    @property
    def least_needed_j(self) -> float:
        """With less than this, a UAV in the air could take no contract, and need plan none."""
        return self.reserve_j + self.model.least_draw_w * self._shortest_s

    def cost(self, legs: Sequence[SortieLeg], after_s: float = 0.0) -> float:
        """Of energy and of time in the air."""
        hours = aloft_s(legs, after_s) / HOUR_S
        return self.craft.energy_price * energy_j(legs, after_s) + self._cost_per_hour * hours

    def estimate(
        self, start_m: Point3, point_m: Point3, at_s: float, length_s: float | None = None
    ) -> Estimate:
        """For a contract of this length, or else T. Raises `NoFlightError`."""
        length_s = self._contract_s if length_s is None else length_s
        sortie = self.model.sortie(start_m, self.pad_m, point_m, at_s, length_s)
        anyway = self.model.homeward(start_m, self.pad_m, at_s)
        return Estimate(sortie, sortie.arrives_s - at_s, self.cost(sortie.legs) - self.cost(anyway))


def depot_allowance(rules: Rules) -> float:
    """What a depot adds to the cost of a contract at the edge of reach, for the dearest craft.

    That is a launch, a climb to the ceiling, a way home of κT, and the whole sortie's hours.
    """
    assert rules.flight is not None
    home_s, ceiling_m = rules.kappa * rules.service_s, rules.flight.ceiling_m

    def energy_cost(craft: Craft) -> float:
        airframe = craft.airframe
        assert airframe is not None
        climb_j = airframe.mass_kg * GRAVITY_MPS2 * ceiling_m / CLIMB_EFFICIENCY
        home_j = max(craft.hover_w, craft.propulsion_w) * home_s
        return craft.energy_price * (airframe.launch_s * airframe.launch_w + climb_j + home_j)

    hours = (rules.service_s + home_s) / HOUR_S
    return max(energy_cost(craft) + rules.cost_per_hour(craft) * hours for craft in rules.fleet)


def longest_sortie_s(rules: Rules) -> float:
    """No clearance reaches further ahead. It leaves 2T for a way home against the wind."""
    return 2 * LONGEST_DELAY_S + 3 * rules.service_s + (rules.longest_s - rules.service_s)


def legs_of(cleared: Iterable[ClearedLeg]) -> Legs:
    return [SortieLeg(**vars(leg)) for leg in cleared]


def cleared_legs(legs: Iterable[SortieLeg]) -> tuple[ClearedLeg, ...]:
    return tuple(ClearedLeg(**leg._asdict()) for leg in legs)


@lru_cache(maxsize=2)
def _shared(flight: FlightRules) -> tuple[Router, WindProfile]:
    """The agents of one process share a router, and so the routes that it has found."""
    router = Router(flight.ceiling_m, flight.area_m, flight.obstacles, flight.skyline)
    wind = flight.wind
    return router, WindProfile(wind.rows, wind.height_m) if wind else WindProfile()
