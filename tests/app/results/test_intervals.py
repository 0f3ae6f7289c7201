import math

import numpy as np
import pytest
from scipy import stats

from skylease.results.intervals import mean_interval, paired_difference, paired_ratio


def test_the_mean_interval_is_students():
    values = [3.0, 5.0, 4.5, 9.0]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval(values) == pytest.approx((5.375, *expected, 4))


def test_a_difference_is_taken_within_each_replication():
    first, second = [10.0, 200.0, 3000.0], [9.0, 198.5, 2999.0]
    expected = stats.ttest_rel(first, second).confidence_interval()
    assert paired_difference(first, second)[1:3] == pytest.approx(expected)


def test_a_ratios_interval_covers_the_truth_95_times_in_100():
    rng = np.random.default_rng(0)
    below = rng.gamma(9, size=(1000, 30))
    above = 2 * below + rng.normal(1, 3, below.shape)
    covered = [low < 19 / 9 < high for _, low, high, _ in map(paired_ratio, above, below)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)


def test_a_missing_value_drops_its_whole_pair():
    assert paired_difference([5, None, 7, 9], [1, 2, math.nan, 5]) == (4, 4, 4, 2)


def test_too_few_values_give_no_interval():
    assert mean_interval([2.0]) == pytest.approx((2, math.nan, math.nan, 1), nan_ok=True)
    assert math.isnan(mean_interval([None]).mean)
    assert math.isnan(paired_ratio([1, 2], [0, 0]).mean)
