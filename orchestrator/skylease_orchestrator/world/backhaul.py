"""The backhaul: what it is, what each station is told of it, and what a user should know."""

from collections.abc import Iterable, Sequence

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_orchestrator.scenario.backhaul import BackhaulKeys
from skylease_orchestrator.units import listing
from skylease_protocol.backhaul import Backhaul, Donor

_MASTS_TOLD = 32


def backhaul_of(keys: BackhaulKeys, masts_m: Iterable[Sequence[float]]) -> Backhaul | None:
    """The true backhaul, where any of these masts may be a donor."""
    if keys.kind == "none":
        return None
    link = keys.model_dump(include=set(Donor.model_fields))
    donor = Donor(masts_m=tuple((x_m, y_m) for x_m, y_m in masts_m), **link)
    return Backhaul(capacity_bps=keys.capacity_bps, donor=donor if keys.kind == "donor" else None)


def backhaul_told(keys: BackhaulKeys, masts_m: Floats, station: int) -> Backhaul | None:
    """A station knows of the masts nearest to it."""
    if keys.kind == "none" or keys.blind:
        return None
    nearest = np.hypot(*(masts_m - masts_m[station]).T).argsort(kind="stable")[:_MASTS_TOLD]
    return backhaul_of(keys, masts_m[nearest].tolist())


def backhaul_notes(keys: BackhaulKeys) -> list[str]:
    used = {"none": set(), "fixed": {"capacity_bps", "blind"}}.get(keys.kind, set(dict(keys)))
    unused = sorted(keys.model_dump(exclude_defaults=True).keys() - {"kind", *used})
    names = listing([f"backhaul.{key}" for key in unused])
    return [f'With backhaul.kind "{keys.kind}", nothing uses {names}.'] if unused else []
