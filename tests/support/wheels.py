"""Cells on wheels for `small`, whose West site has a crowd of 210 Mb/s and a capacity of 100."""

from functools import cache

from support.small import small


def wheel(x_m, y_m, name="Truck", **keys):
    return {"name": name, "position_m": [x_m, y_m], "cost_per_day": 2000} | keys


HALF = {"cells_on_wheels": [wheel(0, 18, capacity_bps=40e6)]}
"""It takes half of West's crowd, and is overloaded too."""
WEAK = {"cells_on_wheels": [wheel(0, 6, capacity_bps=1e6)], "station.capacity_bps": 180e6}
"""It takes more than West had too much of, and carries next to nothing."""
AMPLE = {
    "cells_on_wheels": [wheel(0, 6, capacity_bps=1e9), wheel(105, -10, "Van", capacity_bps=1e9)],
    "station.capacity_bps": 150e6,
}
"""Between them, they remove all the overload."""
ONLY_CAUSE = WEAK | {"station.capacity_bps": 1e9}
"""Without it, nothing is overloaded."""


@cache
def half_run():
    return small(HALF | {"journal": True})
