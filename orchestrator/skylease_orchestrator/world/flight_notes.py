"""Notes on settings that do nothing, or less than they seem to, with depots or without."""

import math
from collections.abc import Iterator

from skylease_data.text import printable
from skylease_orchestrator.scenario.fleet import Fleet
from skylease_orchestrator.scenario.schema import Scenario

_TAKEOFF_KEYS = ("climb_mps", "descent_mps", "launch_s", "launch_w", "max_wind_mps")
_KWH_J = 3.6e6
_LEAST_KWH_PRICE, _MOST_KWH_PRICE = 0.001, 100.0


def with_depots(scenario: Scenario) -> Iterator[str]:
    fleet = scenario.fleet
    for key in ("positions_m", "lonlats", "reposition"):
        if getattr(fleet, key):
            yield f"fleet.{key} is ignored: with depots, UAVs start and wait on their pads."
    for depot in scenario.depots:
        if not depot.chargers and not depot.spare_batteries:
            yield (
                f"The depot {printable(repr(depot.name))} has no charger and no spare battery, "
                "so each of its UAVs flies on one charge."
            )
    wind_mps = math.hypot(*scenario.weather.wind_mps or ())
    for key, craft in scenario.flown_crafts().items():
        assert craft.airframe is not None
        if wind_mps > craft.airframe.max_wind_mps or wind_mps >= craft.speed_mps:
            limit_mps = min(craft.airframe.max_wind_mps, craft.speed_mps)
            yield (
                f"{key}: the craft never takes off, since weather.wind_mps is "
                f"{wind_mps:.3g} m/s and its limit is {limit_mps:.3g} m/s (the lower of "
                "max_wind_mps and speed_mps)."
            )
        kwh_price = craft.energy_price * _KWH_J
        if scenario.costs.currency and not _LEAST_KWH_PRICE <= kwh_price <= _MOST_KWH_PRICE:
            yield (
                f"{key}.energy_price is the price of a joule, so "
                f"{craft.energy_price:g} makes a kilowatt-hour cost {kwh_price:,.10g} "
                f"{printable(scenario.costs.currency)}. Divide a kilowatt-hour's price by 3.6e6."
            )


def without_depots(scenario: Scenario, tallest_m: float) -> Iterator[str]:
    """`tallest_m` is the height of the tallest building."""
    fleet, fields = scenario.fleet, Scenario.model_fields
    tables = {name: getattr(scenario, name) for name in ("airspace", "weather")}
    idle = [f"[{name}]" for name, table in tables.items() if table != fields[name].default]
    prices = ["per_charger_day", "per_battery_day"]
    prices += ["per_flight_hour"] * (not scenario.hires_in_batches)  # Batch bids cover the hours.
    idle += [f"costs.{key}" for key in prices if getattr(scenario.costs, key)]
    given = {key for craft in (fleet, *fleet.kinds, *scenario.operators) for key in craft.given()}
    idle += [f"fleet.{key}" for key in _TAKEOFF_KEYS if key in given]
    idle += ["fleet.reserve"] * (fleet.reserve != Fleet().reserve)
    rated = [n for n, o in enumerate(scenario.operators) if o.per_flight_hour is not None]
    idle += [f"operators.{n}.per_flight_hour" for n in rated if not scenario.hires_in_batches]
    if idle:
        yield f"With no [[depots]], these settings do nothing: {', '.join(idle)}."
    if tallest_m > (highest_m := scenario.radio.max_altitude_m):
        yield (
            f"A building is {tallest_m:.4g} m tall, so flights over it may pass above "
            f"radio.max_altitude_m ({highest_m:g}), which limits only service points. "
            "A depot adds a ceiling, and routes then go round."
        )
