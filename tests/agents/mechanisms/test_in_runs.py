"""What each mechanism comes to over a whole simulated run."""

from functools import cache

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.summary import summarize
from support.runs import simulated
from support.small import quiet_run, small


@cache
def rotary_run(mechanism):
    keys = {"fleet.preset": "rotary-wing", "duration_s": 1300, "journal": False}
    sites = [{"name": "Square", "position_m": [0, 0]}]
    crowds = [{"centre_m": [0, 0], "rate_bps": 340e6, "clusters": 1}]
    return simulated(keys | {"mechanism": mechanism, "sites": sites, "crowds": crowds})


@pytest.mark.parametrize("mechanism", ["general-menu", "second-score"])
def test_a_craft_that_hovers_at_168_w_completes_a_contract_at_no_loss_to_anyone(mechanism):
    trace = rotary_run(mechanism)
    row = next(row for row in Contracts(trace) if row.status == "completed")
    assert row.energy_j > 160 * 1080
    assert min(row.uav_utility, row.station_utility) >= 0
    assert check(trace).violations == []


def test_under_the_contract_the_run_says_why_that_craft_cannot_be_hired():
    summary = summarize(rotary_run("contract"))
    assert summary["unmet_rounds"] == summary["rounds"] > 0
    assert "hover power, 168 W, and the limit is 20 W" in summary["notes"][0]


def test_the_auction_spends_at_least_three_tenths_less_energy_on_a_bit():
    auction, contract = (summarize(quiet_run(name)) for name in ("second-score", "contract"))
    assert auction["energy_j_per_bit"] < 0.7 * contract["energy_j_per_bit"]


@pytest.mark.parametrize("strategy", ["honest", "underbid", "overbid"])
def test_in_the_auction_a_station_never_loses_whatever_uavs_claim(strategy):
    trace = small({"mechanism": "second-score", "fleet.strategy": strategy})
    assert min(row.station_utility for row in Contracts(trace)) >= 0
