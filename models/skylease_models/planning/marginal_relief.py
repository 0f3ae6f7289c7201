"""How much of a station's excess each further UAV would relieve."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import NormalDist, fmean

from skylease_models.planning.offload import ExpectedOffload, ServingUav

_LOADS = 5
_QUANTILES = [NormalDist().inv_cdf((n + 0.5) / _LOADS) for n in range(_LOADS)]


def marginal_reliefs_bps(
    offload: ExpectedOffload,
    load_bps: NormalDist,
    capacity_bps: float,
    serving: Sequence[ServingUav],
    added: Sequence[ServingUav],
) -> list[float]:
    """For each added UAV, given those that are serving and those that were added before it.

    Traffic that the station could carry itself relieves nothing, so these add up to no more than
    its expected excess.
    """
    loads_bps = [load_bps.mean + z * load_bps.stdev for z in _QUANTILES]

    def unserved_bps(uavs: Sequence[ServingUav]) -> float:
        left_bps = (offload.uncarried(uavs, each).total_bps for each in loads_bps)
        return fmean(max(0.0, each - capacity_bps) for each in left_bps)

    unserved = [unserved_bps([*serving, *added[:count]]) for count in range(len(added) + 1)]
    return [max(0.0, before - after) for before, after in pairwise(unserved)]
