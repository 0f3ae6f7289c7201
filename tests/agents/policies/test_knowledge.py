"""A station knows all of its own past, and none of its future."""

import numpy as np
import pandas as pd
import pytest

import skylease

START = pd.Timestamp("2025-05-12 18:00")
MOMENT_S = 200
DECISIONS = "hotspot", "request", "award", "confirm", "settle"


def with_table(tmp_path, table, policy, **changes):
    table.to_csv(tmp_path / "traffic.csv", index=False)
    pd.DataFrame({"id": [1], "x_m": [0], "y_m": [0]}).to_csv(tmp_path / "site.csv", index=False)
    data = {"traffic": str(tmp_path / "traffic.csv"), "stations": str(tmp_path / "site.csv")}
    scenario = {
        "data": data | {"start": str(START)},
        "contract": {"service_s": 300, "learning_s": 60},
        "station": {"policy": policy, "review_s": 10, "max_components": 2},
        "fleet": {"uavs": 6, "speed_mps": 20, "positions_m": [[x, 90] for x in range(0, 180, 30)]},
    }
    return skylease.simulate(scenario, changes=changes)


def records(later):
    """Generated records of a growing crowd, which `later` changes from the moment on."""
    rng = np.random.default_rng(0)
    time_s = np.sort(rng.uniform(-100, 400, 4000))
    table = pd.DataFrame(rng.normal(0, 30, (4000, 2)), columns=["x_m", "y_m"])
    table["bytes"] = rng.exponential(6e6 + 1e4 * time_s).round()
    table[time_s >= MOMENT_S] = later(table[time_s >= MOMENT_S])
    return table.assign(time=START + pd.to_timedelta(time_s, "s"))


def decisions(run, until_s):
    messages = run.messages[run.messages.type.isin(DECISIONS) & (run.messages.time_s < until_s)]
    return messages[["time_s", "type", "round", "body"]].to_dict("records")


@pytest.mark.parametrize(
    "later",
    [
        lambda rows: rows.assign(bytes=rows.bytes * 3),
        pytest.param(lambda rows: rows.assign(bytes=1.0), marks=pytest.mark.slow),
        pytest.param(lambda rows: rows.assign(x_m=rows.x_m + 300), marks=pytest.mark.slow),
    ],
    ids=["it triples", "it leaves", "it moves"],
)
@pytest.mark.parametrize("policy", ["proactive", "clairvoyant"])
def test_only_the_yardstick_decides_by_traffic_that_is_yet_to_come(tmp_path, policy, later):
    same, changed = (
        with_table(tmp_path, records(change), policy, duration_s=300)
        for change in (lambda rows: rows, later)
    )
    assert any(each["type"] == "award" for each in decisions(same, MOMENT_S))
    assert decisions(same, 300) != decisions(changed, 300)
    is_causal = decisions(same, MOMENT_S + 0.5) == decisions(changed, MOMENT_S + 0.5)
    assert is_causal == (policy == "proactive")


def evenings(days):
    """Generated totals for each ten minutes. A crowd comes every day at 18:10, for an hour."""
    time = pd.date_range(START - pd.Timedelta(days=days), START + pd.Timedelta("1h"), freq="10min")
    is_busy = (time - START - pd.Timedelta("10min")) % pd.Timedelta("1D") < pd.Timedelta("1h")
    return pd.DataFrame({"time": time, "x_m": 0, "y_m": 0, "rate_bps": 100e6 + 450e6 * is_busy})


@pytest.mark.parametrize(("days", "is_ahead"), [(4, True), (0, False)])
def test_the_rows_before_the_start_let_it_ask_ahead_of_a_sudden_crowd(tmp_path, days, is_ahead):
    run = with_table(tmp_path, evenings(days), "proactive", duration_s=720)
    first = run.contracts.iloc[0]
    assert 500 < first.start_s < 660
    assert (first.start_s + first.travel_s < 600) == is_ahead


def test_the_parked_station_knows_the_venue_of_a_tables_records_from_the_start(tmp_path):
    table = records(lambda rows: rows.assign(x_m=rows.x_m + 150, bytes=rows.bytes * 3))
    table.loc[table.time < START + pd.Timedelta(seconds=MOMENT_S), "bytes"] = 1.0
    run = with_table(tmp_path, table, "parked", duration_s=400)
    assert any(each["type"] == "award" for each in decisions(run, 10))
    assert run.summary["relief"] > 0.9


@pytest.mark.parametrize("sees_future", [False, True])
def test_a_policy_cannot_ask_for_later_records_unless_it_says_so(plaza, sees_future):
    ahead_s = []

    class Peek(skylease.Policy):
        def decide(self, situation):
            ahead_s.extend(situation.records(0).time_s - situation.now_s)
            return skylease.Orders()

    Peek.sees_future = sees_future
    plaza({}, station__policy=Peek, duration_s=60)
    assert (max(ahead_s) > 0) == sees_future
