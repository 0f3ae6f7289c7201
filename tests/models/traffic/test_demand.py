import numpy as np
import pytest

from skylease_models.prediction.crowd_velocity import moved, velocities_mps
from skylease_models.traffic.demand import Demand, steady_span_s


def crowd(seed, centre_m=(0, 0), velocity_mps=(0, 0), count=600):
    rng = np.random.default_rng(seed)
    time_s = np.sort(rng.uniform(0, 200, count))
    return time_s, rng.normal(centre_m, 25, (count, 2)) + time_s[:, None] * velocity_mps


def demand_of(*crowds):
    time_s, xy_m = map(np.concatenate, zip(*crowds, strict=True))
    return Demand(time_s, xy_m, np.ones(len(time_s)))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("factor", "span_s"), [(1, 300), (4, 80), (0.1, 80)])
def test_the_steady_span_reaches_back_to_the_last_shift(seed, factor, span_s):
    rng = np.random.default_rng(seed)
    ages_s = rng.uniform(0, 300, 3000)
    bits = rng.exponential(np.where(ages_s < 80, factor, 1.0))
    assert steady_span_s(ages_s, bits, 20, 300) == span_s


@pytest.mark.parametrize("seed", range(5))
def test_each_crowd_gets_its_own_velocity_and_one_at_rest_gets_none(seed):
    demand = demand_of(crowd(seed, (-300, 0), (0.4, -0.2)), crowd(seed + 10, (300, 0)))
    walking, resting = np.split(velocities_mps(demand), 2)
    assert np.median(walking, axis=0) == pytest.approx((0.4, -0.2), abs=0.06)
    assert not resting.any()


@pytest.mark.parametrize("seed", range(5))
def test_a_crowd_that_fills_on_one_side_is_not_moving(seed):
    rng = np.random.default_rng(seed)
    early = rng.uniform(0, 200, 1200), rng.normal((0, 0), 15, (1200, 2))
    late = rng.uniform(100, 200, 400), rng.normal((70, 0), 15, (400, 2))
    demand = demand_of(early, late)
    assert np.polyfit(demand.time_s, demand.xy_m[:, 0], 1)[0] > 0.1
    assert not velocities_mps(demand).any()


def test_users_are_moved_to_where_their_crowd_will_be():
    demand = demand_of(crowd(0, velocity_mps=(0.5, 0)))
    ahead = moved(demand, velocities_mps(demand), 400.0)
    assert np.median(ahead.xy_m, axis=0) == pytest.approx((200, 0), abs=15)


def test_a_handful_of_records_shows_no_movement():
    assert not velocities_mps(demand_of(crowd(0, velocity_mps=(1, 0), count=20))).any()


def test_a_thinned_demand_keeps_its_total_its_heavy_user_and_each_places_share():
    demand = demand_of(crowd(0, (-300, 0), count=3000), crowd(1, (300, 0), count=1000))
    demand.rates_bps[7] = 1000
    thinned = demand.thinned(100)
    assert len(thinned) <= 100
    assert thinned.total_bps == pytest.approx(demand.total_bps)
    assert thinned.rates_bps.max() == pytest.approx(1000, abs=50)
    assert thinned.where(thinned.xy_m[:, 0] > 0).total_bps == pytest.approx(1000, abs=50)
