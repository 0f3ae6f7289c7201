"""A lot worth 200 a second, bid with a flight of 5 s and a length of 150 s, and awarded 9,000."""

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.check.lots import request_of
from skylease_orchestrator.analysis.check.payment import lot_payment
from skylease_protocol.messages.hiring import Award
from skylease_protocol.messages.service import Progress, Settle
from support.batch_check import plus
from support.doctor import change, doctored
from support.flight_check import findings
from support.rivals import batch_run, in_batches, lot

TERMS = {"uav": "uav-1", "rank": 1, "theta": 1.0, "power_w": 4.0, "token": 1, "expires_s": 9.0}
AWARD = Award(**TERMS, travel_s=5.0, length_s=150.0, payment=9000.0)
# It costs 21 a second in flight, and 11 in service.
CRAFT = {"energy_price": 1.0, "propulsion_w": 20.0, "hover_w": 6.0, "cost_per_hour": 3600.0}


def paid(status, arrived_s, end_s, cost=None):
    rules = batch_run().header.rules
    rules = rules.model_copy(update={"fleet": (rules.fleet[0].model_copy(update=CRAFT),)})
    times_s = {"start_s": 0.0, "arrived_s": arrived_s, "end_s": end_s}
    settle = Settle.model_construct(status=status, **times_s)
    last = cost and Progress.model_construct(cost=cost, planned_cost=2000.0)
    return lot_payment(rules, request_of(lot(until_s=200.0), AWARD, rules), AWARD, settle, last)


CASES = {
    "as bid": (("completed", 5.0, 150.0), 9000),
    "early, for nothing more": (("completed", 1.0, 150.0), 9000),
    "3 s late": (("completed", 8.0, 150.0), 9000 - 600),
    "after the longest flight": (("completed", 11.0, 150.0), 9000 - 29_000),
    "gone 10 s early": (("abandoned", 5.0, 140.0), 9000 - 2000),
    "never there": (("lost", None, 0.0), 9000 - 29_000),
    "recalled in flight": (("recalled", None, 4.0), 4 * 21),
    "recalled 100 s early": (("recalled", 5.0, 50.0), 9000 - 100 * 11),
    "with a detour": (("completed", 5.0, 150.0, 2300.0), 9300),
    "recalled from a sortie": (("recalled", 5.0, 50.0, 800.0), 800 + 7000),
    "with a detour beyond the value": (("completed", 5.0, 150.0, 50_000.0), 29_000),
}


@pytest.mark.parametrize("case", CASES)
def test_a_lot_is_paid(case):
    service, due = CASES[case]
    assert paid(*service) == pytest.approx(due)


@pytest.mark.parametrize("status", ["completed", "recalled"])
def test_a_wrong_payment_for_a_lot_is_found(status):
    wrong = change("settle", where=lambda e: e.message.body.status == status, payment=plus(0.01))
    assert "and the mechanism gives" in findings(doctored(batch_run(), wrong), "settlement")


def test_a_uav_that_stays_on_its_pad_is_spared_its_own_crafts_hourly_cost():
    trace = in_batches({"operators.0.per_flight_hour": 90, "duration_s": 20}, depot=True)
    assert check(trace).ok
    billed = change("progress", where=lambda e: e.message.body.ended, cost=plus(1))
    assert "for a sortie that costs" in findings(doctored(trace, billed), "settlement")
