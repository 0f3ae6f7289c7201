"""What rules 1 to 5 ask of a run with depots."""

from types import SimpleNamespace

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.check.flight.arrival import ClearedArrivalRule
from support.depot import depot_run, with_depot
from support.doctor import change, doctored, without
from support.flight_check import each, findings, first, phase


def plus(amount):
    return lambda value: value + amount


def has_arrived(entry):
    return entry.message.body.arrived_s is not None


def has_ended(entry):
    return entry.message.body.ended


def is_recalled(entry):
    return entry.message.body.status == "recalled"


BREAKS = {
    "after its lease has expired": ("channel", change("intent", {"sent_s": plus(60)})),
    "for which it has no clearance": ("physics", change("accept", start_s=plus(5))),
    "dates its bid 5.0 s from its reply": ("physics", change("intent", bid_s=plus(-5))),
    "not the request's": ("physics", change("intent", service_point_m=(0.0, -200.0, 30.0))),
    "not the award's": ("physics", change("intent", power_w=0.1)),
    "without an award": ("physics", change("intent", {"sender": "uav-9"})),
    "arrival 1.0 s sooner than its clearance allows": (
        "physics",
        change("progress", where=has_arrived, arrived_s=plus(-1)),
    ),
    "reports that it is in place, and is 3": (
        "physics",
        change("telemetry", where=phase("hover"), position_m=(60.0, -300.0, 30.0)),
    ),
    "too fast": ("physics", change("telemetry", where=phase("hover"), at_s=plus(-5))),
    "out of its range": ("physics", change("telemetry", where=phase("hover"), battery_j=-1e3)),
    "states a planned cost of": (
        "settlement",
        change("progress", where=has_ended, planned_cost=plus(-1)),
    ),
    "for a sortie that costs": ("settlement", change("progress", where=has_ended, cost=plus(0.1))),
    "and the mechanism gives": ("settlement", change("settle", where=is_recalled, payment=0.0)),
}


@pytest.mark.parametrize("text", BREAKS)
def test_a_doctored_contract_breaks_its_rule(text):
    rule, edit = BREAKS[text]
    assert text in findings(doctored(depot_run(), edit), rule)


def test_a_station_must_pay_for_the_arbiters_detour():
    detour = change("progress", where=has_ended, cost=plus(7))
    assert "and the mechanism gives" in findings(doctored(depot_run(), detour), "settlement")


def test_a_uav_may_not_bill_for_power_that_it_did_not_transmit():
    quiet = change("telemetry", where=phase("hover"), power_w=0.0)
    assert "for a sortie that costs" in findings(doctored(depot_run(), quiet), "settlement")


def test_the_whole_sortie_may_be_billed_only_until_a_way_home_is_taken():
    saving = first("clearance", where=lambda entry: entry.message.body.added_cost < 0)
    uav, number = saving.message.to, saving.message.body.number
    home = first("intent", sender=uav, where=lambda e: e.message.body.number == number).message
    bill = first("progress", round=home.round, where=has_ended)
    whole = each(
        "progress", lambda e: e.seq == bill.seq, cost=plus(-saving.message.body.added_cost)
    )

    def sent_first(entries):
        entries.insert(saving.seq - 1, entries.pop(bill.seq - 1))
        return entries

    assert " bills " in findings(doctored(depot_run(), whole), "settlement")
    assert " bills " not in findings(doctored(depot_run(), whole, sent_first), "settlement")


def test_a_uav_that_stays_on_its_pad_may_not_bill_the_flight():
    trace = with_depot({"duration_s": 15})
    assert check(trace).ok
    flight = change("progress", where=has_ended, cost=100.0)
    assert "bills 100.00 for a sortie" in findings(doctored(trace, flight), "settlement")


def test_an_arrival_that_only_the_clearance_bears_out_is_doubted():
    cruise = first("telemetry", where=phase("cruise"))
    mute = without(lambda entry: entry.message.type == "telemetry" and entry.seq > cruise.seq)
    doubts = check(doctored(depot_run(), mute)).unverified
    assert "No telemetry bears out the arrival" in doubts["physics"][0]


def test_the_papers_menu_needs_its_offset():
    light = {"uavs": 3, "speed_mps": 20, "max_power_w": 60, "battery_wh": 50, "launch_s": 5}
    trace = with_depot({"mechanism": "contract", "fleet": light, "duration_s": 300})
    report = check(trace)
    assert (report.violations, report.contracts > 0) == ([], True)
    assert "the paper's menu" in findings(
        doctored(trace, change("request", price_offset=0)), "winner"
    )


@pytest.mark.parametrize(
    ("has_buildings", "place_m", "aside_m"),
    [
        (True, (30, 0, 70), 30),
        (False, (30, 0, 70), 50),
        (True, (0, 0, 70), 40),
        (True, (40, 0, 0), 50),
    ],
)
def test_only_a_hover_that_is_moved_among_buildings_may_rise(has_buildings, place_m, aside_m):
    rule = SimpleNamespace(flight=SimpleNamespace(skyline=object() if has_buildings else None))
    assert ClearedArrivalRule._aside_m(rule, place_m, (0, 0, 30)) == aside_m
