"""Places that a scenario gives by longitude and latitude."""

from typing import Any, Self

from pydantic import model_validator

from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.table import Label, LonLat, Metres, ScenarioTable

Pair = tuple[float, float]

MAX_RANGE_M = 500e3
"""Further from the origin than this, a mistake is likely, such as latitude before longitude."""


class PlaceKeys(ScenarioTable):
    name: Label
    """A name to show to people."""
    position_m: tuple[Metres, Metres] | None = None
    """[east, north]."""
    lonlat: LonLat | None = None
    """[longitude, latitude], instead of metres."""

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.position_m is None) == (self.lonlat is None):
            raise ValueError("give exactly one of position_m and lonlat")
        return self

    def place_m(self, origin: Pair | None, row: str) -> Pair:
        """`row` is what a message calls it, as in `depots.0`."""
        if self.lonlat:
            return metres_of(self.lonlat, origin, f"{row}.lonlat")
        return self.position_m or (0.0, 0.0)


def metres_of(lonlat: Pair, origin: Pair | None, key: str) -> Pair:
    """East and north of the origin. `key` is what a message calls the place."""
    if origin is None:
        raise no_origin(key)
    import numpy as np  # A UAV's process loads this module, and must not load NumPy.

    from skylease_data.positions import Plane

    east_m, north_m = Plane(origin).to_metres(np.array([lonlat]))[0].tolist()
    if (away_m := abs(complex(east_m, north_m))) > MAX_RANGE_M:
        raise InputError(
            f"{key}: {list(lonlat)} is {away_m / 1000:,.0f} km from the origin, {list(origin)}; "
            "longitude comes first"
        )
    return round(east_m, 3) + 0.0, round(north_m, 3) + 0.0


def with_stand_in(given: Any, key: str) -> Any:
    """A table that gives `lonlat` gets [0, 0] for `key`, until the scenario's origin is known."""
    if not isinstance(given, dict) or given.get("lonlat") is None:
        return given
    if key in given:
        raise ValueError(f"give {key} or lonlat, not both")
    return given | {key: (0.0, 0.0)}


def no_origin(key: str) -> InputError:
    return InputError(f"{key}: give origin = [longitude, latitude], to put the run on the map")
