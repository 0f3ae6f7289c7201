"""A zone's floor and top above the ground. A limit in doubt is moved to close more.

The ground's elevation is unknown, so a limit above sea level is read as the ground or as no top.
"""

import re
from typing import Any

from skylease_data.zones.records import Members, code

UNREADABLE = "Took the ground or no top for a missing or unreadable limit in {}"
NOT_ABOVE_GROUND = (
    "The ground's elevation is unknown, so took the ground or no top for a limit above sea level "
    "or the ellipsoid in {}"
)

_UNITS_M = dict.fromkeys(("M", "METRE", "METRES", "METER", "METERS"), 1.0)
_UNITS_M |= dict.fromkeys(("FT", "FEET", "FOOT"), 0.3048)
_GROUND = ("AGL", "SFC", "GND", "ASFC", "SURFACE", "GROUND")
_OTHER_DATUMS = ("AMSL", "MSL", "WGS84", "WGS_84")
_UNLIMITED = ("UNL", "UNLTD", "UNLIMITED")
# Text with three digits after its mark may be in thousands, so it does not match.
_LIMIT = re.compile(r"(-?\d{1,9}(?:[.,](?!\d{3}(?!\d))\d+)?)_?(M|FT)?(?:_?([A-Z][A-Z\d]{2,}))?")


def heights_m(layer: Members | None, doubts: set[str]) -> tuple[float, float | None]:
    """The floor, and the top if there is one. What was assumed is added to `doubts`."""
    if layer is None:
        return 0.0, None
    floor_m = max(_limit_m(layer, "lower", doubts) or 0.0, 0.0)
    top_m = None if code(layer.get("upper")) in _UNLIMITED else _limit_m(layer, "upper", doubts)
    if top_m is not None and top_m <= floor_m:
        doubts.add(UNREADABLE)
        return 0.0, None
    return floor_m, top_m


def _limit_m(layer: Members, side: str, doubts: set[str]) -> float | None:
    written = layer.get(side)
    if side == "lower" and code(written) in _GROUND:
        return 0.0
    size, unit, reference = _parts(written)
    unit_m = _UNITS_M.get(unit or code(layer.get("uom", "m")))
    reference = reference or code(layer.get(f"{side}reference"))
    if side == "lower" and size == 0:
        return 0.0
    if size is not None and unit_m and reference in _GROUND:
        return size * unit_m
    doubts.add(NOT_ABOVE_GROUND if size and reference in _OTHER_DATUMS else UNREADABLE)
    return None


def _parts(written: Any) -> tuple[float | None, str, str]:
    """The number, unit and reference in 120, "120" or "400 ft AGL"."""
    if type(written) in (int, float):
        return (float(written) if abs(written) < 1e9 else None), "", ""
    if found := _LIMIT.fullmatch(code(written)):
        return float(found[1].replace(",", ".")), found[2] or "", found[3] or ""
    return None, "", ""
