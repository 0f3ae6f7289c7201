import numpy as np
import pytest

from skylease_agents.policies.prospect import Prospect, burst_bps
from skylease_models.traffic.demand import Demand
from support.hotspots import WINDOW_S, cluster, window


@pytest.mark.parametrize(("deviation", "unserved"), [(40, 1), (40, 12), (40, 100), (0, 12)])
def test_the_design_load_leaves_the_tolerated_rate_unserved_on_average(deviation, unserved):
    loads = np.random.default_rng(0).normal(500, deviation, 10**6)
    design = Prospect(500, deviation, None).design_load_bps(unserved)
    assert np.maximum(loads - design, 0).mean() == pytest.approx(unserved, rel=0.02)


def test_bursts_are_the_deviation_of_a_minutes_load():
    records = window(cluster(), count=600, size_cv=1.0)
    rng = np.random.default_rng(0)
    minutes = [rng.choice(records.bits, rng.poisson(300)).sum() / 60 for _ in range(4000)]
    bursts_bps = burst_bps(Demand.of(records, WINDOW_S), WINDOW_S)
    assert bursts_bps == pytest.approx(np.std(minutes), rel=0.05)


@pytest.mark.parametrize("deviation", [0, 60])
def test_each_uav_relieves_on_average_what_those_before_it_leave(deviation):
    excess = np.random.default_rng(0).normal(550, deviation, 10**6) - 300
    expected = [np.clip(excess - before, 0, 100).mean() for before in (0, 100, 200, 300)]
    reliefs = Prospect(550, deviation, None).reliefs_bps(300, [100] * 4)
    assert reliefs == pytest.approx(expected, abs=0.2)
