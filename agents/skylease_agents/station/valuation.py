"""What a station announces for its lots: β × the bits that each would relieve, given the others."""

from collections.abc import Sequence
from itertools import accumulate
from statistics import NormalDist

from skylease_agents.policies.margin import Prospect
from skylease_agents.policies.situation import Hire, Situation
from skylease_models.planning.marginal_relief import marginal_reliefs_bps
from skylease_models.planning.offload import ServingUav
from skylease_protocol.messages.hiring import ValueStep, ValueSteps

_MOST_HANDOVERS = 3


def values_of(
    parts: Sequence[ServingUav], situation: Situation, prospect: Prospect
) -> list[ValueSteps]:
    """The load is taken to stay as expected, and a UAV that leaves later to be replaced.

    A lot is worth less until the UAVs that it succeeds have left, so it has a step for each.
    """
    now_s, rules = situation.now_s, situation.rules
    leaving_s = {hire.end_s - now_s for hire in situation.hires if hire not in situation.staying}
    ends_s = [*sorted(at_s for at_s in leaving_s if at_s >= 1)[-_MOST_HANDOVERS:], rules.longest_s]
    offload, load_bps = (
        situation.offload(prospect.demand),
        NormalDist(prospect.load_bps, prospect.deviation_bps),
    )

    def reliefs_bps(until_s: float) -> list[float]:
        serving: list[Hire] = [
            hire
            for hire in situation.hires
            if hire in situation.staying or hire.end_s - now_s >= until_s
        ]
        return marginal_reliefs_bps(offload, load_bps, situation.capacity_bps, serving, parts)

    values = []
    for rates_bps in zip(*map(reliefs_bps, reversed(ends_s)), strict=True):
        # No step is worth more than a later one, so the longest contract is a UAV's best bid.
        steps = zip(reversed(ends_s), accumulate(rates_bps, min), strict=True)
        values.append(
            tuple(ValueStep(until_s=s, per_s=rules.revenue_per_bit * bps) for s, bps in steps)[::-1]
        )
    return values
