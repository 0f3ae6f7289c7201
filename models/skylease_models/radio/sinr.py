"""The links from UAVs on air to their users: paths, antennas, interference and rates.

Each UAV serves its users by TDMA, and transmits all the time. A link's rate is averaged over LOS
and NLOS, unless buildings decide which it is. Another UAV's signal counts as noise, at its mean
power over those two states and over the directions of its beam, with no shadowing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.radio.antenna import array_gain, element_gain_db, mean_beam
from skylease_models.radio.capacity import CapacityCurve
from skylease_models.radio.capacity_fit import condensed_curve
from skylease_models.radio.link_budget import at_elevations, link_states
from skylease_models.radio.parameters import Radio
from skylease_models.radio.path_loss import elevation_deg, los_probability
from skylease_models.radio.wall_loss import penetration_gain

if TYPE_CHECKING:
    from skylease_models.geometry.buildings import BuildingMap
    from skylease_models.radio.custom_path_gain import RadioModel

# The free-space formula does not hold nearer than this.
_NEAREST_M = 1.0
# A link this weak carries nothing at any power, and weaker ones would only blur a capacity curve.
_LEAST_GAIN = 1e-12
# The arrays for this many paths stay in the processor's cache.
_PATHS_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class Transmitter:
    """A UAV on air, with its (n, 2) users. Their `airtime_shares` are equal by default."""

    position_m: tuple[float, float, float]
    power_w: float
    users_xy_m: Floats
    airtime_shares: Floats | None = None
    carrier: int = 0

    @property
    def shares(self) -> Floats:
        """The share of its time that each user has."""
        airtime_shares = self.airtime_shares
        if airtime_shares is None or not airtime_shares.any():
            airtime_shares = np.ones(len(self.users_xy_m))
        return airtime_shares / airtime_shares.sum() if len(airtime_shares) else airtime_shares


class Paths(NamedTuple):
    """Gain and LOS probability from m points to n users, without excess loss or array gain."""

    gain: Floats
    los: Floats
    elevation_deg: Floats


class Downlink:
    """The link model. A `model` gives the path gains, or else `buildings` decide line of sight."""

    def __init__(
        self,
        radio: Radio,
        buildings: "BuildingMap | None" = None,
        model: "RadioModel | None" = None,
    ) -> None:
        self.radio, self.buildings, self.model = radio, buildings, model
        self._states, self._levels = link_states(radio)
        if model is not None:
            self._states = np.full((2, 1), radio.antenna_gain / radio.noise_w)
            self._levels = np.ones(1)

    @property
    def is_plain(self) -> bool:
        """Whether the links are the paper's, apart from any interference."""
        radio = self.radio
        bare = self.buildings is None and self.model is None
        return bare and radio.modem is None and radio.antenna == "isotropic"

    def rates_bps(self, on_air: Sequence[Transmitter]) -> list[Floats]:
        """For each UAV on air, each user's link rate while that user is scheduled."""
        rates = []
        for uav in on_air:
            paths = self.paths(np.array([uav.position_m]), uav.users_xy_m)
            rates.append(self.link_bps(paths, uav.power_w / self.noise(uav, on_air))[0])
        return rates

    def capacity(self, uav: Transmitter, on_air: Sequence[Transmitter] = ()) -> CapacityCurve:
        """A UAV's mean link rate at any power of its own, while the others send as they do."""
        gain, los, [elevation] = self.paths(np.array([uav.position_m]), uav.users_xy_m)
        states = at_elevations(self.radio.environment, self._states, elevation)
        gains = states * (gain * self.radio.elements**2 / self.noise(uav, on_air))
        weights = np.array([los, 1 - los]) * self._levels[:, None] * uav.shares
        gains, weights = gains[weights > 0], weights[weights > 0]
        return condensed_curve(self.radio, np.log(np.maximum(gains, _LEAST_GAIN)), weights)

    def noise(self, uav: Transmitter, on_air: Sequence[Transmitter]) -> Floats:
        """The noise and interference at each of a UAV's users, as a multiple of the noise."""
        noise = np.ones(len(uav.users_xy_m))
        others = [other for other in on_air if other is not uav and self.co_channel(uav, other)]
        for interference in self.received(others, uav.users_xy_m):
            noise += interference
        return noise

    def received(self, uavs: Sequence[Transmitter], xy_m: Floats) -> Floats:
        """The `interference` at n users from each of m UAVs, where they are."""
        step = max(1, _PATHS_AT_ONCE // (len(xy_m) + 1))
        received = np.empty((len(uavs), len(xy_m)))
        for first in range(0, len(uavs), step):
            some, rows = uavs[first : first + step], received[first : first + step]
            points_m = np.array([uav.position_m for uav in some])
            rows[:] = np.array([[uav.power_w] for uav in some]) * self.mean_gain(points_m, xy_m)
            if self.radio.elements > 1:
                beams = np.concatenate([_beam_in_place(self, uav) for uav in some])
                rows *= array_gain(beams, directions(points_m, xy_m))
        return received

    def co_channel(self, one: Transmitter, other: Transmitter) -> bool:
        """Whether the two interfere with each other."""
        return self.radio.interference and one.carrier == other.carrier

    def interference(self, uav: Transmitter, points_m: Floats, xy_m: Floats) -> Floats:
        """The interference-to-noise ratio (INR) at n users, from a UAV at each of m points."""
        interference = uav.power_w * self.mean_gain(points_m, xy_m)
        if self.radio.elements == 1:
            return interference
        return interference * array_gain(self.beam(uav, points_m), directions(points_m, xy_m))

    def mean_gain(self, points_m: Floats, xy_m: Floats) -> Floats:
        """One element's SNR for each watt from m points to n users, over LOS and NLOS."""
        gain, los, _ = self.paths(points_m, xy_m)
        clear, blocked = self._states[:, len(self._levels) // 2]
        return np.asarray(gain * (blocked + los * (clear - blocked)))

    def beam(self, uav: Transmitter, points_m: Floats) -> Floats:
        """A UAV's mean beam from each of m points. With nobody to serve, it points down."""
        if not len(uav.users_xy_m):
            return mean_beam(self.radio.elements, np.zeros((len(points_m), 1, 2)), np.ones(1))
        return mean_beam(self.radio.elements, directions(points_m, uav.users_xy_m), uav.shares)

    def paths(self, points_m: Floats, xy_m: Floats) -> Paths:
        """The paths from (m, 3) points to (n, 2) users."""
        ground_m2 = (xy_m[:, 0] - points_m[:, :1]) ** 2 + (xy_m[:, 1] - points_m[:, 1:2]) ** 2
        altitude_m = points_m[:, 2:]
        elevation = elevation_deg(np.sqrt(ground_m2), altitude_m)
        gain = 1 / np.maximum(ground_m2 + altitude_m**2, _NEAREST_M**2)
        if self.model is not None:
            gain, los = _modelled_gains(self.model, points_m, xy_m), np.ones_like(gain)
        elif self.buildings is not None:
            los = self.buildings.sight(points_m, xy_m).astype(float)
        else:
            los = los_probability(self.radio.environment, elevation)
        if self.radio.antenna != "isotropic":
            gain = gain * 10 ** (element_gain_db(90 - elevation) / 10)
        if self.radio.wall_loss and self.buildings is not None:
            gain = gain * penetration_gain(self.buildings, self.radio.carrier_hz, xy_m)
        return Paths(gain, los, elevation)

    def link_bps(self, paths: Paths, power_w: Floats | float) -> Floats:
        """Each path's rate with the beam on it. Divide the power by any `noise` first."""
        states = at_elevations(self.radio.environment, self._states, paths.elevation_deg)
        sinr = states * (paths.gain * power_w * self.radio.elements**2)
        if modem := self.radio.modem:
            nats = np.log(1 + np.minimum(sinr, modem.max_sinr)) * (sinr >= modem.min_sinr)
            nats *= modem.efficiency
        else:
            nats = np.log(1 + sinr)
        clear, blocked = np.einsum("l,sl...->s...", self._levels, nats)
        mean = blocked + paths.los * (clear - blocked)
        return np.asarray(mean * (self.radio.bandwidth_hz / math.log(2)))


@lru_cache(256)  # Each UAV on air is heard by the users of every other.
def _beam_in_place(downlink: Downlink, uav: Transmitter) -> Floats:
    return downlink.beam(uav, np.array([uav.position_m]))


def _modelled_gains(model: "RadioModel", points_m: Floats, xy_m: Floats) -> Floats:
    if not len(xy_m):
        return np.empty((len(points_m), 0))
    gains_db = [model.path_gain_db((x, y, z), xy_m.copy()) for x, y, z in points_m.tolist()]
    return np.asarray(10 ** (np.array(gains_db, dtype=float) / 10))


def directions(points_m: Floats, xy_m: Floats) -> Floats:
    """The east and north components of the unit vectors from m points to n users, (m, n, 2)."""
    offsets_m = xy_m - points_m[:, None, :2]
    ranges_m2 = offsets_m[..., 0] ** 2 + offsets_m[..., 1] ** 2 + points_m[:, 2:] ** 2
    return np.asarray(offsets_m / np.sqrt(np.maximum(ranges_m2, _NEAREST_M**2))[..., None])
