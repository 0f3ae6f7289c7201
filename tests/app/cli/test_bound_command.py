import json

import pandas as pd
import pytest

import skylease
from skylease.cli import main
from skylease.report.settings import as_toml
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support.depot import DEPOT


@pytest.fixture
def bound(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "yard.toml").write_text(as_toml(DEPOT | {"duration_s": 240}))
    return lambda options: main(["bound", "yard.toml", *options.split()])


def test_the_json_and_the_files_are_those_of_the_api(bound, tmp_path, capsys):
    assert bound("--seed 3 --set fleet.battery_wh=200 --json --out plan") == 0
    printed = json.loads(capsys.readouterr().out)
    found = skylease.bound("yard.toml", seed=3, changes={"fleet.battery_wh": 200})
    assert printed == found.summary == json.loads((tmp_path / "plan/bound.json").read_text())
    assert 0 < printed["schedule"] <= printed["upper"] <= 1
    pd.testing.assert_frame_equal(pd.read_csv("plan/plan-flights.csv"), found.flights)
    assert found.flights.battery_left.min() >= 0.15 - 1e-9
    assert (tmp_path / "plan/plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_limit_that_runs_out_is_told_beside_both_figures(bound, capsys):
    assert bound("--time-limit-s 1e-9") == 0
    shown = capsys.readouterr().out
    assert [word for word in ("Upper", "Schedule", "time ran out") if word not in shown] == []


def test_with_no_excess_it_says_how_far_the_load_is_from_the_capacity(bound, capsys):
    assert bound("--set station.capacity_bps=1e10 --json") == 0
    out, err = capsys.readouterr()
    assert (json.loads(out)["upper"], json.loads(out)["schedule"]) == (None, None)
    assert "station.capacity_bps is 1e+10" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--time-limit-s 0", "--time-limit-s: expected seconds above 0"),
        ("--time-limit-s nan", "--time-limit-s: expected seconds above 0"),
        ("--set duration_s=inf", "duration_s: should be a finite number"),
        ("--out yard.toml", "yard.toml is a file"),
        ("--out yard.toml/plan", "cannot write to yard.toml/plan"),
    ],
)
def test_a_mistake_is_told_before_the_search(bound, monkeypatch, capsys, options, message):
    monkeypatch.delattr("skylease_orchestrator.bound.best_plan")
    assert bound(options) == 2
    assert message in capsys.readouterr().err


def test_an_earlier_plan_is_kept(bound, tmp_path, capsys):
    (earlier := tmp_path / "bound.json").write_text("mine")
    assert bound("--out .") == 2
    assert "already holds a plan" in capsys.readouterr().err
    assert earlier.read_text() == "mine"


def test_a_mechanism_that_can_hire_nobody_is_no_concern_of_the_bound(bound, capsys):
    changes = {"mechanism": "contract", "fleet.hover_w": 900, "duration_s": 60}
    assert "can be hired" in World(load_scenario("yard.toml", changes)).notes[-1]
    assert bound(" ".join(f"--set {key}={value}" for key, value in changes.items())) == 0
    assert "can be hired" not in capsys.readouterr().err


def test_a_folder_that_takes_no_file_is_refused(bound, monkeypatch, capsys):
    def refuse(dir):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("skylease.cli.bound.TemporaryFile", refuse)  # Root may write anywhere.
    assert bound("--out plan") == 2
    assert capsys.readouterr().err == "error: cannot write to plan: Permission denied\n"
