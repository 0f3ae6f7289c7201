"""The one scheduler: how a UAV shares its airtime among its users, by TDMA.

When there is airtime for all the demand, every rule carries all of it. They differ when there is
not, and each caller uses the one that suits what it knows of the users:

    rule               a user is                   used by
    `equal_airtime`    one true record             the accounts
    `demand_weighted`  many users at one place     a station's planner
    `pooled`           a whole part, at its mean   a station's ledger

A donor mast shares its time among UAVs, and a station its capacity among users, by `equal_airtime`.

Give demand in bits with airtime in seconds, or in bits a second with airtime as a share of time.
"""

from collections.abc import Callable

import numpy as np

from skylease_models.base.arrays import Floats

SchedulingRule = Callable[[Floats, Floats, float], Floats | float]
"""The most airtime that each user may have, from their demands, their needs and all there is."""


def allocate(demand: Floats, link_bps: Floats, airtime: float, rule: SchedulingRule) -> Floats:
    """What each of n users gets, given the rate of its link while it has the air.

    Nobody gets more than it wants, and a user whose link has no rate gets nothing.
    """
    if not link_bps.all():
        demand, link_bps = np.where(link_bps, demand, 0.0), np.where(link_bps, link_bps, 1.0)
    needs = demand / link_bps
    if needs.sum() <= airtime:
        return demand
    return np.minimum(demand, rule(demand, needs, airtime) * link_bps)


def throttle(demand: Floats, backhaul: float, rule: SchedulingRule) -> Floats:
    """What each user gets through a backhaul, on which every bit takes the same time.

    `demand` is what the radio would carry, and `backhaul` is in the same unit.
    """
    if backhaul == np.inf:
        return demand
    return allocate(demand, np.ones(len(demand)), backhaul, rule)


def equal_airtime(demand: Floats, needs: Floats, airtime: float) -> float:
    """Round robin: each user has the same time, unless it needs less."""
    return _max_min_level(np.sort(needs), np.ones(len(needs)), airtime)


def demand_weighted(demand: Floats, needs: Floats, airtime: float) -> Floats:
    """Weighted round robin: time in proportion to demand, unless a user needs less."""
    weights = np.maximum(demand, 1e-30)
    order = (needs / weights).argsort()
    return _max_min_level(needs[order], weights[order], airtime) * weights


def pooled(demand: float, mean_link_bps: float, airtime: float) -> float:
    """What users get in all, if they are taken as one: `allocate` for one user, without arrays."""
    return min(demand, mean_link_bps * airtime)


def _max_min_level(needs: Floats, weights: Floats, airtime: float) -> float:
    """The level x at which Σ min(need, x·weight) = airtime. Users come sorted by need / weight."""
    left = np.full(len(needs), float(airtime))
    left[1:] -= needs[:-1].cumsum()
    return float((left / weights[::-1].cumsum()[::-1]).max())
