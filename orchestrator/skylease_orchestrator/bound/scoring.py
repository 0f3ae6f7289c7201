"""A plan's relief, from the accounts' own code and the true records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_orchestrator.analysis.throughput import account_of
from skylease_orchestrator.analysis.throughput.link_rates import LinkRates
from skylease_orchestrator.analysis.throughput.offload import Offload
from skylease_orchestrator.analysis.throughput.service_intervals import ServiceInterval
from skylease_orchestrator.bound.instance import BoundInstance


class PlanScore(NamedTuple):
    relieved_bits: Floats
    """(stations, minutes)."""
    carried_bits: dict[str, float]
    """By each interval's `round`."""


def score(instance: BoundInstance, intervals: Sequence[ServiceInterval]) -> PlanScore:
    header, cells, edges_s = instance.header, instance.cells, instance.edges_s
    on_air = sorted(intervals, key=lambda interval: interval.start_s)
    offload = Offload(
        header, cells, on_air, LinkRates(header, on_air, instance.plugins, cells.users)
    )
    accounts = (account_of(name, cells[name], edges_s, offload) for name in instance.stations)
    relieved_bits = np.array([each.excess_bits - each.unserved_bits for each in accounts])
    return PlanScore(relieved_bits, offload.by_round)
