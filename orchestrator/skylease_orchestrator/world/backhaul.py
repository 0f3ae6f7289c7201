"""What each station is told of its UAVs' backhaul."""

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_orchestrator.scenario.backhaul import BackhaulKeys
from skylease_protocol.backhaul import Backhaul, Donor

_MASTS_TOLD = 32


def backhaul_of(keys: BackhaulKeys, masts_m: Floats) -> Backhaul | None:
    """The true backhaul, with a donor at each of (n, 2) masts."""
    if keys.kind == "none":
        return None
    link = keys.model_dump(include=set(Donor.model_fields))
    donor = Donor(masts_m=tuple(map(tuple, masts_m.tolist())), **link)
    return Backhaul(capacity_bps=keys.capacity_bps, donor=donor if keys.kind == "donor" else None)


def backhaul_told(keys: BackhaulKeys, masts_m: Floats, station: int) -> Backhaul | None:
    """A station knows of the masts nearest to it."""
    if keys.kind == "none" or keys.blind:
        return None
    nearest = np.hypot(*(masts_m - masts_m[station]).T).argsort(kind="stable")[:_MASTS_TOLD]
    return backhaul_of(keys, masts_m[np.sort(nearest)])
