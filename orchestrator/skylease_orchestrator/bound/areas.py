"""The overloaded cells, gathered into areas within which a UAV can turn from one to another."""

from collections.abc import Iterable
from functools import cache
from math import ceil

import numpy as np

from skylease_agents.wire.radio import airspace_for
from skylease_models.base.arrays import Floats
from skylease_models.planning.optimum.formation import FormationModel, UserSample
from skylease_models.planning.placement import PlacementConstraints
from skylease_orchestrator.bound.instance import BoundInstance

BLOCK_S = 300.0
"""Users are sampled, and hovers are reconsidered, this often."""

# A cell has this many users for each multiple of its capacity that it is offered.
_USERS_FOR_A_CAPACITY, _MOST_USERS = 28, 192
# From an area's middle, a link to its edge keeps this share of the rate of one straight down.
_EDGE_SHARE, _WIDEST_RADIUS_M = 0.7, 500.0


class ServiceAreas:
    def __init__(self, instance: BoundInstance) -> None:
        self._instance = instance
        self.model = FormationModel(
            instance.downlink,
            instance.backhaul,
            instance.rules.efficiency,
            instance.service_boxes_m,
        )
        blocks = range(ceil(instance.edges_s[-1] / BLOCK_S))
        self._samples = [
            [self._sample(cell, block) for block in blocks]
            for cell in range(len(instance.stations))
        ]
        self.cells = self._gathered()
        """The indices of each area's cells."""
        self.excess_bits = np.array([instance.excess_bits[its].sum(axis=0) for its in self.cells])
        self.users = cache(self._users)

    def constraints(self, start_s: float, end_s: float) -> PlacementConstraints:
        instance, flight = self._instance, self._instance.rules.flight
        airspace = (
            airspace_for(flight, instance.downlink.radio, (start_s, end_s)) if flight else None
        )
        return PlacementConstraints(instance.downlink, (), instance.separation_m, airspace)

    def _users(self, area: int, block: int | None = None) -> UserSample:
        """With no block, or no excess in it, a thinned sample stands for the run's mean block."""
        samples = [self._samples[cell] for cell in self.cells[area]]
        if block is not None and len((users := _joined(its[block] for its in samples)).cell):
            return users
        users = _joined(sample for its in samples for sample in its)
        blocks = sum(any(len(each.cell) for each in its) for its in zip(*samples, strict=True))
        step = ceil(len(users.cell) / _MOST_USERS)
        loads_bps = (each[::step] * step / blocks for each in (users.load_bps, users.excess_bps))
        return UserSample(users.xy_m[::step], users.cell[::step], *loads_bps)

    def _sample(self, cell: int, block: int) -> UserSample:
        instance, start_s = self._instance, block * BLOCK_S
        end_s = min(start_s + BLOCK_S, float(instance.edges_s[-1]))
        first, last = instance.edges_s.searchsorted([start_s, end_s])
        if not (bits := instance.excess_bits[cell, first:last].sum()):
            return UserSample(
                np.empty((0, 2)), np.empty(0, dtype=np.intp), np.empty(0), np.empty(0)
            )
        traffic = instance.cells[instance.stations[cell]]
        records = traffic.records(start_s, end_s)
        load_bps, excess_bps = np.array([records.bits.sum(), bits]) / (end_s - start_s)
        count = min(ceil(_USERS_FOR_A_CAPACITY * load_bps / traffic.capacity_bps), _MOST_USERS)
        # Systematic resampling, along the map so that the sample is spread as the traffic is.
        order = records.xy_m[:, 0].argsort()
        steps = records.bits.sum() * (np.arange(count) + 0.5) / count
        xy_m = records.xy_m[order[records.bits[order].cumsum().searchsorted(steps)]]
        shares = np.full(count, 1 / count)
        return UserSample(xy_m, np.full(count, cell), load_bps * shares, excess_bps * shares)

    def _gathered(self) -> list[list[int]]:
        from scipy.cluster.hierarchy import fclusterdata

        crowds = map(_joined, self._samples)
        centres_m = np.array([np.average(each.xy_m, 0, each.excess_bps) for each in crowds])
        if len(centres_m) == 1:
            return [[0]]
        width_m = 2 * self._radius_m(centres_m[0])
        labels = fclusterdata(centres_m, width_m, criterion="distance", method="complete")
        return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]

    def _radius_m(self, centre_m: Floats) -> float:
        instance, radii_m = self._instance, np.linspace(0, _WIDEST_RADIUS_M, 21)
        downlink, power_w = instance.downlink, max(uav.craft.max_power_w for uav in instance.uavs)
        point_m = np.array([(*centre_m, downlink.radio.max_altitude_m)])
        paths = downlink.paths(point_m, centre_m + radii_m[:, None] * (1, 0))
        rates_bps = instance.rules.efficiency * downlink.link_bps(paths, power_w)[0]
        rates_bps = np.minimum(rates_bps, instance.backhaul.peak_bps)
        return float(radii_m[rates_bps >= _EDGE_SHARE * rates_bps[0]].max())


def _joined(samples: Iterable[UserSample]) -> UserSample:
    return UserSample._make(map(np.concatenate, zip(*samples, strict=True)))
