"""Forecasting spends little on bursts that it cannot foresee."""

import numpy as np
import pandas as pd
import pytest

import skylease

START, STEP = pd.Timestamp("2025-05-12 18:00"), pd.Timedelta("2min")
ROWS = 30


def bursty_bps(seed, rows):
    """Generated like an LTE cell's totals: uneven, with heavy-tailed bursts of a row or two."""
    rng = np.random.default_rng(seed)
    bursts = (rng.random(rows) < 0.12) * (0.5 + rng.pareto(2.5, rows).clip(0, 2))
    bursts[1:] += bursts[:-1] * (rng.random(rows - 1) < 0.3)
    return 190e6 * rng.lognormal(0, 0.25, rows) + 300e6 * bursts


def simulate(tmp_path, rates_bps, *, forecast):
    """The last rows are the run, and any before them are its history."""
    time = START + STEP * np.arange(ROWS - len(rates_bps), ROWS)
    traffic, site = tmp_path / "traffic.csv", tmp_path / "site.csv"
    table = pd.DataFrame({"time": time, "x_m": 0, "y_m": 0, "rate_bps": rates_bps})
    table.to_csv(traffic, index=False)
    site.write_text("id,x_m,y_m\n1,0,0\n")
    scenario = {
        "data": {"traffic": str(traffic), "stations": str(site), "start": str(START)},
        "station": {"policy": "proactive", "policy_options": {"forecast": forecast}},
        "fleet": {"uavs": 8},
    }
    return skylease.simulate(scenario, changes={"station.capacity_bps": 300e6})


def test_forecasting_bursts_costs_little_energy_and_loses_little_relief(tmp_path):
    loads_bps = [bursty_bps(seed, ROWS) for seed in range(8)]
    on, off = (
        pd.DataFrame(simulate(tmp_path, each, forecast=forecast).summary for each in loads_bps)
        for forecast in (True, False)
    )
    assert on.energy_j.sum() / off.energy_j.sum() < 1.3
    assert on.relief.mean() > off.relief.mean() - 0.02


@pytest.mark.parametrize("earlier_rows", [20, 150])
def test_a_history_of_bursts_with_no_cycle_costs_no_energy(tmp_path, earlier_rows):
    rates_bps = bursty_bps(0, earlier_rows + ROWS)
    informed, uninformed = (
        simulate(tmp_path, each, forecast=True).summary["energy_j"]
        for each in (rates_bps, rates_bps[-ROWS:])
    )
    assert informed / uninformed < 1.05


def test_a_daily_crowd_is_still_foreseen_among_bursts(tmp_path):
    rows = np.arange(-3 * 720, ROWS)
    rates_bps = bursty_bps(0, len(rows)) / 3 + 500e6 * ((rows - 15) % 720 < 30)
    first = simulate(tmp_path, rates_bps, forecast=True).contracts.iloc[0]
    assert 1500 < first.start_s < 1800
