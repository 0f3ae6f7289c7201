"""A cell's nominal demand: what its crowds ask for on average, whichever records are drawn."""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.geometry.cells import Polygon, contains
from skylease_models.traffic.crowd_load import portion_users, sample_users
from skylease_models.traffic.crowds import Crowd
from skylease_models.traffic.demand import Demand
from skylease_models.traffic.source import Observed, Traffic

_USERS_IN_A_CLUSTER, _OBSERVED_USERS = 96, 512
_MINUTE_S = 60.0


class NominalDemand(NamedTuple):
    users: Demand
    load_bps: NormalDist
    """The load of one minute, which varies because records come at random."""


def nominal_demands(traffic: Traffic, times_s: Floats) -> Iterator[NominalDemand]:
    """At each time. Real records have their own load, and their mean spread over the run."""
    source = traffic.source
    seen_m = _mean_spread_m(source.observed) if source.observed else np.empty((0, 2))
    for time_s in times_s.tolist():
        load_bps = traffic.load_bps(time_s)
        crowds = [each for c in source.crowds for each in _crowd_at(c, source.cell, time_s)]
        rest_bps = max(0.0, load_bps - sum(rates_bps.sum() for _, rates_bps, _ in crowds))
        crowds.append((seen_m, np.full(len(seen_m), rest_bps / _OBSERVED_USERS), 0.0))
        places_m, rates_bps, variances = zip(*crowds, strict=True)
        xy_m = np.concatenate(places_m)
        users = Demand(np.full(len(xy_m), time_s), xy_m, np.concatenate(rates_bps))
        yield NominalDemand(users, NormalDist(load_bps, math.sqrt(sum(variances))))


def representatives_m(xy_m: Floats, weights: Floats, count: int) -> Floats:
    """Points of equal weight that stand for these, by systematic sampling."""
    marks = (np.arange(count) + 0.5) / count * weights.sum()
    return np.asarray(xy_m[weights.cumsum().searchsorted(marks)])


def _mean_spread_m(seen: Observed) -> Floats:
    if not seen.bits:
        return np.empty((0, 2))
    xy_m = np.column_stack([seen.x_m, seen.y_m])
    return representatives_m(xy_m, np.array(seen.bits), _OBSERVED_USERS)


def _crowd_at(crowd: Crowd, cell: Polygon, time_s: float) -> Iterator[tuple[Floats, Floats, float]]:
    """Its users in the cell, their rates, and the variance of their load over a minute."""
    for step in crowd.steps:
        if not (step.start_s <= time_s < step.end_s and step.bits):
            continue
        xy_m, shares = _users_at(crowd, cell, time_s)
        if shares.any():
            rates_bps = shares * step.rates_bps(np.array([time_s]))
            record_bits = step.bits / max(step.records, 1) * (1 + crowd.size_cv**2)
            yield xy_m, rates_bps, float(rates_bps.sum()) * record_bits / _MINUTE_S


def _users_at(crowd: Crowd, cell: Polygon, time_s: float) -> tuple[Floats, Floats]:
    """Its users in the cell, with their shares of its traffic."""
    if crowd.portion and not crowd.motion:
        xy_m, shares = portion_users(crowd, crowd.portion)
        if (count := math.ceil(_USERS_IN_A_CLUSTER * len(crowd.clusters) * shares.sum())) == 0:
            return xy_m, shares
        return representatives_m(xy_m, shares, count), np.full(count, shares.sum() / count)
    xy_m, bits = sample_users(crowd, _USERS_IN_A_CLUSTER)
    if crowd.motion:
        xy_m = xy_m + crowd.motion.shifts_m(np.array([time_s]))
    inside = contains(crowd.portion.area if crowd.portion else cell, xy_m)
    # A standing crowd is all in its own cell.
    total = bits.sum() if crowd.motion else bits[inside].sum()
    return xy_m[inside], bits[inside] / (total or 1.0)
