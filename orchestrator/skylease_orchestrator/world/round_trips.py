"""Whether the fleet can reach the overloaded cells from its depots, in still and empty air."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from skylease_data.text import printable
from skylease_models.flight.airspace import Router
from skylease_models.flight.depots import Spot
from skylease_models.flight.sortie import SortieModel, energy_j
from skylease_models.flight.wind import WindProfile
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.advice import on_long_flights
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.units import count
from skylease_protocol.world import Craft


class Trip(NamedTuple):
    travel_s: float
    longest_s: int
    """The longest contract that leaves the reserve, or 0 if the flights alone do not."""
    home_s: float
    flights_j: float


def check_round_trips(
    scenario: Scenario,
    dealt: Mapping[int, int],
    depots_m: Sequence[Spot],
    stations_m: Sequence[complex],
    crowds_m: Sequence[complex],
) -> list[str]:
    """Notes on what is out of reach.

    A craft that can serve nobody is an error, unless its operator has a rival that can fly.
    `dealt` counts each depot's UAVs. `stations_m` are the overloaded stations, and `crowds_m` the
    middle of each one's traffic.
    """
    if not stations_m:
        return []
    edge_m = max(0.0, min(_nearest_m(depots_m, stations_m)) - scenario.station.cell_radius_m)
    aways_m = _nearest_m(depots_m, crowds_m)
    notes, errors, crafts = [], [], scenario.flown_crafts()
    for key, craft in crafts.items():
        try:
            notes += _check_battery(scenario, key, craft, edge_m, min(aways_m))
        except InputError as error:
            errors.append(error)
            notes.append(f"{error}.")
    if errors and (len(errors) == len(crafts) or not scenario.operators):
        raise errors[0]
    return [*notes, *_too_far(scenario, aways_m), *_stranded(scenario, dealt, depots_m, crowds_m)]


def _check_battery(
    scenario: Scenario, key: str, craft: Craft, edge_m: float, crowd_m: float
) -> list[str]:
    """Only the easiest sortie of all decides on an error. A demanding one gives the advice."""
    radio, service_s = scenario.radio, scenario.contract.service_s
    highest_m = min(radio.max_altitude_m, scenario.airspace.ceiling_m)
    easiest = trip(scenario, craft, edge_m, radio.min_altitude_m)
    to_crowd = trip(scenario, craft, crowd_m, radio.min_altitude_m)
    # In a batch, a contract may be as short as the battery needs.
    if (1 if scenario.hires_in_batches else service_s) <= to_crowd.longest_s:
        return []
    usable = f"{craft.battery_j * (1 - scenario.fleet.reserve) / 3600:.4g} Wh above its reserve"
    safe_s = trip(scenario, craft, crowd_m, highest_m, craft.max_power_w).longest_s
    advice = "raise battery_wh, or move a depot nearer"
    if safe_s:
        advice = (
            f"contract.service_s = {safe_s} lets it serve the nearest crowd at any height and "
            f"power, though contract.kappa may then need raising; or {advice}"
        )
    figures = (
        f"It flies at {craft.speed_mps:g} m/s, and with any payload draws {craft.hover_w:,.0f} W "
        f"in a hover and {craft.propulsion_w:,.0f} W in cruise"
    )
    if (1 if scenario.hires_in_batches else service_s) <= easiest.longest_s:
        return [
            f"{key}: with {usable}, the craft cannot serve the middle of any crowd for "
            f"contract.service_s = {service_s:g}: {advice}. {figures}."
        ]
    cause = f"cannot fly the {edge_m:,.0f} m to the nearest overloaded cell and back"
    if easiest.longest_s:
        cause = f"cannot fly out, serve and return in a contract of {service_s:g} s"
        figures += f". Even at a cell's edge, the longest that fits is {easiest.longest_s} s"
    raise InputError(f"{key}: no round trip: with {usable}, the craft {cause}; {advice}. {figures}")


def _too_far(scenario: Scenario, aways_m: Sequence[float]) -> list[str]:
    limit_s = scenario.contract.kappa * scenario.contract.service_s
    times_s = _quickest_s(scenario, aways_m)
    if not (late := sum(time_s > limit_s for time_s in times_s)):
        return []
    return [
        f"The crowds of {late} of {len(times_s)} overloaded stations are more than "
        f"κT = {limit_s:.0f} s from every depot, and the farthest takes at least "
        f"{max(times_s):.0f} s with the launch. Raise contract.kappa, or move a depot nearer."
        + on_long_flights(scenario.mechanism)
    ]


def _stranded(
    scenario: Scenario,
    dealt: Mapping[int, int],
    depots_m: Sequence[Spot],
    crowds_m: Sequence[complex],
) -> Iterator[str]:
    limit_s = scenario.contract.kappa * scenario.contract.service_s
    aways_m = [min(abs(crowd_m - complex(*spot_m)) for crowd_m in crowds_m) for spot_m in depots_m]
    for number, time_s in enumerate(_quickest_s(scenario, aways_m)):
        if time_s > limit_s and dealt[number]:
            yield (
                f"The depot {printable(repr(scenario.depots[number].name))} strands "
                f"{count(dealt[number], 'UAV')}: the nearest overloaded crowd takes at least "
                f"{time_s:.0f} s with the launch, and κT is {limit_s:.0f} s."
            )


def _quickest_s(scenario: Scenario, aways_m: Sequence[float]) -> list[float]:
    """The least travel time of any craft over each distance."""
    lowest_m, crafts = scenario.radio.min_altitude_m, scenario.flown_crafts().values()
    return [min(trip(scenario, c, m, lowest_m).travel_s for c in crafts) for m in aways_m]


def trip(
    scenario: Scenario, craft: Craft, away_m: float, altitude_m: float, transmit_w: float = 0.0
) -> Trip:
    """From a pad to a service point and back."""
    assert craft.airframe is not None
    model = SortieModel(craft, craft.airframe, Router(altitude_m, (0, 0, 1, 1)), WindProfile())
    pad_m, above_m, point_m = (0.0, 0.0, 0.0), (0.0, 0.0, altitude_m), (away_m, 0.0, altitude_m)
    launch = model.launch(pad_m, 0.0)
    outbound = [launch, *model.through(pad_m, [above_m, point_m], launch.end_s)]
    homeward = model.through(point_m, [above_m, pad_m], 0.0)
    flights_j = energy_j([*outbound, *homeward])
    spare_j, travel_s = (
        craft.battery_j * (1 - scenario.fleet.reserve) - flights_j,
        outbound[-1].end_s,
    )
    longest_s = travel_s + spare_j / (craft.hover_w + transmit_w)
    return Trip(
        travel_s, math.floor(longest_s) if spare_j > 0 else 0, homeward[-1].end_s, flights_j
    )


def _nearest_m(depots_m: Sequence[Spot], places_m: Sequence[complex]) -> list[float]:
    """How far each place is from its nearest depot."""
    depots = np.array([complex(*spot_m) for spot_m in depots_m])
    return [float(abs(depots - place_m).min()) for place_m in places_m]
