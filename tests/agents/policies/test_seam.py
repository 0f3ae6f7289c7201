"""A policy of a user's own."""

import math
from pathlib import Path
from runpy import run_path

import numpy as np
import pytest

import skylease
from skylease import Orders
from skylease_protocol.messages.neighbours import MAX_RELIEFS
from support.manual import python_in

EXAMPLE = Path(__file__).parents[3] / "examples" / "plugins" / "threshold.py"
BATCH = {"mechanism": "batch", "contract__revenue_per_bit": 1e-6}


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


@pytest.mark.parametrize("most_uavs", [0, 1, np.int64(2), 3.0])
def test_the_station_hires_no_more_uavs_than_its_policy_allows(plaza, most_uavs):
    def decide(situation):
        return Orders(hire_bps=2e9, most_uavs=most_uavs) if situation.now_s == 50 else Orders()

    run = plaza({"rate_bps": 3e9}, station__policy=policy(decide), duration_s=80)
    assert len(run.contracts) == most_uavs


def test_a_lower_limit_closes_the_vacancies_beyond_it(plaza):
    def decide(situation):
        limit = 4 if situation.now_s < 70 else 1
        return Orders(hire_bps=3e9, most_uavs=limit) if situation.now_s >= 50 else Orders()

    nobody = {"fleet__uavs": 1, "fleet__positions_m": [[9000, 0]], "station__retry_s": 10}
    run = plaza(
        {"rate_bps": 4e9}, station__policy=policy(decide), duration_s=105, **BATCH, **nobody
    )
    batches = run.messages.query("type == 'batch'")
    lots = {(row.time_s > 75, len(row.body["lots"])) for row in batches.itertuples()}
    assert lots == {(False, 4), (True, 1)}


@pytest.mark.parametrize("changes", [{}, BATCH], ids=["contract", "batch"])
def test_a_plan_that_overtakes_an_open_round_keeps_clear_of_its_uav(plaza, changes):
    def decide(situation):
        is_asking = situation.now_s >= 50 and len(situation.hires) < 2
        return Orders(hire_bps=is_asking * (100e6 if situation.now_s < 56 else 300e6))

    keys = {"station__review_s": 2, "timeouts__reply_s": 7, "timeouts__lease_s": 30}
    run = plaza(
        {"rate_bps": 1e9}, station__policy=policy(decide), duration_s=100, **keys, **changes
    )
    assert len(run.contracts) == 2
    assert run.check().violations == []


def test_a_status_has_as_many_of_a_policys_rates_as_fit(plaza):
    orders = Orders(hired_bps=np.arange(1000), wanted_bps=[5])
    run = plaza({}, station__policy=policy(lambda situation: orders), duration_s=15, **BATCH)
    status = run.messages.query("type == 'resource_status'").body.iloc[0]
    assert (status["hired_bps"], status["wanted_bps"]) == ([*range(MAX_RELIEFS)], [5])


def test_no_status_is_sent_without_batches(plaza):
    run = plaza({}, station__policy=policy(lambda situation: Orders(wanted_bps=[5])), duration_s=15)
    assert "resource_status" not in set(run.messages.type)


@pytest.mark.parametrize(
    ("orders", "words"),
    [
        (None, "wrong type"),
        (Orders(hire_bps=math.nan), "hire_bps.*not finite"),
        (Orders(hire_bps=-1), "hire_bps.*out of range"),
        (Orders(recall="station-1:1"), "should list rounds"),
        (Orders(recall=["station-1:7"]), "station-1:7.*not the round"),
        (Orders(most_uavs=-1), "most_uavs.*at least 0"),
        (Orders(most_uavs=0.5), "most_uavs=0.5.*not a whole number"),
        (Orders(most_uavs=math.inf), "most_uavs.*not finite"),
        (Orders(most_uavs="2"), "most_uavs.*should be a number"),
        (Orders(hired_bps=1e6), "hired_bps.*should list rates"),
        (Orders(hired_bps=np.array(1e6)), "hired_bps.*should list rates"),
        (Orders(hired_bps=[1e6, math.nan]), "hired_bps.*not finite"),
        (Orders(wanted_bps=None), "wanted_bps.*should list rates"),
        (Orders(wanted_bps=[-1]), "wanted_bps.*at least 0"),
        (Orders(wanted_bps=[[1, 2]]), "wanted_bps.*should be a number"),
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
        *(
            ({"station__policy_options__horizon_s": value}, "horizon_s should be from 1 to")
            for value in (0, -60, 1e12)
        ),
        ({"station__policy_options__horizon_s": math.nan}, "horizon_s"),
        ({"station__policy_options__horizon_s": "1h"}, "horizon_s should be like 3600"),
        ({"station__policy_options__handovr": False}, "handover"),
    ],
)
def test_a_wrong_policy_or_setting_is_refused_before_the_run(plaza, changes, words):
    with pytest.raises(skylease.InputError, match=words):
        plaza({}, **changes)


def test_the_manuals_policy_runs(capsys):
    exec(python_in("station.md"), {"__name__": "manual"})
    assert 0.5 < float(capsys.readouterr().out) <= 1
