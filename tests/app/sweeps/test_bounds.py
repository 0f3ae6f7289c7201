import pandas as pd
import pytest

import skylease
from skylease.cli import main
from skylease.sweeps import bounds

pytestmark = pytest.mark.usefixtures("in_this_process")

GRID = "--grid mechanism=contract,closest --grid fleet.uavs=0,1 --replications 1 --out s"


@pytest.fixture
def solved(monkeypatch):
    """The scenario of each bound that is worked out."""
    scenarios, solve = [], bounds.solve_task
    monkeypatch.setattr(bounds, "solve_task", lambda t: scenarios.append(t.scenario) or solve(t))
    monkeypatch.setattr("skylease.sweeps.results.save_figures", lambda *_: None)
    return scenarios


def test_each_run_is_set_beside_the_bound_of_its_own_seed_and_fleet(study, solved):
    grid = {"station.policy": ["paper", "proactive"], "fleet.speed_mps": [1, 50]}
    runs = skylease.sweep("square.toml", grid, replications=2, bound=True)
    assert len(solved) == 4 < len(runs)
    for run in runs.to_dict("records"):
        changes = {key: run[key] for key in grid}
        assert run["upper"] == skylease.upper_bound(
            "square.toml", seed=run["seed"], changes=changes
        )
        assert run["share_of_bound"] == run["relief"] / run["upper"]


def test_a_finished_sweep_gains_bounds_once_and_runs_nothing_again(sweep, solved, monkeypatch):
    assert sweep(GRID) == 0
    before = pd.read_csv("s/runs.csv")
    assert "upper" not in before
    monkeypatch.delattr("skylease.sweeps.sweep.Simulator")
    assert sweep(f"{GRID} --bound") == sweep(f"{GRID} --bound") == 0
    after = pd.read_csv("s/runs.csv")
    assert len(solved) == 2
    pd.testing.assert_frame_equal(after.drop(columns=["upper", "share_of_bound"]), before)
    assert after.share_of_bound.isna().tolist() == [True, False] * 2  # With no UAV, upper is 0.
    assert "share_of_bound" in pd.read_csv("s/differences.csv").metric.tolist()


def test_replications_that_lack_a_bound_are_told_of(sweep, solved, capsys):
    assert sweep("--replications 1 --out s --bound") == sweep("--replications 2 --out s") == 0
    assert "the bound cover 1 of the 2 runs" in capsys.readouterr().err


def test_a_bound_that_fails_costs_no_run(sweep, monkeypatch, capsys):
    monkeypatch.setattr(bounds, "solve_task", lambda task: 1 / 0)
    assert sweep("--replications 1 --out s --bound") == 1
    assert "no bound: ZeroDivisionError" in capsys.readouterr().err
    assert len(pd.read_csv("s/runs.csv")) == 1


def test_a_report_finds_the_sweeps_own_bounds_and_loads_no_plugin(sweep, study, solved):
    options = "--grid mechanism=moody:Moody --grid crowds.0.centre_m=[0,0],[400,0] --out s"
    assert sweep(f"{options} --replications 1") == 0
    log = (study / "s/finished.jsonl").read_bytes()
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr("skylease_orchestrator.scenario.plugins.import_module")
        assert main(["report", "s", "--bound", "--metric", "share_of_bound"]) == 0
    assert (study / "s/finished.jsonl").read_bytes() == log
    assert sweep(f"{options} --replications 1 --bound") == 0
    for share in pd.read_csv("s/runs.csv").share_of_bound:
        assert f"<td>{100 * share:.1f}</td>" in (study / "report.html").read_text()
    assert [each.crowds[0].centre_m for each in solved] == [(0, 0), (400, 0)] * 2


def test_a_run_with_a_cell_on_wheels_is_set_beside_a_bound_on_the_same_excess(study, solved):
    truck = {"name": "Truck", "position_m": [0, 20], "capacity_bps": 1e9}
    grid, changes = {"cells_on_wheels.0.enabled": [True, False]}, {"cells_on_wheels": [truck]}
    runs = skylease.sweep("square.toml", grid, replications=1, changes=changes, bound=True)
    assert runs.excess_bits[0] == pytest.approx(runs.excess_bits[1])
    assert runs.wheels_relieved_bits[0] > 0
    assert (runs.relief <= runs.upper).all()
