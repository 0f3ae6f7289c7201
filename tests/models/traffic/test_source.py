import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skylease_models.geometry.cells import circle, contains
from skylease_models.traffic.crowds import Cluster, Crowd, Step, random_clusters
from skylease_models.traffic.source import Observed, Source, Traffic
from support.hotspots import CELL, cluster, window

STEPS = (Step(100, 5000, 2e6, 300), Step(5000, 20_000, 9e6, 500))
OBSERVED = Observed((70.0, 10.0, 20.0), (3.0, 1.0, 2.0), (0.0, 0.0, 0.0), (600.0, 60.0, 120.0), 60)


def traffic(*steps, seed=0, observed=None):
    return Traffic(Source(CELL, (Crowd((cluster(),), steps),), observed, seed))


def rows(records):
    return np.column_stack([records.time_s, records.xy_m, records.bits])


@settings(max_examples=40)
@given(st.floats(-8000, 8000), st.floats(0.01, 12_000), st.floats(1, 1e9), st.integers(0, 200))
def test_a_step_keeps_its_bits_and_its_records(start_s, duration_s, rate_bps, count):
    end_s = start_s + duration_s
    records = traffic(Step(start_s, end_s, rate_bps, count)).records(start_s, end_s)
    assert len(records) == max(count, 1)
    assert records.bits.sum() == pytest.approx(rate_bps * duration_s)


def test_times_are_sorted_and_spread_evenly():
    time_s = traffic(Step(1800, 12_600, 1e6, 12_000)).records(0, 20_000).time_s
    assert (np.diff(time_s) >= 0).all()
    np.testing.assert_allclose(np.histogram(time_s, 6, (1800, 12_600))[0], 2000, rtol=0.07)


def test_positions_carry_three_metres_of_noise():
    xy_m = window(cluster(40, -20, deviation_m=0), count=10_000).xy_m
    np.testing.assert_allclose([xy_m.mean(axis=0), xy_m.std(axis=0)], [(40, -20), (3, 3)], atol=0.1)


def test_a_cluster_lies_along_its_angle():
    xy_m = window(Cluster((0, 0), (60, 20), math.pi / 4, 1.0), count=10_000).xy_m
    np.testing.assert_allclose(np.cov(xy_m.T), [[2009, 1600], [1600, 2009]], rtol=0.05)


def test_share_sets_a_clusters_records_and_appetite_their_size():
    records = window(cluster(-250, share=3), cluster(250, appetite=9), count=5000)
    east = records.xy_m[:, 0] > 0
    found = east.mean(), records.bits[east].sum() / records.bits.sum()
    assert found == pytest.approx((0.25, 0.75), abs=0.02)


@pytest.mark.parametrize("size_cv", [0.0, 0.5, 2.0])
def test_sizes_vary_as_much_as_asked(size_cv):
    bits = window(cluster(), count=10_000, size_cv=size_cv).bits
    assert bits.std() / bits.mean() == pytest.approx(size_cv, rel=0.05, abs=1e-9)


@pytest.mark.parametrize("crowd", [cluster(10), cluster(9000)], ids=["wide", "far away"])
def test_records_stay_in_the_cell(crowd):
    cell = circle((0, 0), 20)
    assert contains(cell, window(crowd, cell=cell, count=200).xy_m).all()


@settings(max_examples=15)
@given(st.permutations(range(0, 21_000, 3000)))
def test_the_order_of_queries_changes_nothing(starts_s):
    asked = traffic(*STEPS)
    pieces = {start_s: rows(asked.records(start_s, start_s + 3000)) for start_s in starts_s}
    joined = np.vstack([pieces[start_s] for start_s in sorted(pieces)])
    np.testing.assert_array_equal(joined, rows(traffic(*STEPS).records(0, 21_000)))


def test_another_seed_gives_other_records():
    first, second = (traffic(*STEPS, seed=seed).records(0, 5000) for seed in (0, 1))
    assert not np.isin(first.xy_m, second.xy_m).any()


@pytest.mark.parametrize("span_s", [(0, 100), (3600, 3600), (4000, 3000), (1e6, 2e6)])
def test_a_quiet_or_empty_span_has_no_records(span_s):
    assert len(traffic(*STEPS).records(*span_s)) == 0


def test_a_reader_cannot_spoil_the_records():
    with pytest.raises(ValueError, match="read-only"):
        traffic(*STEPS).records(0, 3600).bits[0] = 0


def test_loads_of_overlapping_steps_add_up():
    both = traffic(Step(0, 20, 1.0, 1), Step(10, 30, 2.0, 1))
    assert [both.load_bps(t) for t in (-1, 0, 10, 20, 30)] == [0, 1, 3, 2, 0]
    assert both.peak_bps == 3


@pytest.mark.parametrize(
    ("now_s", "capacity_bps", "onset_s"),
    [(0, 1e6, 100), (0, 2e6, 5000), (6000, 2e6, 6000), (0, 9e6, None), (20_000, 0, None)],
)
def test_next_overload(now_s, capacity_bps, onset_s):
    assert traffic(*STEPS).next_overload_s(now_s, capacity_bps) == onset_s


def test_observed_records_come_back_unchanged_in_time_order():
    found = rows(traffic(observed=OBSERVED).records(0, 3600))
    assert found.tolist() == [[10, 1, 0, 60], [20, 2, 0, 120], [70, 3, 0, 600]]


def test_observed_load_is_the_mean_rate_of_each_bin():
    assert [traffic(observed=OBSERVED).load_bps(t) for t in (0, 60, 120)] == [3, 10, 0]


def test_random_clusters_lie_within_the_spread_and_share_the_crowd():
    clusters = random_clusters(np.random.default_rng(0), (1000, 0), 80, 50)
    assert max(math.dist(c.centre_m, (1000, 0)) for c in clusters) <= 80
    assert sum(c.share for c in clusters) == pytest.approx(1)


def test_an_hour_that_was_cut_short_to_save_memory_comes_back_whole():
    kept = traffic(*STEPS)
    first_hour = rows(kept.records(0, 3600))
    for span_s in [(3000, 4000), (2800, 3000), (7000, 7300), (3500, 3700), (2000, 7300)]:
        assert np.array_equal(rows(kept.records(*span_s)), rows(traffic(*STEPS).records(*span_s)))
    assert np.array_equal(rows(kept.records(0, 3600)), first_hour)
