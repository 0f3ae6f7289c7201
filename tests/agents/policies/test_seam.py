"""A policy of a user's own."""

import math
from pathlib import Path
from runpy import run_path

import pytest

import skylease
from skylease import Orders
from support.manual import python_in

EXAMPLE = Path(__file__).parents[3] / "examples" / "plugins" / "threshold.py"


def policy(decide):
    return type("Mine", (skylease.Policy,), {"decide": lambda self, situation: decide(situation)})


def test_the_station_hires_and_recalls_when_its_policy_says(plaza):
    def decide(situation):
        if situation.now_s == 50:
            return Orders(hire_bps=100e6)
        return Orders(recall=[hire.round for hire in situation.hires if situation.now_s == 150])

    run = plaza({}, station__policy=policy(decide))
    (row,) = run.contracts.itertuples()
    assert (row.status, round(row.start_s, -1), round(row.end_s)) == ("recalled", 50, 150)
    assert row.demand_bits == pytest.approx(100e6 * 300)
    assert run.check().ok


@pytest.mark.parametrize(
    ("orders", "words"),
    [
        (None, "wrong type"),
        (Orders(hire_bps=math.nan), "hire_bps.*not finite"),
        (Orders(hire_bps=-1), "hire_bps.*out of range"),
        (Orders(recall="station-1:1"), "should list rounds"),
        (Orders(recall=["station-1:7"]), "station-1:7.*not the round"),
    ],
)
def test_wrong_orders_end_the_run_and_are_named(plaza, orders, words):
    with pytest.raises(skylease.PluginError, match=rf"Mine\.decide.*{words}"):
        plaza({}, station__policy=policy(lambda situation: orders))


def test_the_example_relieves_a_crowd_and_recalls_after_it(plaza):
    keys = {"station__policy": "threshold:Threshold", "plugin_path": str(EXAMPLE.parent)}
    run = plaza({"end_s": 400}, **keys)
    assert run.summary["relief"] > 0.85
    assert run.contracts.end_s.max() < 470


@pytest.mark.slow
def test_check_plugin_passes_the_example_and_fails_a_policy_that_is_not_repeatable():
    skylease.check_plugin(run_path(str(EXAMPLE))["Threshold"], {"high": 1.0})
    counter = iter(range(10**6))
    with pytest.raises(skylease.PluginError, match="not repeatable"):
        skylease.check_plugin(policy(lambda situation: Orders(least_bps=next(counter))))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"station__policy": "proactiv"}, "proactive"),
        ({"station__policy_options__tolerance": 0}, "tolerance should be from"),
        ({"station__policy_options__handovr": False}, "handover"),
    ],
)
def test_a_wrong_policy_or_setting_is_refused_before_the_run(plaza, changes, words):
    with pytest.raises(skylease.InputError, match=words):
        plaza({}, **changes)


def test_the_manuals_policy_runs(capsys):
    exec(python_in("station.md"), {"__name__": "manual"})
    assert 0.5 < float(capsys.readouterr().out) <= 1
