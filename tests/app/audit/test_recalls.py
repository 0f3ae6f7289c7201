"""A station with a policy recalls UAVs, and the audit plays each round with that recall too."""

from dataclasses import replace
from itertools import islice
from random import Random

import pytest

from skylease.audit.findings import examine
from skylease.audit.outcome import RoundReplay
from skylease.audit.rounds import random_rounds, rounds_of
from skylease_agents.mechanisms import MECHANISMS
from skylease_orchestrator.analysis.contracts import Contracts
from support.market import MIXED, mechanism_for, round_of, uav_at
from support.proactive import proactive

POLICY = {"station.policy": "proactive"}
AUCTION = mechanism_for("second-score", POLICY)


def recalled(mechanism, recall_s, *uavs):
    return replace(round_of(mechanism, *uavs), recall_s=recall_s)


def audited(mechanism, count):
    fleet = {f"uav-{n}": craft for n, craft in enumerate(mechanism.rules.fleet * 4, start=1)}
    rounds = random_rounds([round_of(mechanism)], fleet, mechanism.rules, Random(0))
    return examine(mechanism, islice(rounds, count)).as_json()


@pytest.mark.parametrize("name", ["contract", "second-score"])
def test_a_recall_ends_as_it_did_in_the_simulation(name):
    trace = proactive(name)
    mechanism, rounds = MECHANISMS[name](trace.header.rules), {r.id: r for r in rounds_of(trace)}
    rows = [row for row in Contracts(trace) if row.status == "recalled"]
    assert rows
    for row in rows:
        outcome = RoundReplay(mechanism, rounds[row.round]).outcome
        assert (outcome.payment, outcome.uav_utility, outcome.station_utility) == pytest.approx(
            (row.payment, row.uav_utility, row.station_utility), abs=1e-6
        )


def test_under_the_auction_a_recall_costs_no_honest_uav_and_pays_no_liar():
    found = audited(AUCTION, 30)
    assert found["recalls"] > 20
    assert (found["bidders_who_gain"], found["max_honest_loss"]) == (0, 0)


def test_silence_does_not_pay_by_the_rounding_of_a_recall_that_breaks_even():
    rounds = [recalled(AUCTION, recall_s, 80) for recall_s in (44.26520631838774, 10.1, 30.7, 61.3)]
    found = examine(AUCTION, rounds).as_json()
    assert 0 < found["max_gain_from_lying"] < 1e-9
    assert found["bidders_who_gain"] == 0


@pytest.mark.parametrize(("recall_s", "loss"), [(30, 30 * 20 * 1.2), (50, 50 * 20 * 1.2)])
def test_pro_rata_pay_is_caught_leaving_a_flight_unpaid(recall_s, loss):
    pro_rata = mechanism_for("second-score")
    found = examine(pro_rata, [recalled(pro_rata, recall_s, 50)]).as_json()
    assert found["honest_losses"]["recalled_uav"]["worst"] == pytest.approx(loss)
    assert found["honest_losses"]["uav"]["rounds"] == 0


def test_no_honest_craft_of_a_mixed_fleet_loses_by_a_recall():
    assert audited(mechanism_for("second-score", POLICY | MIXED), 8)["max_honest_loss"] == 0


def test_a_thrifty_craft_that_foresees_a_recall_gains_the_dearest_crafts_allowance():
    mixed = mechanism_for("second-score", POLICY | {"fleet.kinds": [{}, {"propulsion_w": 30}]})
    findings = examine(mixed, [recalled(mixed, 40, uav_at(mixed, 5, kind=1), 90)])
    assert findings.as_json()["max_gain_from_lying"] == pytest.approx((30 - 20) * 1.2 * 40)
    assert "knowing of a recall after 40 s" in findings.as_rows()["Best gain"]


def test_the_papers_station_is_audited_without_recalls():
    assert audited(mechanism_for("second-score"), 2)["recalls"] == 0
