"""Places that a scenario gives by longitude and latitude."""

from skylease_orchestrator.errors import InputError

Pair = tuple[float, float]

MAX_RANGE_M = 500e3
"""Further from the origin than this, a mistake is likely, such as latitude before longitude."""


def metres_of(lonlat: Pair, origin: Pair | None, key: str) -> Pair:
    """East and north of the origin. `key` is what a message calls the place."""
    from skylease_data.positions import Plane  # It brings in NumPy.

    if origin is None:
        raise no_origin(key)
    import numpy as np

    east_m, north_m = Plane(origin).to_metres(np.array([lonlat]))[0].tolist()
    if (away_m := abs(complex(east_m, north_m))) > MAX_RANGE_M:
        raise InputError(
            f"{key}: {list(lonlat)} is {away_m / 1000:,.0f} km from the origin, {list(origin)}; "
            "longitude comes first"
        )
    return east_m, north_m


def no_origin(key: str) -> InputError:
    return InputError(f"{key}: give origin = [longitude, latitude], to put the run on the map")
