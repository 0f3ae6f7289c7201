import pytest
import shapely

from skylease_orchestrator.analysis import tables
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.trace.reader import Trace
from support import city
from support.depot import YARD, depot_run, with_depot
from support.doctor import doctored, without
from support.runs import simulated

PAD = {"depots": [{"name": "Yard", "position_m": [600, 0], "chargers": 1}]}
PARK = {
    "mechanism": "second-score",
    "sites": [{"name": "Park", "position_m": [0, 0]}],
    "crowds": [{"centre_m": [0, 0], "spread_m": 10, "rate_bps": 400e6, "records_per_s": 1}],
    "fleet": {"uavs": 1, "positions_m": [[600, 0]], "speed_mps": 12},
}
HEAVY = {
    "duration_s": 3600,
    "fleet.battery_wh": 526,
    "fleet.hover_w": 800,
    "fleet.propulsion_w": 750,
    "fleet.max_power_w": 10,
    "fleet.energy_price": 0.001,
}


def test_with_no_depot_the_summary_gives_the_free_hover_and_its_cost():
    trace = simulated(HEAVY, scenario=PARK)
    summary, told = summarize(trace), tables.telemetry(trace)
    lasts_s = told.time_s.shift(-1).fillna(trace.end_s) - told.time_s
    free_s = lasts_s[(told.z_m > 0) & (told.draw_w <= 0)].sum()
    assert summary["free_hover_s"] == pytest.approx(free_s)
    assert free_s > 600
    unmet, note = summary["notes"]
    assert unmet.startswith("Nobody was hired in ")
    assert f"for {free_s:,.0f} s" in note
    assert f"cost {800 * free_s * 0.001:,.2f}" in note
    assert (summary["sorties"], summary["cost"]) == (1, None)


def test_with_a_depot_the_same_craft_lands_to_charge():
    trace = simulated(HEAVY | PAD, scenario=PARK)
    told = tables.telemetry(trace)
    assert summarize(trace)["free_hover_s"] == 0
    assert set(told.query("draw_w < 0").z_m) == set(told.query("draw_w == 0").z_m) == {0}


def test_a_tower_is_flown_over_with_no_depot_and_round_with_one(tmp_path):
    tower = city.write(
        tmp_path / "tower.geojson", (shapely.box(280, -20, 320, 20), {"height": 200})
    )
    keys = {"duration_s": 300, "origin": list(city.ORIGIN), "radio.buildings": str(tower)}
    assert tables.telemetry(simulated(keys, scenario=PARK)).z_m.max() > 200
    trace = simulated(keys | PAD, scenario=PARK)
    told = tables.telemetry(trace)
    assert told.z_m.max() <= 120
    assert told.y_m.abs().max() > 20
    assert told.power_w.any()
    assert check(trace).ok


def test_the_cost_is_the_sum_of_its_parts():
    trace = with_depot({"depots": [YARD | {"spare_batteries": 3}], "costs.per_battery_day": 8})
    summary, sorties = summarize(trace), tables.sorties(trace)
    hours = (sorties.landing_s - sorties.takeoff_s).sum() / 3600
    parts = {
        "uavs": 5 * 150,
        "flight_hours": 20 * hours,
        "energy": 1e-3 * sorties.energy_j.sum(),
        "chargers": 2 * 10,
        "batteries": 3 * 8,
    }
    assert summary["cost_breakdown"] == pytest.approx(parts)
    assert (summary["cost"], summary["currency"]) == (pytest.approx(sum(parts.values())), "EUR")
    assert (summary["sorties"], summary["flight_hours"]) == (len(sorties), pytest.approx(hours))


def test_the_cost_of_a_relieved_gigabyte_is_the_cost_over_the_bytes_relieved():
    summary = summarize(depot_run())
    relieved_gb = summary["relief"] * summary["excess_bits"] / 8 / 1e9
    assert summary["cost_per_relieved_gb"] == pytest.approx(summary["cost"] / relieved_gb)


def test_a_price_gives_a_run_with_no_depot_a_cost():
    prices = {"duration_s": 60, "crowds": [], "costs": {"per_uav_day": 150, "currency": "EUR"}}
    summary = summarize(simulated(prices, scenario=PARK))
    assert (summary["cost"], summary["currency"]) == (150, "EUR")
    assert summary["cost_per_relieved_gb"] is None
    assert not any("do nothing" in note for note in summary["notes"])


@pytest.mark.parametrize(("enabled", "cost"), [(True, 2 * 2000), (False, 0)])
def test_a_cell_on_wheels_costs_each_day_that_is_begun_if_it_is_enabled(enabled, cost):
    gate = {"name": "Gate", "position_m": [200, 0], "cost_per_day": 2000, "enabled": enabled}
    quiet = {"duration_s": 86_500, "crowds": [], "fleet.uavs": 0, "cells_on_wheels": [gate]}
    summary = summarize(simulated(quiet, scenario=PARK))
    assert summary["cost"] == summary["cost_breakdown"]["cells_on_wheels"] == cost


@pytest.mark.parametrize(("duration_s", "days"), [(86_400, 1), (86_500, 2)])
def test_a_day_that_is_begun_counts_whole(duration_s, days):
    quiet = {"duration_s": duration_s, "crowds": [], "timeouts.report_s": 1e4}
    assert summarize(with_depot(quiet))["cost_breakdown"]["uavs"] == 5 * 150 * days


def test_a_uav_that_falls_silent_in_flight_is_counted_to_its_landing(tmp_path):
    whole = tables.sorties(depot_run()).sort_values("takeoff_s").iloc[0]
    silent = without(lambda e: e.message.sender == whole.uav and e.time_s > 100)
    doctored(depot_run(), silent, folder=tmp_path)
    with Trace.open(tmp_path) as trace:
        [row] = tables.sorties(trace).query("uav == @whole.uav").itertuples()
    assert row.landing_s == whole.landing_s
    assert row.served_s < 60
    power_w = tables.contracts(depot_run()).query("uav == @whole.uav").power_w.iloc[0]
    assert whole.energy_j - row.energy_j == pytest.approx(power_w * (whole.served_s - row.served_s))
