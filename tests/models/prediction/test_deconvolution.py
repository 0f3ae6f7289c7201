import numpy as np
import pytest

from skylease_models.geometry.cells import circle
from skylease_models.prediction.deconvolution import deconvolved
from skylease_models.traffic.demand import Demand

CELL, ERROR_M = circle((0, 0), 2000), 100


def seen(*crowds, count=4000):
    """Each crowd is a centre and two deviations."""
    rng = np.random.default_rng(0)
    xy_m = np.vstack([rng.normal(centre_m, widths_m, (count, 2)) for centre_m, widths_m in crowds])
    xy_m += rng.normal(0, ERROR_M / 2**0.5, xy_m.shape)
    return Demand(np.zeros(len(xy_m)), xy_m, np.ones(len(xy_m)))


def test_each_crowd_gets_back_its_own_widths_and_stays_where_it_is():
    crowds = ((-600, 0), (40, 120)), ((600, 100), (70, 50))
    found_m = np.split(deconvolved(seen(*crowds), CELL, ERROR_M).xy_m, 2)
    for xy_m, (centre_m, widths_m) in zip(found_m, crowds, strict=True):
        assert xy_m.mean(axis=0) == pytest.approx(centre_m, abs=6)
        assert xy_m.std(axis=0) == pytest.approx(widths_m, rel=0.1)


def test_a_crowd_far_tighter_than_the_error_does_not_shrink_to_a_point():
    xy_m = deconvolved(seen(((0, 0), (1, 1))), CELL, ERROR_M).xy_m
    assert xy_m.std(axis=0) == pytest.approx([25, 25], rel=0.1)


def test_exact_positions_and_a_handful_of_users_stay_as_they_are():
    many, few = seen(((0, 0), (9, 9))), seen(((0, 0), (9, 9)), count=5)
    assert deconvolved(many, CELL, 0) is many
    assert deconvolved(few, CELL, ERROR_M) is few
