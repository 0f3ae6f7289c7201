"""What each operator earned and spent, and how evenly the stations were relieved."""

import csv
from math import nan

import numpy as np
import pytest

from skylease import open_run
from skylease_orchestrator.analysis import tables
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.flights import flight_logs
from skylease_orchestrator.analysis.operators import operator_rows
from skylease_orchestrator.analysis.summary import summarize, write_results
from skylease_orchestrator.analysis.throughput import Account, Accounts
from skylease_protocol.messages.hiring import Award, Request
from skylease_protocol.messages.service import Settle
from support.doctor import doctored, without
from support.rivals import OPERATORS, batch_run, in_batches
from support.small import quiet_run, small

DEAR = {"operators.0.per_flight_hour": 90, "operators.1.energy_price": 2e-3}


def operators(trace):
    return tables.operators(trace).set_index("operator")


@pytest.fixture(scope="module")
def priced():
    with in_batches(DEAR, depot=True) as trace:
        yield trace


def test_income_is_what_was_settled_with_its_uavs(priced):
    settled = {e.message.round: (e.message.to, s.payment) for e, s in priced.bodies(Settle)}
    amber = [payment for uav, payment in settled.values() if uav in ("uav-1", "uav-2", "uav-3")]
    row = operators(priced).loc["amber"]
    assert 0 < len(amber) < len(settled)
    assert (row.uavs, row.contracts, row.income) == (3, len(amber), pytest.approx(sum(amber)))


@pytest.mark.parametrize(
    ("name", "uavs", "per_j", "per_hour"),
    [("amber", ["uav-1", "uav-2", "uav-3"], 1e-3, 90), ("birch", ["uav-4", "uav-5"], 2e-3, 20)],
)
def test_cost_is_its_whole_sorties_at_its_own_prices(priced, name, uavs, per_j, per_hour):
    flown = tables.sorties(priced).query("uav in @uavs")
    cost = per_j * flown.energy_j.sum() + per_hour * flown.flight_s.sum() / 3600
    assert operators(priced).cost[name] == pytest.approx(cost)
    assert cost > 0


def test_the_fleets_cost_has_each_operators_own_prices(priced):
    parts = summarize(priced)["cost_breakdown"]
    assert parts["energy"] + parts["flight_hours"] == pytest.approx(operators(priced).cost.sum())


def test_a_contracts_utility_has_its_operators_own_prices(priced):
    by_operator = tables.contracts(priced).groupby("operator").uav_utility.sum()
    assert dict(by_operator) == pytest.approx(dict(operators(priced).utility))


def test_a_flight_that_nobody_paid_for_is_a_loss(priced):
    unpaid = operators(doctored(priced, without(lambda entry: entry.message.type == "settle")))
    assert list(unpaid.utility) == pytest.approx(list(-operators(priced).cost))


def test_repositioning_costs_a_uav_that_was_never_hired():
    far = {"fleet.reposition": True, "fleet.uavs": 6, "fleet.battery_wh": 20}
    with small(far) as trace:
        idle = operators(trace).query("contracts == 0")
    assert (idle.utility < 0).any()


def test_a_batch_without_depots_charges_the_hours_of_contracts_and_not_of_idling():
    with in_batches({"costs.per_flight_hour": 36}) as trace:
        summary, rows = summarize(trace), list(Contracts(trace))
        price = trace.header.rules.fleet[0].energy_price
    hours_cost = sum(row.end_s - row.start_s for row in rows) / 100
    utility = summary["paid"] - price * summary["energy_j"] - hours_cost
    assert summary["operator_utility"] == pytest.approx(utility, abs=hours_cost / 100)
    assert summary["uav_utility"] == pytest.approx(utility, abs=hours_cost / 100)


def test_a_uav_of_nobodys_is_an_operator_by_itself():
    assert dict(operators(quiet_run()).uavs) == {f"uav-{n}": 1 for n in range(1, 6)}


def test_an_outside_keys_uavs_are_one_operator():
    logs = flight_logs(batch_run())
    logs[2].uav, logs[3].uav = "acme.uav-3", "acme.uav-4"
    rows = operator_rows(batch_run().header.rules, [], logs)
    assert [(row.operator, row.uavs) for row in rows] == [("amber", 2), ("birch", 1), ("acme", 2)]


def test_an_operator_with_no_uav_has_a_row_of_zeros():
    with in_batches({"operators": [{"name": "ash", "uavs": 0}, *OPERATORS]}) as trace:
        assert operators(trace).loc["ash"].tolist() == [0] * 5


def test_the_summary_lists_operators_only_if_the_scenario_has_them():
    assert summarize(batch_run())["operators"] == tables.operators(batch_run()).to_dict("records")
    assert summarize(quiet_run())["operators"] is None


def test_a_name_stays_text_in_both_files(tmp_path):
    with in_batches({"operators": [{"name": "=1+1", "uavs": 5}]}, tmp_path) as trace:
        write_results(trace, tmp_path)
    for name in ("operators.csv", "contracts.csv"):
        with (tmp_path / name).open() as file:
            assert {row["operator"] for row in csv.DictReader(file)} == {"'=1+1"}
    with open_run(tmp_path) as run:
        assert list(run.operators.operator) == ["=1+1"]


def test_a_contracts_predicted_traffic_is_for_its_own_length():
    with in_batches({"fleet.battery_wh": 70}, depot=True) as trace:
        row = next(row for row in Contracts(trace) if row.length_s < 200)
        request, award = (trace.latest(kind, round=row.round) for kind in (Request, Award))
    assert row.length_s == award.length_s
    assert row.demand_bits / row.length_s == pytest.approx(request.demand_bits / 200)


def test_what_a_batch_tells_observers_is_not_a_message_for_a_hire():
    told = doctored(batch_run(), without(lambda entry: entry.message.type == "clearing"))
    clearings = [entry.message.to for entry in batch_run().entries("clearing")]
    whole, fewer = summarize(batch_run()), summarize(told)
    counted = (whole["messages_per_hire"] - fewer["messages_per_hire"]) * whole["contracts"]
    assert counted == pytest.approx(len(clearings) - clearings.count("observers"))


@pytest.mark.parametrize(
    ("excess_and_carried", "fairness"),
    [
        ([(10, 5), (400, 200)], 1.0),
        ([(10, 10), (400, 0), (50, 0)], 1 / 3),
        ([(10, 10), (400, 200)], 0.9),
        ([(10, 5), (-3, 2)], 1.0),
        ([(10, 0), (400, 0)], None),
        ([(-3, 0)], None),
        ([(10, nan), (400, 200)], None),
    ],
    ids=["equal", "one of three", "uneven", "one has room", "no relief", "no overload", "unknown"],
)
def test_fairness_is_jains_index_of_the_overloaded_stations_reliefs(excess_and_carried, fairness):
    stations = {
        f"station-{n}": Account(*np.array([[100.0], [100 + excess], [carried]]))
        for n, (excess, carried) in enumerate(excess_and_carried)
    }
    accounts = Accounts(np.array([0.0, 60.0]), stations, [], {}, [], [], None)
    assert accounts.fairness == pytest.approx(fairness)
