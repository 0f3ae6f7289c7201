"""The fixed split of the policy `parked`: how many positions each station holds, and where.

A moving crowd's venue is its path, and real records count by their mean over the run. Under
`batch`, a position is worth its mean relief over the run.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import islice

import numpy as np

from skylease_agents.station.planner import Planner
from skylease_agents.station.traffic_sensor import TrafficSensor
from skylease_models.base.arrays import Floats
from skylease_models.flight.charging import ChargerBookings
from skylease_models.flight.model import FlightModel
from skylease_models.flight.rotation import RotatingUav, Rotation
from skylease_models.planning.fixed_split import StationReliefs, best_split
from skylease_models.planning.parking import Parking
from skylease_models.prediction.predictors import WeightedEMPredictor
from skylease_models.traffic.nominal import nominal_demands
from skylease_models.traffic.source import Traffic
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.round_trips import Trip, trip
from skylease_protocol.world import Rules, StationSetup, UavSetup

_STEPS, _OVERLOADS = 360, 12
# One more position is of no use if it adds less than this share of its station's relief.
_LEAST_GAIN = 0.005
# How many counts in a row may be of no use, before no higher one is tried.
_PATIENCE = 2


def fixed_split(
    scenario: Scenario, rules: Rules, stations: Mapping[str, StationSetup], uavs: Sequence[UavSetup]
) -> dict[str, Parking]:
    """By station, for those that hold any position.

    A station holds no more positions than there are UAVs within its reach. The fleet's rotation
    is worked out in still and empty air, with each UAV flying to its nearest venue.
    """
    plugins = Plugins.of(scenario)
    power_w = plugins.mechanism(rules.mechanism)(rules).sizing_power_w()
    edges_s = np.linspace(0.0, scenario.length_s, _STEPS + 1)
    traffics = [Traffic(TrafficSensor(setup).source) for setup in stations.values()]
    centres_m = np.array([traffic.source.centre_m() for traffic in traffics])
    fleet, in_reach = _fleet(scenario, rules, uavs, centres_m, power_w)
    choices, reliefs = [], []
    for setup, traffic, most in zip(stations.values(), traffics, in_reach, strict=True):
        model = plugins.radio_model(setup.radio)
        planner = Planner(setup, rules, TrafficSensor(setup), WeightedEMPredictor, model)
        times_s, excess_bps = _excess_bps(traffic, setup.capacity_bps, edges_s)
        overloaded_s = times_s[excess_bps > 0]
        if not len(overloaded_s):
            most = 0
        spread = (np.arange(_OVERLOADS) + 0.5) / _OVERLOADS * len(overloaded_s)
        overloads = list(nominal_demands(traffic, overloaded_s[spread.astype(int)])) if most else []
        parkings = planner.parking(power_w, 0.0).parkings(
            overloads, len(overloaded_s) / _STEPS, setup.capacity_bps
        )
        choices.append(_while_useful(islice(parkings, min(most, setup.max_parts))))
        shares = excess_bps / (excess_bps.sum() or 1.0)
        reliefs.append(StationReliefs([each.relief_bps for each in choices[-1]], shares))
    counts = best_split(reliefs, len(fleet.uavs), partial(fleet.filled, edges_s=edges_s))
    chosen = zip(stations, choices, counts, strict=True)
    return {name: parkings[n - 1] for name, parkings, n in chosen if n}


def _excess_bps(traffic: Traffic, capacity_bps: float, edges_s: Floats) -> tuple[Floats, Floats]:
    """A time in each step, and the excess then. An overload shorter than a step is not missed."""
    times_s = (edges_s[:-1] + edges_s[1:]) / 2
    first_s = traffic.next_overload_s(0.0, capacity_bps)
    if first_s is not None and first_s < edges_s[-1]:
        times_s[edges_s.searchsorted(first_s, "right") - 1] = first_s
    loads_bps = np.array([traffic.load_bps(time_s) for time_s in times_s.tolist()])
    return times_s, np.maximum(loads_bps - capacity_bps, 0.0)


def _while_useful(parkings: Iterator[Parking]) -> list[Parking]:
    tried: list[Parking] = []
    useful, best_bps = 0, 0.0
    for parking in parkings:
        tried.append(parking)
        if parking.relief_bps > best_bps * (1 + _LEAST_GAIN):
            useful, best_bps = len(tried), parking.relief_bps
        elif len(tried) - useful >= _PATIENCE:
            break
    return tried[:useful]


def _fleet(
    scenario: Scenario, rules: Rules, uavs: Sequence[UavSetup], centres_m: Floats, power_w: float
) -> tuple[Rotation, list[int]]:
    """The UAVs that can reach any venue, and how many can reach each."""
    limit_s, flight = rules.kappa * rules.service_s, rules.flight
    rotating, in_reach = [], [0] * len(centres_m)
    for uav in uavs:
        craft, model = uav.craft, FlightModel(uav.craft)
        aways_m = abs(centres_m - complex(*uav.position_m[:2]))
        near = np.flatnonzero(aways_m <= model.reach_m(limit_s)).tolist()
        trips = {index: _trip(scenario, uav, float(aways_m[index])) for index in near}
        trips = {index: each for index, each in trips.items() if each.travel_s <= limit_s}
        for index in trips:
            in_reach[index] += 1
        if not trips:
            continue
        nearest, reserve_j = min(trips.values()), flight.reserve * craft.battery_j if flight else 0
        # As a UAV reckons it: with a depot, its costliest contract includes the way home.
        home_s = limit_s if flight else 0.0
        costliest_j = model.most_energy_j(
            rules.service_s + home_s, limit_s + home_s, craft.max_power_w
        )
        rotating.append(
            RotatingUav(
                battery=model.battery,
                level_j=uav.battery_j,
                needed_j=reserve_j + costliest_j,
                serving_w=model.power.serving_w(power_w),
                travel_s=nearest.travel_s,
                home_s=nearest.home_s,
                overhead_j=nearest.flights_j,
                reserve_j=reserve_j,
                depot=uav.depot,
            )
        )
    depots = [
        (ChargerBookings((0.0,) * depot.chargers, (0.0,) * depot.spare_batteries), depot.swap_s)
        for depot in (flight.depots if flight else ())
    ]
    shortest_s = 0.0 if rules.batch else rules.service_s
    return Rotation(rotating, depots, shortest_s, rules.longest_s), in_reach


def _trip(scenario: Scenario, uav: UavSetup, away_m: float) -> Trip:
    lowest_m = scenario.radio.min_altitude_m
    if uav.depot is not None:
        return trip(scenario, uav.craft, away_m, lowest_m)
    leg = FlightModel(uav.craft).leg((0.0, 0.0, uav.position_m[2]), (away_m, 0.0, lowest_m), 0.0)
    return Trip(leg.duration_s, math.floor(scenario.contract.service_s), 0.0, leg.energy_j)
