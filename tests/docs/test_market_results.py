"""What the table of ownership takes for granted."""

from importlib import import_module

import pytest

import skylease
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support.manual import DOCS
from support.rivals import RIVALS


@pytest.fixture
def tool(monkeypatch):
    monkeypatch.syspath_prepend(DOCS.parent / "tools")
    return import_module("measure_market")


def test_only_the_ownership_of_the_fleet_changes(tool):
    fleets = set()
    for operators in tool.OPERATORS:
        world = World(load_scenario(RIVALS, tool.changes_for("`batch`", operators, "honest")))
        fleets.add(tuple(world.uav_setup(n).model_dump_json() for n in range(tool.UAVS)))
    assert len(fleets) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        ("`general-menu`", 1, "honest"),
        ("`second-score`", 2, "honest"),
        ("`second-score`", 12, "withhold"),
        ("`batch`, apart", 1, "honest"),
        ("`batch`, apart", 2, "withhold"),
    ],
    ids=str,
)
def test_a_case_that_is_skipped_pays_as_the_one_that_is_run(tool, case):
    def payments(case):
        changes = tool.changes_for(*case) | {"duration_s": 900}
        with skylease.simulate(RIVALS, changes=changes) as run:
            return list(run.contracts.payment)

    assert tool.same_as(*case) != case
    assert payments(case) == pytest.approx(payments(tool.same_as(*case)))
