"""The time and energy of one flight, by the model that a run with depots uses."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import Annotated, Any

from pydantic import Field, ValidationError

from skylease_data.text import printable
from skylease_models.flight.airspace import Router
from skylease_models.flight.presets import craft_values
from skylease_models.flight.routing import Point
from skylease_models.flight.sortie import (
    Legs,
    NoFlightError,
    Phase,
    SortieLeg,
    SortieModel,
    energy_j,
)
from skylease_models.flight.wind import WindProfile
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.fleet import CraftKeys
from skylease_orchestrator.scenario.keys import cause_of, tidy
from skylease_orchestrator.scenario.table import Metres, Velocity


@dataclass(frozen=True)
class FlightEstimate:
    """A flight's legs. Each has `phase`, `start_s`, `end_s`, `start_m`, `end_m` and `draw_w`."""

    legs: tuple[SortieLeg, ...]
    battery_j: float
    """What the craft's full battery holds. A flight may need more."""

    @property
    def duration_s(self) -> float:
        return self.legs[-1].end_s if self.legs else 0.0

    @property
    def energy_j(self) -> float:
        return float(energy_j(self.legs))

    @property
    def battery_left(self) -> float:
        """The share of a full battery that is left, which is negative if it would not last."""
        return 1 - self.energy_j / self.battery_j

    def __repr__(self) -> str:
        totals = f"duration_s={self.duration_s:.1f}, energy_j={self.energy_j:.0f}"
        return (
            f"FlightEstimate({totals}, battery_left={self.battery_left:.2f}, {len(self.legs)} legs)"
        )


class _FlightArguments(CraftKeys):
    points: tuple[tuple[Metres, Metres, Annotated[Metres, Field(ge=0)]], ...]
    wind_mps: Velocity


def flight(
    points: Iterable[Iterable[float]],
    *,
    preset: str = "multirotor",
    speed_mps: float | None = None,
    payload_kg: float | None = None,
    wind_mps: Iterable[float] | None = None,
    **craft: float,
) -> FlightEstimate:
    """Fly straight to each of `points` in turn: east, north and altitude, in metres.

    A launch comes first whenever the craft leaves the ground, which is at altitude 0. `wind_mps`
    is the air's velocity, east and north. `craft` takes a scenario's other craft keys, such as
    `climb_mps`. It raises `InputError` for a bad argument, or for a wind over the craft's limit.
    """
    given = {"preset": preset, "speed_mps": speed_mps, "payload_kg": payload_kg, **craft}
    wind = (0.0, 0.0) if wind_mps is None else wind_mps
    keys = _checked(given | {"points": points, "wind_mps": wind})
    values = craft_values(keys.preset or "multirotor", keys.given())
    router = Router(inf, (0, 0, 1, 1))  # Straight legs never ask it.
    model = SortieModel(values, values, router, WindProfile([(0.0, *keys.wind_mps)]))
    legs: Legs = []
    try:
        for start_m, end_m in pairwise(keys.points):
            at_s = legs[-1].end_s if legs else 0.0
            if start_m[2] == 0 < end_m[2] and values.launch_s:
                legs.append(launch := model.launch(start_m, at_s))
                at_s = launch.end_s
            legs += model.through(start_m, [end_m], at_s, _phase(start_m, end_m))
    except NoFlightError as error:
        raise InputError(f"wind_mps: {error}") from None
    return FlightEstimate(tuple(legs), values.battery_j)


def _checked(arguments: dict[str, Any]) -> _FlightArguments:
    try:
        keys = _FlightArguments.model_validate(tidy(arguments, "flight", respell=False))
    except ValidationError as errors:
        error = errors.errors()[0]
        key, cause = ".".join(map(str, error["loc"])), cause_of(error)
        if error["type"] == "extra_forbidden":
            cause = f"unknown key; a craft takes {', '.join(CraftKeys.model_fields)}"
        elif error["loc"][0] == "points":
            cause += "; give each point as (east, north, altitude)"
        elif error["loc"][0] == "wind_mps":
            cause += "; give the air's velocity as (east, north)"
        raise InputError(f"{printable(key)}: {cause}") from None
    if len(keys.points) < 2:
        raise InputError(f"points: a flight needs at least two, not {len(keys.points)}")
    for number, (start_m, end_m) in enumerate(pairwise(keys.points), 1):
        if start_m != end_m and start_m[2] == end_m[2] == 0:
            raise InputError(f"points.{number}: the way there runs along the ground; climb first")
    return keys


def _phase(start_m: Point, end_m: Point) -> Phase:
    return "takeoff" if start_m[2] == 0 else "landing" if end_m[2] == 0 else "cruise"
