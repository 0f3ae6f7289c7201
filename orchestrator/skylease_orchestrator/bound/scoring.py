"""What some UAVs on air carry in one minute, by the accounts' own code and the true records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_orchestrator.analysis.throughput.link_rates import LinkRates
from skylease_orchestrator.analysis.throughput.offload import Offload
from skylease_orchestrator.analysis.throughput.service_intervals import ServiceInterval
from skylease_orchestrator.bound.instance import BoundInstance


class MinuteScore(NamedTuple):
    relieved_bits: Floats
    """For each station."""
    carried_bits: list[float]
    """For each interval."""


def score(
    instance: BoundInstance, minute: int, intervals: Sequence[ServiceInterval]
) -> MinuteScore:
    """Each interval lies within the minute, and has a `round` of its own."""
    cells, (start_s, end_s) = instance.cells, instance.edges_s[minute : minute + 2].tolist()
    on_air = sorted(intervals, key=lambda interval: interval.start_s)
    offload = Offload(
        instance.header, cells, on_air, LinkRates(instance.downlink, on_air, cells.users)
    )
    carried_bits, served = np.zeros(len(instance.stations)), {each.station for each in on_air}
    for row, station in enumerate(instance.stations):
        if station in served:
            records = cells[station].records(start_s, end_s)
            carried_bits[row] = offload.carried_bits(station, records, start_s, end_s).sum()
    relieved_bits = np.minimum(carried_bits, instance.excess_bits[:, minute])
    return MinuteScore(relieved_bits, [offload.by_round[each.round] for each in intervals])
