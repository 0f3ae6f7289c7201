import json
import sys
from contextlib import closing

import pandas as pd
import pytest

from skylease.cli import main
from skylease.results.intervals import mean_interval
from skylease.sweeps.folder import SweepFolder
from skylease.sweeps.grid import parse_grid

pytestmark = pytest.mark.usefixtures("in_this_process")

METHODS = "--grid mechanism=contract,general-menu --replications 3 --metric relief"


def test_methods_share_their_traffic_and_replications_do_not(sweep):
    assert sweep(f"{METHODS} --out out") == 0
    runs = pd.read_csv("out/runs.csv").pivot(index="replication", columns="mechanism")
    for column in ("seed", "demand_bits"):
        assert list(runs[column, "contract"]) == pytest.approx(runs[column, "general-menu"], 1e-3)
        assert runs[column, "contract"].nunique() == 3


def test_results_are_the_intervals_of_the_runs(sweep):
    sweep(f"{METHODS} --out out")
    runs = pd.read_csv("out/runs.csv").query("mechanism == 'contract'")
    results = pd.read_csv("out/results.csv", index_col=["mechanism", "metric"])
    assert tuple(results.loc["contract", "delay_s"]) == pytest.approx(mean_interval(runs.delay_s))


def test_a_runs_seed_repeats_it_in_simulate(sweep, study):
    sweep("--replications 1 --seed 7 --out out")
    [run] = pd.read_csv("out/runs.csv").itertuples()
    main(["simulate", "square.toml", f"--seed={run.seed}", "--out=one"])
    summary = json.loads((study / "one/summary.json").read_text())
    assert run.paid == pytest.approx(summary["paid"], 1e-12)


def test_more_replications_extend_a_sweep_past_a_torn_line(sweep, study, capsys):
    sweep("--replications 3 --out whole")
    sweep("--replications 2 --out grown")
    log = study / "grown/finished.jsonl"
    log.write_bytes(log.read_bytes()[:-20])
    assert sweep("--replications 3 --out grown") == 0
    assert "Resuming: 1 of 3" in capsys.readouterr().err
    assert (study / "grown/runs.csv").read_text() == (study / "whole/runs.csv").read_text()


@pytest.mark.parametrize(
    ("change", "key"),
    [("--seed 1", "seed"), ("--grid fleet.uavs=1,2", "grid"), ("--set fleet.uavs=9", "settings")],
)
def test_a_folder_with_a_different_sweep_is_left_alone(sweep, study, capsys, change, key):
    sweep("--replications 1 --out out")
    before = {path: path.read_bytes() for path in (study / "out").iterdir()}
    assert sweep(f"--replications 1 --out out {change}") == 2
    assert f"holds a different sweep: see '{key}'" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in (study / "out").iterdir()} == before


def test_an_edited_plugin_makes_a_different_sweep(sweep, study, capsys):
    options = "--set mechanism=moody:Moody --replications 1 --out out"
    sweep(options)
    (study / "moody.py").write_text((study / "moody.py").read_text() + "# Edited.\n")
    assert sweep(options) == 2
    assert "'plugins'" in capsys.readouterr().err


def test_a_users_own_table_is_not_overwritten(sweep, study):
    (study / "results.csv").write_text("mine")
    assert sweep("--out .") == 2
    assert (study / "results.csv").read_text() == "mine"


def test_two_sweeps_cannot_share_a_folder(sweep, study, capsys):
    sweep("--replications 1 --out out")
    with closing(SweepFolder(study / "out", json.loads((study / "out/sweep.json").read_text()))):
        assert sweep("--replications 2 --out out") == 2
    assert "another sweep is running" in capsys.readouterr().err


def test_a_run_that_raises_is_told_and_the_others_are_kept(sweep, study, capsys):
    (study / "raise").touch()
    assert sweep("--grid mechanism=moody:Moody,contract --replications 1 --out out") == 1
    assert "Moody.announce raised ValueError: not today (at moody.py" in capsys.readouterr().err
    assert list(pd.read_csv("out/runs.csv").mechanism) == ["contract"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--grid fleet.uavs=2,-1", "--grid fleet.uavs=-1: should be greater"),
        ("--grid fleet.uav=1,2", "did you mean uavs?"),
        ("--grid mechanism=contract,nearest", "'nearest' is not module:Class"),
        ("--grid crowds.0.centre_m=[0,0],[900,0]", "900 m from the nearest site"),
        ("--set fleet.uavs=2,4", "To compare several: --grid fleet.uavs=2,4"),
        ("--grid fleet.uavs", "expected KEY=V1,V2"),
        ("--grid fleet.uavs=2,", "no empty value"),
        ("--grid fleet.uavs=2,2", "a value is given twice"),
        ("--grid fleet.uavs=2 --grid fleet.uavs=3", "fleet.uavs is given twice"),
        ("--grid fleet.uavs=2 --set fleet.uavs=3", "in both --set and --grid"),
        ("--grid seed=1,2", "--replications varies the seed"),
        ("--grid fleet.uavs=2,3 --baseline fleet.uavs=4", "give one of 2, 3"),
        ("--grid fleet.uavs=2,3 --baseline mechanism=closest", "the grid's keys are fleet.uavs"),
        ("--replications 9999999", "the limit is 1,000,000"),
        ("--jobs 2 --scheduler tcp://127.0.0.1:0", "does not go with --scheduler"),
    ],
)
def test_a_mistake_is_told_before_anything_runs(sweep, study, capsys, options, message):
    assert sweep(f"{options} --out out") == 2
    assert message in capsys.readouterr().err
    assert not (study / "out").exists()


def test_without_dask_the_message_names_the_extra(sweep, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert sweep("--scheduler tcp://127.0.0.1:0 --out out") == 2
    assert "skylease[dask]" in capsys.readouterr().err


def test_values_split_only_at_commas_outside_brackets_and_quotes():
    grid = parse_grid(['key=[1,[2,3]],"a,b",{c=1,d=2},1e3,word'])
    assert grid == {"key": [[1, [2, 3]], "a,b", {"c": 1, "d": 2}, 1000.0, "word"]}
