"""The rules that bind a station with a policy: whole pay on a recall, and separation."""

import pytest

from skylease_agents.mechanisms import MECHANISMS
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.explain import story_of
from support.doctor import change, doctored
from support.proactive import proactive


def recalled(trace, arrived):
    return next(
        entry.message.round
        for entry in trace.entries("settle")
        if entry.message.body.status == "recalled"
        and (entry.message.body.arrived_s is not None) == arrived
    )


def texts(trace):
    return [violation.text for violation in check(trace).violations]


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_a_proactive_run_keeps_the_rules(mechanism):
    assert recalled(proactive(mechanism), arrived=True)
    assert texts(proactive(mechanism)) == []


@pytest.mark.parametrize("mechanism", ["contract", "general-menu", "second-score"])
def test_no_honest_uav_loses_by_a_recall(mechanism):
    assert min(row.uav_utility for row in Contracts(proactive(mechanism))) > -1e-6


@pytest.mark.parametrize("arrived", [True, False], ids=["in service", "on its way"])
def test_a_recall_must_be_paid_whole_and_only_if_the_rules_say_so(arrived):
    start_s = next(proactive("contract").entries("accept")).time_s
    trace = proactive("contract") if arrived else proactive(duration_s=start_s + 3)
    round_id = recalled(trace, arrived)
    assert texts(trace) == []
    short = change("settle", round=round_id, payment=lambda payment: payment - 1)
    assert any("the mechanism gives" in text for text in texts(doctored(trace, short)))
    pro_rata = trace.header.rules.model_copy(update={"recall_pay": None})
    assert any("the mechanism gives" in text for text in texts(doctored(trace, rules=pro_rata)))
    assert "recalled" in story_of(trace, round_id).sections[-1].lines[1]


def test_uavs_that_serve_too_close_together_are_found():
    def farther(station):
        reviews = station.reviews.model_copy(update={"separation_m": 500.0})
        return station.model_copy(update={"reviews": reviews})

    told = change("welcome", where=lambda entry: entry.message.body.station, station=farther)
    assert any(
        "least separation is 500 m" in text for text in texts(doctored(proactive("contract"), told))
    )
