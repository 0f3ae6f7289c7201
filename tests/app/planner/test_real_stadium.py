"""Plans for the real stadium, judged by runs that the plan never saw."""

from pathlib import Path
from statistics import fmean

import pytest

import skylease

STADIUM = Path(__file__).parents[3] / "examples/real-stadium.toml"
BATCH = {"mechanism": "batch"}

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]


def test_the_answer_holds_on_other_seeds_and_two_uavs_fewer_do_not():
    vary = {"fleet.uavs": range(4, 31)}
    found = skylease.plan(STADIUM, target="relief>=0.7", vary=vary, changes=BATCH)
    uavs = found.best.changes["fleet.uavs"]
    grid = {"fleet.uavs": [uavs, uavs - 2]}
    runs = skylease.sweep(STADIUM, grid, changes=BATCH, seed=1, replications=20)
    assert fmean(runs["relief"][:20]) >= 0.7 > fmean(runs["relief"][20:])
    assert found.runs < 27 * 10 / 3


def test_the_bound_refuses_99_percent_and_blames_the_depots_distance():
    vary = {"fleet.uavs": range(4, 31), "depots.0.chargers": range(1, 9)}
    found = skylease.plan(STADIUM, target="relief>=0.99", vary=vary, changes=BATCH, replications=2)
    assert (found.best, found.is_refused_by_bound, found.runs) == (None, True, 2)
    assert found.limits[1].startswith("With the first depot at the busiest station")
