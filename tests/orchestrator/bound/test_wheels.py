"""With cells on wheels, the bound counts relief as a run does."""

from copy import deepcopy

import pytest

from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.bound import bound_of, upper_relief
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support.small import SMALL
from support.wheels import AMPLE, HALF, ONLY_CAUSE, WEAK

SCARCE = {"backhaul": {"kind": "fixed", "capacity_bps": 20e6}, "contract.revenue_per_bit": 1e-4}


def world_of(changes):
    return World(load_scenario("stadium", deepcopy(SMALL) | changes))


@pytest.mark.parametrize("wheels", [HALF, WEAK])
def test_no_run_and_no_plan_passes_upper(wheels):
    world = world_of(wheels | SCARCE | {"fleet.uavs": 2})
    summary, found = summarize(Simulator(world).run()), bound_of(world)
    alone = summary["wheels_relieved_bits"] / summary["excess_bits"]
    assert alone < summary["relief"] <= found.upper < 1
    assert alone < found.schedule <= found.upper == upper_relief(world)
    assert found.summary["excess_bits"] == pytest.approx(summary["excess_bits"])
    assert found.summary["relieved_bits"] == pytest.approx(found.schedule * summary["excess_bits"])


@pytest.mark.parametrize("wheels", [HALF, WEAK])
def test_with_no_uav_upper_is_what_they_give_alone(wheels):
    world = world_of(wheels | {"fleet.uavs": 0})
    relief = summarize(Simulator(world).run())["relief"]
    assert relief <= upper_relief(world) == pytest.approx(relief)


@pytest.mark.parametrize(("wheels", "relief"), [(AMPLE, 1.0), (ONLY_CAUSE, None)])
def test_both_yardsticks_are_one_if_they_remove_it_all_and_none_if_they_cause_it(wheels, relief):
    found = bound_of(world_of(wheels))
    assert (found.upper, found.schedule, found.timed_out) == (relief, relief, False)
    assert "cells on wheels" in found.notes[-1]
