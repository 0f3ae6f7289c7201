"""A UAV's link to the core network: a fixed rate, or a share of a donor mast's time.

The donor link is UMa-AV, from Annex B of 3GPP TR 36.777. It has a band of its own, on which masts
do not interfere with each other, and NR's mapping from SNR to rate.

A part's planned capacity stops at its backhaul's rate divided by η. With a donor, that rate is what
the station's other UAVs leave of the mast when it plans.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.radio.parameters import MODEMS
from skylease_models.radio.scheduler import allocate, equal_airtime

MAST_M = 25.0
DONOR_HEIGHTS_M = 22.5, 300.0
"""The heights for which UMa-AV holds."""

_NOISE_DBW_HZ = -204.0
# The vertical pattern of a mast's own antenna (3GPP TR 36.814).
_BEAMWIDTH_DEG, _SIDE_LOBE_DB = 10.0, 20.0
_NEAREST_M = 1.0


def donor_los_probability(ground_m: Floats, height_m: float) -> Floats:
    """1 within d₁ or above 100 m, and otherwise d₁/d + exp(−d/p₁)(1 − d₁/d)."""
    if height_m > 100:
        return np.ones_like(ground_m)
    d1_m, p1_m = max(460 * math.log10(height_m) - 700, 18), 4300 * math.log10(height_m) - 3800
    near = d1_m / np.maximum(ground_m, d1_m)
    return np.asarray(near + np.exp(-ground_m / p1_m) * (1 - near))


def donor_loss_db(ground_m: Floats, height_m: float, carrier_hz: float) -> Floats:
    """The path loss in sight and out of sight of n masts, (2, n)."""
    log_m = np.log10(np.maximum(np.hypot(ground_m, height_m - MAST_M), _NEAREST_M))
    ghz, exponent = carrier_hz / 1e9, 46 - 7 * math.log10(height_m)
    clear = 28 + 22 * log_m + 20 * math.log10(ghz)
    return np.array([clear, -17.5 + exponent * log_m + 20 * math.log10(40 * math.pi * ghz / 3)])


@dataclass(frozen=True)
class Donor:
    """Masts that feed UAVs. With no `downtilt_deg`, a mast's main lobe follows its UAV."""

    masts_m: tuple[tuple[float, float], ...]
    carrier_hz: float
    bandwidth_hz: float
    power_w: float
    gain_db: float
    noise_figure_db: float
    downtilt_deg: float | None = None

    @property
    def peak_bps(self) -> float:
        return float(self._rate_bps(np.array(math.inf)))

    def best_mast(self, position_m: tuple[float, float, float]) -> tuple[int, float]:
        """The mast with the fastest link, and its rate. Among equals, the strongest wins."""
        ground_m = np.hypot(*(self._masts_m - position_m[:2]).T)
        height_m = min(max(position_m[2], DONOR_HEIGHTS_M[0]), DONOR_HEIGHTS_M[1])
        noise_db = _NOISE_DBW_HZ + 10 * math.log10(self.bandwidth_hz) + self.noise_figure_db
        snr_db = 10 * math.log10(self.power_w) + self._gain_db(ground_m, height_m) - noise_db
        snr_db = snr_db - donor_loss_db(ground_m, height_m, self.carrier_hz)
        los = donor_los_probability(ground_m, height_m)
        clear_bps, blocked_bps = self._rate_bps(10 ** (snr_db / 10))
        rates_bps = blocked_bps + los * (clear_bps - blocked_bps)
        mast = int(np.where(rates_bps == rates_bps.max(), snr_db[0], -np.inf).argmax())
        return mast, float(rates_bps[mast])

    def _gain_db(self, ground_m: Floats, height_m: float) -> Floats | float:
        if self.downtilt_deg is None:
            return self.gain_db
        off_deg = np.degrees(np.arctan2(height_m - MAST_M, ground_m)) + self.downtilt_deg
        return self.gain_db - np.minimum(12 * (off_deg / _BEAMWIDTH_DEG) ** 2, _SIDE_LOBE_DB)

    def _rate_bps(self, snr: Floats) -> Floats:
        modem = MODEMS["nr"]
        assert modem is not None
        bits = np.log2(1 + np.minimum(snr, modem.max_sinr)) * (snr >= modem.min_sinr)
        return np.asarray(self.bandwidth_hz * modem.efficiency * bits)

    @cached_property
    def _masts_m(self) -> Floats:
        return np.array(self.masts_m)


class BackhaulLink(NamedTuple):
    """One UAV's backhaul, at one place."""

    limit_bps: float = math.inf
    """The most that it carries, with its mast to itself."""
    mast: int | None = None
    mast_bps: float = math.inf
    """The rate while it has the mast's air."""


@dataclass(frozen=True)
class Backhaul:
    """Each UAV carries no more than `capacity_bps`, nor than its `donor` gives it.

    Its rates are divided by `efficiency`. A planner gives η, so that they compare with a radio's
    capacity, of which only that share carries data.
    """

    capacity_bps: float | None = None
    donor: Donor | None = None
    efficiency: float = 1.0

    @property
    def peak_bps(self) -> float:
        """An upper bound on any UAV's limit."""
        return self._link(None, self.donor.peak_bps if self.donor else math.inf).limit_bps

    def link(self, position_m: tuple[float, float, float]) -> BackhaulLink:
        return self._link(*self.donor.best_mast(position_m) if self.donor else (None, math.inf))

    def _link(self, mast: int | None, mast_bps: float) -> BackhaulLink:
        limit_bps = min(mast_bps, self.capacity_bps or math.inf)
        return BackhaulLink(limit_bps / self.efficiency, mast, mast_bps / self.efficiency)


def share_masts(links: Sequence[BackhaulLink], demand: Floats, airtime: float) -> Floats:
    """What each UAV gets, if those on one mast have equal shares of its time or need less."""
    got, rates_bps = demand.copy(), np.array([link.mast_bps for link in links])
    for mast in {link.mast for link in links} - {None}:
        on_it = np.array([link.mast == mast for link in links])
        got[on_it] = allocate(demand[on_it], rates_bps[on_it], airtime, equal_airtime)
    return got
