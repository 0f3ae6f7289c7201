"""What a station expects its UAVs to carry of a demand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from skylease_models.arrays import Floats, Ints
from skylease_models.demand import Demand
from skylease_models.downlink import Downlink, Paths, Transmitter
from skylease_models.region import Region
from skylease_models.siting import sampled

# Users in one square are taken to have one link.
_SQUARE_M = 15.0
# How many of a UAV's users stand for the turns of its beam, as others hear it.
_TURNS_HEARD = 24


@dataclass(frozen=True, eq=False)
class Cover:
    """A UAV at its service point, and the part of a region that it serves."""

    position_m: tuple[float, float, float]
    power_w: float
    carrier: int
    region: Region
    part: int


@dataclass(frozen=True, eq=False)
class _Beam:
    squares: Ints
    uav: Transmitter
    paths: Paths


class Coverage:
    """Answers for any set of UAVs, and any multiple of the demand, with little new work."""

    def __init__(self, downlink: Downlink, demand: Demand, efficiency: float) -> None:
        self._downlink, self.demand, self._efficiency = downlink, demand, efficiency
        column, row = (demand.xy_m // _SQUARE_M).T
        _, first, self._square_of = np.unique(column * 2**26 + row, True, True)
        self._xy_m = demand.xy_m[first]
        self._rates_bps = np.bincount(self._square_of, demand.rates_bps, len(first)).astype(float)
        self._beams: dict[Cover, _Beam] = {}
        self._leaks: dict[tuple[Cover, Cover], Floats] = {}
        self._links: dict[tuple[Cover, ...], Floats] = {}

    def uncarried(self, covers: Sequence[Cover], total_bps: float | None = None) -> Demand:
        """What these UAVs leave to the station, if each takes what those before it have left."""
        demand = self.demand if total_bps is None else self.demand.scaled_to(total_bps)
        scale = demand.total_bps / (self.demand.total_bps or 1.0)
        left = np.ones(len(self._xy_m))
        for cover in covers:
            squares, links_bps = self._beam(cover).squares, self._links_bps(cover, covers)
            squares, links_bps = squares[links_bps > 0], links_bps[links_bps > 0]
            needs = scale * self._rates_bps[squares] * left[squares] / links_bps
            wanted = left[squares] * self._rates_bps[squares]
            left[squares] *= 1 - _served(needs, wanted, self._efficiency)
        return replace(demand, rates_bps=demand.rates_bps * left[self._square_of])

    def transmitter(self, cover: Cover) -> Transmitter:
        """A UAV with its users."""
        return self._beam(cover).uav

    def _beam(self, cover: Cover) -> _Beam:
        if cover not in self._beams:
            squares = np.flatnonzero(cover.region.part_at(self._xy_m) == cover.part)
            xy_m, turns = self._xy_m[squares], self._rates_bps[squares]
            uav = Transmitter(cover.position_m, cover.power_w, xy_m, turns, cover.carrier)
            paths = self._downlink.paths(np.array([cover.position_m]), xy_m)
            self._beams[cover] = _Beam(squares, uav, paths)
        return self._beams[cover]

    def _links_bps(self, cover: Cover, on_air: Sequence[Cover]) -> Floats:
        beam, downlink = self._beam(cover), self._downlink
        rivals = [
            other
            for other in on_air
            if other is not cover and downlink.clash(beam.uav, self.transmitter(other))
        ]
        if (key := (cover, *rivals)) not in self._links:
            noise = 1.0 + sum(self._leak(rival, cover) for rival in rivals)
            self._links[key] = downlink.link_bps(beam.paths, cover.power_w / noise)[0]
        return self._links[key]

    def _leak(self, source: Cover, victim: Cover) -> Floats:
        if (source, victim) not in self._leaks:
            uav, xy_m = sampled(self.transmitter(source), _TURNS_HEARD), self._beam(victim).uav
            at_m = np.array([source.position_m])
            self._leaks[source, victim] = self._downlink.leak(uav, at_m, xy_m.users_xy_m)[0]
        return self._leaks[source, victim]


def _served(needs: Floats, wanted: Floats, air: float) -> Floats | float:
    """The share of its traffic that each square gets, given the share of time that each needs.

    A UAV with too little time gives each bit wanted the same, so a poor link starves nobody.
    """
    if needs.sum() <= air:
        return 1.0
    costs = needs / np.maximum(wanted, 1e-30)
    order = costs.argsort()
    spent = np.append(0.0, needs[order].cumsum()[:-1])
    turn = ((air - spent) / np.maximum(wanted[order][::-1].cumsum()[::-1], 1e-30)).max()
    return np.asarray(np.minimum(1.0, turn / np.maximum(costs, 1e-300)))
