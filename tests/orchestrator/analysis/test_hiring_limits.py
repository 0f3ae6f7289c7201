"""The notes on stations that hire nobody or too few, and the separation that limits them."""

from itertools import pairwise

import numpy as np
import pytest

import skylease
from skylease_models.prediction.predictors import WeightedEMPredictor
from skylease_orchestrator.analysis.summary import summarize
from skylease_protocol.messages.observation import Load
from support.doctor import doctored, edited
from support.square import square

PARK = {
    "duration_s": 300,
    "contract": {"service_s": 300, "learning_s": 60},
    "station": {"policy": "proactive", "review_s": 10, "max_components": 2, "max_parts": 6},
    "fleet": {"uavs": 6, "speed_mps": 20, "positions_m": [[x, 150] for x in range(-150, 151, 60)]},
    "sites": [{"name": "Park", "position_m": [0, 0]}],
    "crowds": [{"centre_m": [0, 0], "rate_bps": 550e6, "spread_m": 30, "records_per_s": 8}],
}
HEAVY = {"crowds.0.rate_bps": 2e9}
DEPOT = {
    "mechanism": "second-score",
    "contract.kappa": 0.3,
    "fleet": {"uavs": 6, "preset": "multirotor"},
    "depots": [{"name": "Yard", "position_m": [0, -300], "chargers": 2}],
}


class Idle(skylease.Policy):
    options = {"patience_s": 1.0}  # noqa: RUF012

    def decide(self, situation):
        return skylease.Orders()


class HiresOnce(skylease.Policy):
    def decide(self, situation):
        return skylease.Orders(hire_bps=50e6 if situation.now_s == 10 else 0.0)


class Exacting(skylease.Policy):
    def decide(self, situation):
        return skylease.Orders(hire_bps=100e6, least_bps=1e12)


class Empty(WeightedEMPredictor):
    """It finds no traffic anywhere."""

    def fit(self, records, **settings):
        return Nothing()


class Nothing(skylease.Forecast):
    def density(self, xy_m, pixel_m):
        return np.zeros(len(xy_m))


def park(changes):
    return skylease.simulate(PARK, changes=changes)


def causes(run):
    return [note for note in run.summary["notes"] if "hired" in note]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"station.policy": Idle}, "asked for nobody"),
        ({"station.policy": Idle}, "(see station.policy_options: patience_s)"),
        ({"station.policy_options.tolerance": 1, "crowds.0.rate_bps": 350e6}, "tolerance"),
        ({"station.policy": Exacting}, "no plan would add as much"),
        ({"backhaul": {"kind": "fixed", "capacity_bps": 1e3}}, "see backhaul.capacity_bps"),
        ({"backhaul": {"kind": "donor", "bandwidth_hz": 1e4}}, "the backhaul would carry too"),
        ({"mechanism": "batch", "contract.revenue_per_bit": 1e-12}, "under the UAVs' costs"),
        ({"station.review_s": 300}, "station.review_s"),
    ],
)
def test_a_run_that_hires_nobody_gives_the_cause_and_spares_the_predictor(changes, cause):
    [note] = causes(park(changes))
    assert note.startswith("Nobody was hired")
    assert cause in note
    assert "predictor" not in note


@pytest.mark.parametrize("policy", ["paper", "proactive"])
def test_the_predictor_is_blamed_if_it_finds_no_crowd(policy):
    assert causes(park({"predictor": Empty, "station.policy": policy})) == [
        "Nobody was hired at station-1, because no crowd was found in the records (see predictor)."
    ]


def test_a_policy_that_leaves_much_unserved_is_named():
    [note] = causes(park(HEAVY | {"station.policy": HiresOnce}))
    assert note.startswith("Too few UAVs were hired at station-1")
    assert "HiresOnce asked for no more" in note


def test_a_policy_that_hires_enough_gets_no_note():
    assert causes(park({})) == []


def test_a_trace_without_causes_gets_a_note_that_does_not_guess():
    def forget(entries):
        return [
            edited(each, limited_by=None) if isinstance(each.message.body, Load) else each
            for each in entries
        ]

    crowds = [{"centre_m": [0, 0], "rate_bps": 700e6}]
    feeble = {"backhaul": {"kind": "fixed", "capacity_bps": 1e3}}
    trace = square({"station.policy": "proactive", "crowds": crowds, "duration_s": 100} | feeble)
    assert "backhaul" in summarize(trace)["notes"][0]
    assert summarize(doctored(trace, forget))["notes"][0] == (
        "Nobody was hired, because no station asked for a UAV, and the trace does not say why."
    )


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"station.separation_m": 150},
        {"mechanism": "batch"},
        {"radio.interference": True, "radio.carriers": 4},
        DEPOT,
    ],
    ids=["plain", "some room", "batch", "interference", "depot"],
)
def test_a_station_without_room_keeps_its_separation_and_says_so(changes):
    run = park(HEAVY | {"station.separation_m": 400, "duration_s": 400} | changes)
    assert run.summary["contracts"] > 0
    assert run.check().violations == []
    assert any("lower station.separation_m" in note for note in causes(run))
    assert not any("station.max_parts could" in note for note in run.summary["notes"])


def test_the_separation_is_not_blamed_where_more_uavs_would_only_interfere():
    keys = {"radio.interference": True, "station.separation_m": 100, "duration_s": 100}
    notes = causes(park(HEAVY | keys))
    assert ["radio.carriers" in note for note in notes] == [True]


def test_a_successor_is_hired_at_the_first_review_after_the_uav_in_its_way_has_left():
    run = park({"station.separation_m": 2000, "duration_s": 700, "mechanism": "second-score"})
    contracts = list(run.contracts.itertuples())
    assert len(contracts) >= 3
    assert all(0 <= new.start_s - old.end_s < 15 for old, new in pairwise(contracts))
