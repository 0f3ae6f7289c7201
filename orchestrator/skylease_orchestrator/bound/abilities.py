"""From a world to the problem of itineraries, with the flight model's times and energies."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from math import dist, inf

import numpy as np

from skylease_agents.wire.flight import Operation
from skylease_models.base.arrays import Floats
from skylease_models.flight.model import FlightModel
from skylease_models.flight.routing import Point
from skylease_models.flight.sortie import NoFlightError, SortieModel, energy_j
from skylease_models.planning.optimum.formation import Emitter
from skylease_models.planning.optimum.itinerary import HOME, UavAbilities
from skylease_models.planning.optimum.search import FleetProblem
from skylease_orchestrator.bound.areas import ServiceAreas
from skylease_orchestrator.bound.instance import BoundInstance
from skylease_protocol.airspace import FlightRules
from skylease_protocol.world import Craft, Rules, UavSetup

# A route is chosen among the zones that close within about this time of its end.
_ROUTE_MARGIN_S = 120.0
_POST_TRIES = 40


def fleet_problem(
    instance: BoundInstance, areas: ServiceAreas, power_share: float, headroom: float
) -> FleetProblem:
    """Each UAV transmits at this share of its limit."""
    flight, posts = instance.rules.flight, cache(partial(_posts, areas, power_share, instance))
    alike: dict[tuple[Craft, int | None], UavAbilities] = {}
    at_depot, dealt = Counter(uav.depot for uav in instance.uavs), Counter[int | None]()
    uavs = []
    for uav in instance.uavs:
        power_w = power_share * uav.craft.max_power_w
        if flight is None:
            uavs.append(_without_depot(instance, uav, power_w, *posts(uav.craft)))
            continue
        if (key := (uav.craft, uav.depot)) not in alike:
            alike[key] = _from_depot(instance, flight, uav, power_w, *posts(uav.craft))
        each, more = divmod(flight.depots[uav.depot or 0].spare_batteries, at_depot[uav.depot])
        spares = each + (dealt[uav.depot] < more)
        dealt[uav.depot] += 1
        uavs.append(replace(alike[key], start_j=uav.battery_j, spares=spares))
    chargers = [depot.chargers for depot in flight.depots] if flight else []
    return FleetProblem(instance.edges_s, areas.excess_bits, uavs, chargers, headroom)


def quickest_s(uav: UavSetup, rules: Rules) -> Callable[[Point, Point], float]:
    """About how long it takes from one point to another."""
    if rules.flight is None:
        return FlightModel(uav.craft).least_time_s
    model = Operation(uav.craft, uav.position_m, rules).model
    return lambda a_m, b_m: model.least_times_s(dist(a_m[:2], b_m[:2]), abs(a_m[2] - b_m[2]))[0]


def _posts(
    areas: ServiceAreas, power_share: float, instance: BoundInstance, craft: Craft
) -> tuple[list[Point], Floats]:
    """A typical point in each area, and the rate that this craft would carry there."""
    uav = next(uav for uav in instance.uavs if uav.craft == craft)
    travel_s, endurance_s = quickest_s(uav, instance.rules), craft.battery_j / craft.hover_w
    constraints = areas.constraints(0.0, float(instance.edges_s[-1]))

    def on_air_share(point_m: Point) -> float:
        return endurance_s / (endurance_s + 2 * travel_s((*point_m[:2], 0.0), point_m))

    points_m, rates_bps, rng = [], [], np.random.default_rng(0)
    for area in range(len(areas.cells)):
        users = areas.users(area)
        x_m, y_m = np.average(users.xy_m, 0, users.excess_bps).tolist()
        first = Emitter((x_m, y_m, 0.0), power_share * craft.max_power_w, 0)
        [best] = areas.model.improved(
            users, [first], constraints, [on_air_share], [0] * _POST_TRIES, rng
        )
        points_m.append(best.position_m)
        rates_bps.append(areas.model.rates_bps(users, best).max())
    return points_m, np.array(rates_bps)


def _without_depot(
    instance: BoundInstance, uav: UavSetup, power_w: float, points_m: list[Point], rates_bps: Floats
) -> UavAbilities:
    craft, places_m = uav.craft, [*points_m, uav.position_m]
    model = FlightModel(craft, uav.skyline)

    @cache
    def between(start: int, end: int) -> tuple[float, float]:
        flight = model.plan(places_m[start], places_m[end], 0.0)
        return flight.duration_s, flight.energy_j

    serving_w = np.broadcast_to(
        model.power.serving_w(power_w), (len(points_m), len(instance.edges_s) - 1)
    )
    return UavAbilities(
        uav.battery_j,
        craft.battery_j,
        craft.recharge_s,
        rates_bps,
        serving_w,
        lambda start, end, _: between(start, end),
    )


def _from_depot(
    instance: BoundInstance,
    flight: FlightRules,
    uav: UavSetup,
    power_w: float,
    points_m: list[Point],
    rates_bps: Floats,
) -> UavAbilities:
    operation, edges_s = (
        Operation(uav.craft, uav.position_m, instance.rules),
        instance.edges_s.tolist(),
    )
    flights = _Flights(operation.model, flight, [*points_m, uav.position_m], edges_s)
    return UavAbilities(
        uav.battery_j,
        uav.craft.battery_j,
        uav.craft.recharge_s,
        rates_bps,
        np.array([flights.hover_w(point_m) for point_m in points_m]) + power_w,
        cache(flights.between),
        uav.depot,
        operation.reserve_j,
        swap_s=flight.depots[uav.depot or 0].swap_s,
    )


class _Flights:
    """While neither the wind nor a zone changes, one flight stands for those at any other time."""

    def __init__(
        self,
        model: SortieModel,
        rules: FlightRules,
        places_m: Sequence[Point],
        edges_s: list[float],
    ) -> None:
        self._model, self._places_m, self._edges_s = model, places_m, edges_s
        winds_s = [row[0] for row in rules.wind.rows] if rules.wind else []
        zones_s = [t for zone in rules.obstacles for span in zone.closed_s or () for t in span]
        self._changes_s = sorted({*winds_s, *zones_s, inf})
        self._steady: dict[tuple[int, int, float], tuple[float, float]] = {}

    def hover_w(self, point_m: Point) -> list[float]:
        """The mean draw in each minute."""
        draws_w = []
        for start_s, end_s in zip(self._edges_s, self._edges_s[1:], strict=False):
            try:
                legs = self._model.hover(point_m, start_s, end_s)
                draws_w.append(energy_j(legs) / (end_s - start_s))
            except NoFlightError:
                draws_w.append(inf)
        return draws_w

    def between(self, start: int, end: int, minute: int) -> tuple[float, float] | None:
        at_s, places_m = self._edges_s[minute], self._places_m
        change_s = self._changes_s[bisect_right(self._changes_s, at_s)]
        known = self._steady.get(key := (start, end, change_s))
        if known and at_s + known[0] + _ROUTE_MARGIN_S < change_s:
            return known
        try:
            if end == HOME:
                legs = self._model.homeward(places_m[start], places_m[HOME], at_s)
            else:
                legs = self._model.outbound(places_m[start], places_m[HOME], places_m[end], at_s)
        except NoFlightError:
            return None
        flight = (legs[-1].end_s - at_s if legs else 0.0), energy_j(legs)
        if at_s + flight[0] + _ROUTE_MARGIN_S < change_s:
            self._steady[key] = flight
        return flight
