"""Each setting of `[faults]` does what it says, and the trace marks it."""

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_protocol.messages.observation import Fault
from support.small import outage, partition, small

BRIEF = {"duration_s": 100}


def hired(trace):
    assert check(trace).violations == []
    return [(row.uav, row.status) for row in Contracts(trace) if row.station == "station-1"]


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ({"faults.loss": 0.3}, "loss"),
        ({"faults.delay_s": 0.2}, "delay"),
        ({"faults.jitter_s": 0.2}, "delay"),
        ({"faults.duplicate": 0.5}, "duplicate"),
        ({"faults.reorder": 0.3}, "reorder"),
        (partition("lock", 5, 30), "partition"),
        (outage("bus", 11, 30), "crash"),
        (outage("station-1", 10.5, 30, "pause"), "pause"),
    ],
)
def test_a_fault_is_marked_and_hiring_goes_on(changes, kind):
    trace = small(BRIEF | changes)
    assert {fault.kind for _, fault in trace.bodies(Fault)} == {kind}
    assert hired(trace)


def test_noise_keeps_to_its_window():
    trace = small(BRIEF | {"faults": {"loss": 1.0, "start_s": 5, "end_s": 30}})
    assert {5 <= entry.time_s < 30 for entry in trace.entries("fault")} == {True}
    assert next(trace.entries("confirm")).time_s > 30


def test_a_uav_that_dies_in_service_is_settled_and_replaced():
    assert hired(small(BRIEF | outage("uav-1", 20, 90))) == [
        ("uav-1", "lost"),
        ("uav-3", "recalled"),
    ]


def test_a_uav_whose_acceptance_is_lost_never_transmits():
    trace = small(BRIEF | partition("uav-1", 11.0025, 80))
    assert hired(trace) == [("uav-3", "recalled")]
    assert {e.message.body.power_w for e in trace.entries("telemetry", sender="uav-1")} == {0}


def test_a_station_that_dies_holding_the_lock_blocks_others_for_one_lease():
    trace = small(BRIEF | outage("station-1", 10.5, 90))
    asked = next(trace.entries("request", sender="station-2"))
    assert asked.time_s == pytest.approx(10 + 12, abs=0.01)
