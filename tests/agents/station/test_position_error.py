"""Stations see noisy positions, and the accounts keep the true ones."""

import numpy as np
import pytest

from skylease_agents.station.traffic_sensor import TrafficSensor
from skylease_models.geometry.cells import contains
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.analysis.throughput import accounts_of
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.observation import Hotspot
from support import brute_force
from support.runs import simulated
from support.square import SQUARE, square


def sensor(error_m, forever=False):
    scenario = load_scenario("stadium", SQUARE | {"station.position_error_m": error_m})
    return TrafficSensor(World(scenario, forever=forever).station_setup("station-1"))


def test_the_error_has_the_root_mean_square_that_was_set_and_no_bias():
    true, seen = sensor(0).records(0, 1150), sensor(100).records(0, 1150)
    errors_m = seen.xy_m - true.xy_m
    assert np.sqrt(np.square(errors_m).sum(axis=1).mean()) == pytest.approx(100, rel=0.03)
    assert errors_m.mean(axis=0) == pytest.approx([0, 0], abs=4)
    assert (seen.time_s == true.time_s).all()
    assert (seen.bits == true.bits).all()


@pytest.mark.parametrize("error_m", [400, 1e4])
def test_a_station_sees_all_its_users_in_its_own_cell(error_m):
    noisy = sensor(error_m)
    assert contains(noisy.source.cell, noisy.records(0, 600).xy_m).sum() == len(
        sensor(0).records(0, 600)
    )


@pytest.mark.parametrize("forever", [False, True])
def test_a_record_is_seen_at_one_place_however_it_is_asked_for(forever):
    whole, restarted = sensor(50, forever).records(0, 1500), sensor(50, forever)
    for span_s in ((1100, 1300), (290, 310), (-20, 5), (300, 300)):
        assert np.array_equal(restarted.records(*span_s).xy_m, whole.between(*span_s).xy_m)


def test_the_plan_spreads_and_the_accounts_count_where_users_really_are():
    changes = {"station.position_error_m": 120}
    exact, noisy = square(), square(changes)
    areas_m2 = [
        sum(n for label, n in zip(r.runs[::2], r.runs[1::2], strict=True) if label >= 0)
        * r.pixel_m**2
        for r in (next(trace.bodies(Hotspot))[1].plan.region for trace in (exact, noisy))
    ]
    assert areas_m2[1] > 3 * areas_m2[0]
    offered, carried = brute_force.counted(load_scenario("stadium", SQUARE | changes), noisy)
    assert accounts_of(noisy).total("offered_bits") == pytest.approx(sum(offered.values()))
    assert accounts_of(noisy).total("carried_bits") == pytest.approx(sum(carried.values()))


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "seed"), [("stadium", 0), ("stadium", 6), ("festival", 0)])
def test_the_proactive_station_bears_an_error_of_150_m(scenario, seed):
    """With seed 6, a cut through the blurred crowd leaves the real one to a single UAV."""
    changes = {"station.policy": "proactive", "station.position_error_m": 150, "seed": seed}
    assert summarize(simulated(changes, scenario))["relief"] >= 0.97
