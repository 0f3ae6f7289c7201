from dataclasses import replace

import numpy as np
import pytest

from skylease_models.traffic.crowds import Cluster, Crowd, Motion, Step
from skylease_models.traffic.nominal import nominal_demands
from skylease_models.traffic.source import Observed, Source, Traffic

CELL = ((-500.0, -500.0), (500.0, -500.0), (500.0, 500.0), (-500.0, 500.0))
CROWD = Crowd((Cluster((100.0, 0.0), (20.0, 20.0), 0.0, 1.0),), (Step(0, 36000, 4e8, 72000),))


def at(time_s, *crowds, observed=None):
    [nominal] = nominal_demands(Traffic(Source(CELL, crowds, observed, 0)), np.array([time_s]))
    return nominal


def centre_m(users):
    return np.average(users.xy_m, axis=0, weights=users.rates_bps)


def test_its_load_varies_as_that_of_drawn_minutes_does():
    records = Traffic(Source(CELL, (CROWD,), None, 1)).records(0, 36000)
    minutes_bps = np.bincount((records.time_s // 60).astype(int), records.bits) / 60
    load_bps = at(10.0, CROWD).load_bps
    assert (load_bps.mean, load_bps.stdev) == pytest.approx((4e8, minutes_bps.std()), rel=0.1)


def test_a_moving_crowd_is_where_it_has_got_to_and_counts_only_inside_the_cell():
    walking = replace(CROWD, motion=Motion((1.0, 0.0), 0.0, 0))
    assert centre_m(at(200.0, walking).users) == pytest.approx((300, 0), abs=2)
    assert at(400.0, walking).users.total_bps == pytest.approx(2e8, rel=0.05)


def test_real_records_have_their_own_load_and_their_mean_spread():
    observed = Observed((5.0, 15.0), (0.0, 100.0), (0.0, 0.0), (1e6, 3e6), bin_s=10.0)
    users = at(5.0, observed=observed).users
    assert users.total_bps == pytest.approx(1e5)
    assert centre_m(users) == pytest.approx((75, 0))
