"""The summary's notes on lots that stayed in the book."""

from copy import deepcopy

import pytest

from skylease_orchestrator.analysis.summary import summarize
from support.rivals import ONE_FOR_TWO, in_batches
from support.runs import simulated
from support.small import outage

SHORT = {"duration_s": 30}
LONE = {"operators": [{"name": "amber", "uavs": 1}]}
PRICE_KEYS = "contract.revenue_per_bit, contract.reserve_share, fleet.energy_price"


def notes_of(trace):
    return " ".join(summarize(trace)["notes"])


@pytest.mark.parametrize("depot", [False, True])
def test_a_value_under_the_cost_names_the_keys(depot):
    assert PRICE_KEYS in notes_of(in_batches(SHORT | {"contract.reserve_share": 0.99}, depot=depot))


def test_lots_whose_uav_went_to_a_better_one_blame_no_strategy():
    sites = [{"name": f"Site {n}", "position_m": [300, 400 * n]} for n in range(-4, 4)]
    crowds = [{"centre_m": site["position_m"], "rate_bps": 700e6} for site in sites]
    keys = {"sites": sites, "crowds": crowds, "contract.kappa": 0.3, "duration_s": 28}
    assert "went to better lots" in notes_of(simulated(deepcopy(ONE_FOR_TWO) | keys))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (LONE | {"duration_s": 20}, "better_lots"),
        (LONE | {"duration_s": 20, "operators.0.strategy": "withhold"}, "withheld"),
        (SHORT | {"fleet.battery_wh": 30}, "low_battery"),
        (SHORT | outage("station-1", 14, 30), "holder_silent"),
    ],
)
def test_with_depots_each_lot_is_counted_under_its_cause(changes, cause):
    assert next(iter(summarize(in_batches(changes, depot=True))["unmet_causes"])) == cause


def test_charging_is_not_blamed_for_a_lot_that_a_full_battery_would_not_serve():
    keys = SHORT | {"fleet.min_charge": 0.1, "contract.reserve_share": 0.99}
    assert summarize(in_batches(keys, depot=True))["unmet_causes"].keys() == {"would_lose_money"}
