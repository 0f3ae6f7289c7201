"""What a station expects UAVs to carry when their parts are only metres wide."""

from dataclasses import replace

import numpy as np
import pytest

from skylease_models.geometry.raster import Region
from skylease_models.planning.offload import ExpectedOffload, ServingUav
from skylease_models.radio.sinr import Downlink
from skylease_models.traffic.demand import Demand
from support.hotspots import EFFICIENCY, RADIO

# Under the NR rate, a UAV near its users carries η · 5.98 bit/s/Hz · 20 MHz.
CEILING_BPS = 107.7e6


def uav_over(west_m, width_m):
    strip = Region((west_m, 0.0), width_m, 1, (0, 1))
    return ServingUav((6.0, 1.0, 50.0), 16.0, 0, strip, 0)


def offload(rate_bps):
    """Twelve users in a row, a metre apart, who each want this rate."""
    xy_m = np.column_stack([np.arange(12) + 0.5, np.ones(12)])
    users = Demand(np.zeros(12), xy_m, np.full(12, rate_bps))
    return ExpectedOffload(Downlink(replace(RADIO, rate="nr")), users, EFFICIENCY)


def test_a_uav_carries_the_users_of_its_narrow_part_and_no_others():
    left = offload(1e6).uncarried([uav_over(4.0, 4.0)])
    assert left.rates_bps.tolist() == [1e6] * 4 + [0] * 4 + [1e6] * 4


def test_each_of_several_narrow_parts_keeps_its_uav_busy():
    left = offload(100e6).uncarried([uav_over(west_m, 4.0) for west_m in (0.0, 4.0, 8.0)])
    assert 1200e6 - left.total_bps == pytest.approx(3 * CEILING_BPS, rel=0.01)


def test_a_uav_over_everyone_takes_only_what_a_narrow_part_leaves():
    left = offload(12e6).uncarried([uav_over(0.0, 4.0), uav_over(0.0, 12.0)])
    assert left.total_bps == 0


def test_a_part_with_no_users_carries_nothing():
    assert offload(1e6).uncarried([uav_over(50.0, 4.0)]).total_bps == 12e6
