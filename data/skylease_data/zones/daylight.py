"""Sunrise, sunset and civil twilight, from NOAA's series for the sun's position."""

from math import acos, cos, radians, sin, tau

from skylease_data.times import DAY_S

# The sun's elevation in degrees at each of ED-318's events, and which side of noon it is on.
EVENTS = {"BMCT": (-6.0, -1), "SR": (-0.833, -1), "SS": (-0.833, 1), "EECT": (-6.0, 1)}

_YEAR_DAYS = 365.2422
_ERROR_DEG = 1.0
"""Allows for the series' error, for refraction, and for a zone's distance from the origin."""


def event_s(event: str, day: int, lon: float, lat: float) -> tuple[float, float]:
    """The earliest and latest time of an event on a day, counted from 1970.

    Where the sun stays below the event's elevation, that is noon. Where it stays above, midnight.
    """
    year = tau * (day - lon / 360) / _YEAR_DAYS
    equation_of_time = 0.000075 + 0.001868 * cos(year) - 0.032077 * sin(year)
    equation_of_time -= 0.014615 * cos(2 * year) + 0.040849 * sin(2 * year)
    declination = 0.006918 - 0.399912 * cos(year) + 0.070257 * sin(year)
    declination += -0.006758 * cos(2 * year) + 0.000907 * sin(2 * year)
    declination += -0.002697 * cos(3 * year) + 0.00148 * sin(3 * year)
    noon = day + 0.5 - lon / 360 - equation_of_time / tau
    elevation_deg, side = EVENTS[event]
    times_s = []
    for error_deg in (-_ERROR_DEG, _ERROR_DEG):
        cosine = sin(radians(elevation_deg + error_deg)) - sin(radians(lat)) * sin(declination)
        cosine /= cos(radians(lat)) * cos(declination)
        times_s.append(DAY_S * (noon + side * acos(max(-1.0, min(cosine, 1.0))) / tau))
    return min(times_s), max(times_s)
