"""Where the UAVs of one area should hover, judged together on a sample of the true users.

Interference makes the objective rough, so the search is a random one that keeps what helps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.flight.routing import Point
from skylease_models.planning.placement import PlacementConstraints
from skylease_models.radio.backhaul import Backhaul
from skylease_models.radio.sinr import Downlink, Paths, Transmitter

_ALTITUDES = 4
_STEPS_M = 12.0, 30.0, 80.0
# Spare airtime is worth this share of what is carried, since the sample may mislead.
_SPARE_WORTH = 0.15


class UserSample(NamedTuple):
    """Users of the overloaded cells, each of whom stands for a share of their cell's traffic."""

    xy_m: Floats
    cell: Ints
    load_bps: Floats
    excess_bps: Floats


class Emitter(NamedTuple):
    position_m: Point
    power_w: float
    carrier: int


@dataclass(frozen=True, eq=False)
class FormationModel:
    downlink: Downlink
    backhaul: Backhaul
    efficiency: float
    boxes_m: Floats
    """(cells, 2, 2): opposite corners of the box from which each cell may be served."""

    def rates_bps(self, users: UserSample, uav: Emitter) -> Floats:
        """For each cell, what a UAV alone would carry for the better half of its users."""
        _, [links_bps] = self._links(users, [uav])
        rates_bps = np.zeros(len(self.boxes_m))
        for cell in np.unique(users.cell):
            its_bps = np.sort(links_bps[users.cell == cell])
            rates_bps[cell] = its_bps[len(its_bps) // 2 :].mean()
        return np.minimum(rates_bps, self.backhaul.link(uav.position_m).limit_bps)

    def worths_bps(self, users: UserSample, uavs: Sequence[Emitter]) -> Floats:
        """What each UAV would relieve, with a little more for any airtime that it has to spare."""
        paths, links_bps = self._links(users, uavs)
        limits_bps = np.array([self.backhaul.link(uav.position_m).limit_bps for uav in uavs])
        loads_bps = _dealt_bps(users, paths.gain, np.minimum(links_bps, limits_bps[:, None]))
        if self.downlink.radio.interference and len(uavs) > 1:
            heard = np.zeros(links_bps.shape)
            for row, (uav, its_bps) in enumerate(zip(uavs, loads_bps, strict=True)):
                if (mine := its_bps > 0).any():
                    source = Transmitter(uav.position_m, uav.power_w, users.xy_m[mine])
                    point_m = np.array([uav.position_m])
                    heard[row] = self.downlink.interference(source, point_m, users.xy_m)[0]
            carriers = np.array([uav.carrier for uav in uavs])
            noise = 1 + ((carriers == carriers[:, None]) & ~np.eye(len(uavs), dtype=bool)) @ heard
            powers_w = np.array([[uav.power_w] for uav in uavs]) / noise
            links_bps = self.efficiency * self.downlink.link_bps(paths, powers_w)
        airtimes = (loads_bps / links_bps.clip(1)).sum(axis=1)
        # With too little airtime, users share it in proportion to their loads.
        carried_bps = np.minimum(loads_bps.sum(axis=1), _mean_bps(links_bps, loads_bps))
        return np.asarray(carried_bps * (1 + _SPARE_WORTH * (1 - airtimes).clip(-1)))

    def improved(
        self,
        users: UserSample,
        uavs: Sequence[Emitter],
        constraints: PlacementConstraints,
        on_air_shares: Sequence[Callable[[Point], float]],
        movers: Sequence[int],
        rng: np.random.Generator,
    ) -> list[Emitter]:
        """Tries one move for each of `movers`, which are indices of UAVs.

        `on_air_shares` give the share of each UAV's time that a flight to a point would leave it.
        """

        def judged(crew: list[Emitter]) -> float:
            shares = [share(uav.position_m) for share, uav in zip(on_air_shares, crew, strict=True)]
            return float(self.worths_bps(users, crew) @ shares)

        def moved(index: int, point_m: Floats) -> tuple[list[Emitter], float]:
            """With the UAV at the nearest allowed point, and how far that still breaks a rule."""
            others_m = [uav.position_m for other, uav in enumerate(crew) if other != index]
            points_m, violations_m = replace(constraints, others_m=others_m).nearest(point_m[None])
            [(x_m, y_m, z_m)] = points_m.tolist()
            uav = crew[index]._replace(position_m=(x_m, y_m, z_m))
            return [*crew[:index], uav, *crew[index + 1 :]], float(violations_m[0])

        crew, radio = list(uavs), self.downlink.radio
        levels_m = np.geomspace(radio.min_altitude_m, radio.max_altitude_m, _ALTITUDES)
        chances = users.excess_bps / users.excess_bps.sum()
        violations_m = [0.0] * len(crew)
        for index in range(len(crew)):
            crew, violations_m[index] = moved(index, np.array(crew[index].position_m))
        best = judged(crew)
        for index in movers:
            point_m, draw = np.array(crew[index].position_m), rng.random()
            if draw < 0.3:
                point_m[:2] = users.xy_m[rng.choice(len(chances), p=chances)]
            elif draw < 0.85:
                point_m[:2] += rng.normal(0, _STEPS_M[rng.integers(len(_STEPS_M))], 2)
            if draw < 0.1 or draw >= 0.8:
                point_m[2] = levels_m[rng.integers(_ALTITUDES)]
            trial, violation_m = moved(index, point_m)
            if not violation_m and ((worth := judged(trial)) > best or violations_m[index]):
                crew, best, violations_m[index] = trial, worth, 0.0
        return crew

    def _links(self, users: UserSample, uavs: Sequence[Emitter]) -> tuple[Paths, Floats]:
        """(UAVs, users): what each link carries in a second on air, with no interference."""
        points_m = np.array([uav.position_m for uav in uavs])
        paths = self.downlink.paths(points_m, users.xy_m)
        links_bps = self.downlink.link_bps(paths, np.array([[uav.power_w] for uav in uavs]))
        boxes_m, over_m = self.boxes_m[users.cell], points_m[:, None, :2]
        is_allowed = ((boxes_m[:, 0] <= over_m) & (over_m <= boxes_m[:, 1])).all(axis=2)
        return paths, self.efficiency * links_bps * is_allowed


def _dealt_bps(users: UserSample, gains: Floats, rates_bps: Floats) -> Floats:
    """(UAVs, users): the best links are filled first, as far as airtime and excess go."""
    dealt_bps, airtimes = np.zeros(rates_bps.shape), [1.0] * len(rates_bps)
    left_bps, excess_bps = (
        users.load_bps.tolist(),
        np.bincount(users.cell, users.excess_bps).tolist(),
    )
    order = np.lexsort((-gains.ravel(), -rates_bps.ravel()))
    uavs, links = np.divmod(order, len(left_bps))
    columns = uavs, links, users.cell[links], rates_bps.ravel()[order]
    for uav, user, cell, rate_bps in zip(*(each.tolist() for each in columns), strict=True):
        if airtimes[uav] > 1e-9 and left_bps[user] and excess_bps[cell] and rate_bps > 1:
            taken_bps = min(left_bps[user], excess_bps[cell], airtimes[uav] * rate_bps)
            dealt_bps[uav, user] = taken_bps
            left_bps[user] -= taken_bps
            excess_bps[cell] -= taken_bps
            airtimes[uav] -= taken_bps / rate_bps
    return dealt_bps


def _mean_bps(links_bps: Floats, loads_bps: Floats) -> Floats:
    return np.asarray((links_bps * loads_bps).sum(axis=1) / loads_bps.sum(axis=1).clip(1))
