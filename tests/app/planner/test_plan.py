"""`skylease plan` and `skylease.plan`, on a small event."""

import json
import subprocess
import sys
import time
from statistics import fmean

import pandas as pd
import pytest

import skylease
from skylease.cli import main
from skylease.planner import trials
from skylease.sweeps.sweep import replication_seeds

UAVS = "--target relief>=0.3 --vary fleet.uavs=0..5"
TRUCK = "--vary cells_on_wheels.0.enabled=false,true"


def summaries(changes, seeds):
    return [skylease.simulate("fair.toml", seed=seed, changes=changes).summary for seed in seeds]


@pytest.fixture
def made(monkeypatch, in_this_process):
    """The scenario of each run that is really made."""
    scenarios, simulate = [], trials.simulate_task

    def counted(task):
        scenarios.append(task.scenario)
        return simulate(task)

    monkeypatch.setattr(trials, "simulate_task", counted)
    return scenarios


def test_the_answer_is_the_cheapest_of_a_sweep_and_its_figures_are_from_fresh_seeds(plan, made):
    found = plan(UAVS)
    assert found["runs"] == len(made)
    best, every = (
        found["best"],
        skylease.sweep("fair.toml", {"fleet.uavs": range(6)}, replications=3),
    )
    relief = every.groupby("fleet.uavs")["relief"]
    cautious = relief.mean() - 4.303 * relief.sem()
    assert best["changes"] == {"fleet.uavs": cautious.index[cautious >= 0.3].min()}
    assert not set(best["seeds"]) & set(replication_seeds(0, 1000))
    again = summaries(best["changes"], best["seeds"])
    for name in ("cost", "relief"):
        assert best[name] == pytest.approx(fmean(run[name] for run in again))
    assert sum(best["cost_breakdown"].values()) == pytest.approx(best["cost"])


def test_what_the_bound_rules_out_is_never_run(plan, made):
    found = plan(f"{UAVS} --vary depots.0.chargers=1..3")
    uppers = (
        fmean(
            skylease.upper_bound("fair.toml", seed=seed, changes={"fleet.uavs": uavs})
            for seed in replication_seeds(0, 3)
        )
        for uavs in range(6)
    )
    hopeless = sum(upper < 0.3 for upper in uppers)
    assert 0 < found["ruled_out"] <= 3 * hopeless
    assert min(scenario.fleet.uavs for scenario in made) >= hopeless


def test_a_cell_on_wheels_is_chosen_only_if_it_is_cheaper(plan, in_this_process):
    options = f"{UAVS} {TRUCK} --set sites.0.position_m=[0,400]"
    cheap = plan(f"{options} --set cells_on_wheels.0.cost_per_day=50")["best"]
    assert cheap["changes"] == {"fleet.uavs": 0, "cells_on_wheels.0.enabled": True}
    assert cheap["cost_breakdown"]["cells_on_wheels"] == cheap["cost"] - 10 == 50
    assert not plan(options)["best"]["changes"]["cells_on_wheels.0.enabled"]


def test_a_target_above_the_bound_is_refused_with_what_limits_it(plan, in_this_process):
    found = plan("--target relief>=99% --vary fleet.uavs=1..5")
    assert (found["best"], found["is_refused_by_bound"], found["ruled_out"]) == (None, True, 5)
    assert (found["closest"]["changes"], found["runs"]) == ({"fleet.uavs": 5}, 3)
    uppers = [
        skylease.upper_bound("fair.toml", seed=seed, changes={"fleet.uavs": 5})
        for seed in replication_seeds(0, 3)
    ]
    assert f"can pass {fmean(uppers):.1%}" in found["limits"][0]
    assert found["limits"][1].startswith("With no limit on backhaul, the bound goes from")
    assert "another charger and spare battery" in found["limits"][-2]
    assert found["limits"][-1].endswith(f"{found['closest']['metrics']['relief']['low']:.1%}.")


def test_a_target_that_the_bound_allows_may_still_be_out_of_reach(plan, in_this_process):
    found = plan("--target relief>=0.3 --vary fleet.uavs=1..3 --set contract.revenue_per_bit=1e-15")
    assert (found["best"], found["is_refused_by_bound"]) == (None, False)
    assert found["closest"]["relief"] == 0


def test_an_event_with_no_overload_says_so(plan, in_this_process):
    found = plan(f"{UAVS} --set station.capacity_bps=9e9")
    assert found["limits"] == ["In 3 of 3 runs, relief has no value: no station was overloaded."]


def test_python_takes_a_metric_of_the_users_own_and_several_targets(fair, in_this_process):
    def flown(run):
        return run.sorties["uav"].nunique()

    targets, vary = ["flown>=2", "cost<=5000"], {"fleet.uavs": [4, 0, 1, 2]}
    found = skylease.plan("fair.toml", target=targets, vary=vary, metrics=flown, replications=2)
    assert found.best.changes == {"fleet.uavs": 2}
    assert found.best.metrics["flown"].mean == 2
    assert "{'fleet.uavs': 2}" in repr(found)


@pytest.mark.slow
def test_a_folder_serves_another_target_and_never_other_settings(plan, fair, made):
    first = plan(f"{UAVS} --out out")
    assert first == json.loads((fair / "out/plan.json").read_text())
    assert len(pd.read_csv(fair / "out/candidates.csv")) == len(first["tried"])
    made.clear()
    (mine := fair / "out/run/mine.txt").touch()
    assert (plan(f"{UAVS} --out out"), made) == (first, [])
    assert mine.exists()
    other = UAVS.replace("0.3", "0.31").replace("0..5", "1..6")
    reused = plan(f"{other} --out out")
    assert len(made) < reused["runs"]
    assert reused == plan(other)
    slower = f"{UAVS} --set fleet.speed_mps=8"
    assert plan(f"{slower} --out out") == plan(slower) != first


@pytest.mark.slow
def test_a_killed_plan_resumes_to_the_same_answer(plan, fair, capsys):
    command = [sys.executable, "-m", "skylease", "plan", "fair.toml", "--replications=3"]
    log = fair / "out/saved/finished.jsonl"
    with subprocess.Popen([*command, *UAVS.split(), "--out=out", "--jobs=2"]) as process:
        while not (log.exists() and b"energy_j" in log.read_bytes()):
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    assert main(["report", "out"]) == 2
    assert "this plan is unfinished" in capsys.readouterr().err
    assert plan(f"{UAVS} --out out --jobs 1") == plan(f"{UAVS} --jobs 2")


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_plan(plan):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        assert plan(f"{UAVS} --scheduler {cluster.scheduler_address}") == plan(UAVS)


def test_candidates_whose_values_do_not_go_together_are_left_out(plan, in_this_process):
    heights = "--vary airspace.ceiling_m=60,120 --vary radio.min_altitude_m=30,90"
    found = plan(f"--target relief>=0.1 {heights} --set fleet.uavs=2")
    assert found["best"]
    assert "Left out 1 candidate whose values do not go together" in found["notes"][-1]


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ("--target relief --vary fleet.uavs=1,2", "--target relief: expected 'relief>=0.8'"),
        ("--target relief>=80 --vary fleet.uavs=1,2", "80% is written 0.8"),
        ("--target relief>=1e999 --vary fleet.uavs=1,2", "expected 'relief>=0.8'"),
        ("--target releif>=0.8 --vary fleet.uavs=1,2", "no such metric; did you mean relief?"),
        ("--target absent:f>=1 --vary fleet.uavs=1,2", "--target absent:f: cannot load it"),
        ("--target relief>=0.8 --vary fleet.uav=1..3", "--vary fleet.uav=1"),
        ("--target relief>=0.8 --vary fleet.uavs=-1..3", "--vary fleet.uavs=-1"),
        ("--target relief>=0.8 --vary fleet.uavs=1,2.5,4", "--vary fleet.uavs=2.5"),
        ("--target relief>=0.8 --vary fleet.uavs=9..3", "a range such as 4..30"),
        ("--target relief>=0.8 --vary depots.1.chargers=1..3", "has 1, and they are numbered"),
        ("--target relief>=0.8 --vary fleet.uavs=1-6", "A range has two dots: fleet.uavs=1..6"),
        (f"{UAVS} --set fleet.uavs=3", "fleet.uavs is in both --set and --vary"),
        (f"{UAVS} --set operators=[{{name='a',uavs=2}}]", "vary operators.0.uavs"),
        (f"{UAVS} --set costs={{}} --set cells_on_wheels=[]", "a plan needs prices"),
        (f"{UAVS} --out .", "plan.html is not from a plan"),
    ],
)
def test_bad_input_is_refused_before_any_run(fair, capsys, made, options, told):
    (fair / "plan.html").write_text("mine")
    assert main(["plan", "fair.toml", *options.split()]) == 2
    assert told in capsys.readouterr().err
    assert (made, (fair / "plan.html").read_text()) == ([], "mine")


@pytest.mark.parametrize(
    "arguments",
    [
        {"target": 0.8},
        {"target": []},
        {"vary": {}},
        {"vary": {"fleet.uavs": 4}},
        {"replications": 1},
    ],
)
def test_bad_arguments_raise_an_input_error(fair, arguments):
    usual = {"target": "relief>=0.5", "vary": {"fleet.uavs": [1, 2]}}
    with pytest.raises(skylease.InputError):
        skylease.plan("fair.toml", **usual | arguments)


def test_a_failed_run_stops_the_plan_and_names_its_seed(fair, capsys, in_this_process):
    (fair / "faulty.py").write_text("def wrong(run):\n    raise ValueError('not today')\n")
    assert main(["plan", "fair.toml", "--target=faulty:wrong>=1", "--vary=fleet.uavs=1,2"]) == 1
    told = capsys.readouterr().err
    assert f"seed={replication_seeds(0, 1)[0]}: the metric wrong failed" in told
