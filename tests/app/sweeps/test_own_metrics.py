"""A sweep's metrics of the user's own."""

import sys

import pandas as pd
import pytest

import skylease

MINE = """
def hires(run):
    return len(run.contracts)

def nothing(run):
    return float("nan")

def broken(run):
    return 1 / 0

def table(run):
    return run.contracts

def relief(run):
    return 1.0

limit = 3
"""
OPTIONS = "--replications 2 --grid fleet.uavs=0..1 --out out"


@pytest.fixture(autouse=True)
def mine(study):
    (study / "mine.py").write_text(MINE)
    yield study / "mine.py"
    sys.modules.pop("mine", None)


def test_a_function_becomes_a_column_a_table_and_a_figure(sweep, study, capsys, in_this_process):
    assert sweep(f"{OPTIONS} --metric mine:hires --metric mine:nothing") == 0
    runs = pd.read_csv(study / "out/runs.csv")
    assert runs["hires"].tolist() == runs["contracts"].tolist()
    assert runs["hires"].sum() > 0
    assert runs["nothing"].isna().all()
    assert "Hires" in capsys.readouterr().out
    assert (study / "out/figures/hires.png").exists()


@pytest.mark.slow
def test_a_function_from_a_script_reaches_the_workers(study):
    factor = 2

    def doubled(run):
        return factor * run.summary["paid"]

    runs = skylease.sweep("square.toml", replications=2, metrics=[doubled, "mine:hires"], jobs=1)
    assert runs["doubled"].tolist() == (2 * runs["paid"]).tolist()
    assert runs["hires"].tolist() == runs["contracts"].tolist()


def test_an_edited_function_is_not_mixed_with_earlier_runs(sweep, mine, capsys, in_this_process):
    assert sweep(f"{OPTIONS} --metric mine:hires") == 0
    mine.write_text(MINE.replace("len(run.contracts)", "2 * len(run.contracts)"))
    assert sweep(f"{OPTIONS} --metric mine:hires") == 2
    assert "see 'metrics'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "status", "told"),
    [
        ("mine:absent", 2, "--metric mine:absent: cannot load it"),
        ("mine.py:hires()", 2, "expected module:function"),
        ("mine:limit", 2, "expected a function"),
        ("mine:relief", 2, "a metric has that name"),
        ("mine:broken", 1, "broken failed: ZeroDivisionError('division by zero') at "),
        ("mine:table", 1, "table gave a DataFrame, and not a number"),
    ],
)
def test_a_bad_function_is_explained(sweep, capsys, in_this_process, name, status, told):
    assert sweep(f"{OPTIONS} --metric {name}") == status
    assert told in capsys.readouterr().err


def test_every_number_of_a_sweep_is_a_known_metric(in_this_process):
    from skylease.results.metrics import SUMMARY_METRICS

    columns = set(skylease.sweep("square.toml", replications=1)) - {"replication", "seed"}
    assert columns - {"failure", "unmet_causes"} == set(SUMMARY_METRICS)


@pytest.mark.parametrize("values", ["3..1", "0.5..2", "1..5000"])
def test_a_bad_range_is_explained(sweep, capsys, values):
    assert sweep(f"--grid fleet.uavs={values} --out out") == 2
    assert "a range such as 4..30" in capsys.readouterr().err
