"""The proactive station spares itself work, and its caches decide nothing."""

import numpy as np
import pytest

import skylease
from skylease_agents.policies.proactive import Proactive

BATCH = {"mechanism": "batch", "contract__revenue_per_bit": 1e-6, "contract__reserve": -1e6}


def full_reviews_s(plaza, *crowds, **changes):
    times_s = []

    class Counted(Proactive):
        def prospects(self, situation):
            times_s.append(situation.now_s)
            return super().prospects(situation)

    plaza(*crowds, station__policy=Counted, **changes)
    return np.array(times_s)


@pytest.mark.parametrize("changes", [{}, BATCH], ids=["contract", "batch"])
def test_a_station_that_forgets_everything_between_reviews_decides_the_same(plaza, changes):
    class Forgetful(skylease.Policy):
        def decide(self, situation):
            situation._offloads.clear()
            return Proactive(self.rules).decide(situation)

    walking = {"velocity_mps": [0.5, 0], "end_s": 400}
    ours, forgetful = (
        plaza(walking, station__policy=policy, **changes) for policy in (Proactive, Forgetful)
    )
    assert len(ours.contracts) > 1
    assert ours.contracts.equals(forgetful.contracts)


def test_far_from_overload_it_makes_no_forecast(plaza):
    times_s = full_reviews_s(plaza, {"rate_bps": 40e6}, {"start_s": 200}, duration_s=250)
    assert times_s[times_s >= 20].min() == 210


def test_with_capacity_to_spare_it_reviews_in_full_once_in_a_learning_time(plaza):
    times_s = full_reviews_s(plaza, {"rate_bps": 400e6}, duration_s=250)
    assert times_s[times_s > 100].tolist() == [120, 180, 240]


def test_it_does_not_wait_when_a_second_crowd_comes(plaza):
    second = {"centre_m": [250, 0], "rate_bps": 500e6, "start_s": 130}
    assert 140 in full_reviews_s(plaza, {"rate_bps": 400e6}, second, duration_s=250)


def test_it_does_not_wait_while_a_crowd_walks_out_of_reach(plaza):
    running = {"rate_bps": 400e6, "centre_m": [-250, 0], "velocity_mps": [2, 0]}
    assert {150, 160, 170} <= set(full_reviews_s(plaza, running, duration_s=200))
