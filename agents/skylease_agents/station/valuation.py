"""What a station announces for its lots: β × the bits that each would relieve, given the others."""

from collections.abc import Sequence
from itertools import accumulate
from statistics import NormalDist

from skylease_agents.policies.prospect import Prospect
from skylease_agents.policies.situation import Situation
from skylease_models.planning.offload import ServingUav
from skylease_protocol.messages.hiring import ValueStep, ValueSteps

_MOST_HANDOVERS = 3


def values_of(
    parts: Sequence[ServingUav], situation: Situation, prospect: Prospect
) -> list[ValueSteps]:
    """The load is taken to stay as expected, and a UAV that leaves later to be replaced.

    A lot is worth less until the UAVs that it succeeds have left, so it has a step for each.
    """
    rules, staying = situation.rules, situation.staying
    left_s = {hire: hire.end_s - situation.now_s for hire in situation.hires}
    leaving_s = sorted({s for hire, s in left_s.items() if s >= 1 and hire not in staying})
    ends_s = [*leaving_s[-_MOST_HANDOVERS:], rules.longest_s]
    load_bps = NormalDist(prospect.load_bps, prospect.deviation_bps)

    def reliefs_bps(until_s: float) -> list[float]:
        serving = [hire for hire, s in left_s.items() if s >= until_s or hire in staying]
        return situation.reliefs_bps(prospect.demand, load_bps, serving, parts)

    values = []
    for rates_bps in zip(*map(reliefs_bps, reversed(ends_s)), strict=True):
        # No step is worth more than a later one, so the longest contract is a UAV's best bid.
        steps = zip(reversed(ends_s), accumulate(rates_bps, min), strict=True)
        values.append(
            tuple(ValueStep(until_s=s, per_s=rules.revenue_per_bit * bps) for s, bps in steps)[::-1]
        )
    return values
