"""Stations plan with the backhaul, and values and bids allow for it."""

import re
from dataclasses import replace
from math import log2

import pytest

from skylease_agents.wire.radio import capacity_curve
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.hiring import Award, Request
from skylease_protocol.messages.observation import Hotspot
from support.runs import simulated
from support.small import CROWD, SMALL, small

ONE_CROWD = {"crowds": [CROWD | {"centre_m": [0, 0], "rate_bps": 250e6}], "fleet.battery_wh": 10}
FIXED = ONE_CROWD | {"backhaul.kind": "fixed", "backhaul.capacity_bps": 100e6}
DONOR = ONE_CROWD | {"backhaul.kind": "donor", "backhaul.bandwidth_hz": 20e6}
AUCTION = {"mechanism": "second-score", "contract.revenue_per_bit": 1e-6}
MAST_BPS = 20e6 * 0.6 * log2(1001)


def first_plan(changes):
    return next(small(changes).bodies(Hotspot))[1].plan


def test_a_hotspot_is_cut_into_parts_that_the_backhaul_can_carry():
    assert len(first_plan(ONE_CROWD).parts) == len(
        first_plan(FIXED | {"backhaul.blind": True}).parts
    )
    parts = first_plan(FIXED).parts
    assert len(parts) > len(first_plan(ONE_CROWD).parts) == 1
    demand_bps = sum(part.demand_bits for part in parts) / 100
    assert (len(parts) - 1) * 100e6 < demand_bps <= len(parts) * 100e6


def test_a_second_uav_on_a_full_mast_is_not_asked_for():
    plan = first_plan(DONOR)
    [part] = plan.parts
    assert plan.shortfall_bps == pytest.approx(part.demand_bits / 100 - MAST_BPS)
    assert "(see [backhaul])" in " ".join(summarize(small(DONOR))["notes"])


def test_nor_does_a_policy_go_on_hiring_for_it():
    changes = {"station.policy": "proactive", "contract.service_s": 400}
    assert summarize(small(DONOR | changes))["contracts"] == 1


def test_uavs_with_limits_of_their_own_are_hired_until_the_mast_is_full():
    parts = first_plan(DONOR | {"backhaul.capacity_bps": 50e6}).parts
    assert [0.9 * part.capacity.limit_bps for part in parts] == pytest.approx([MAST_BPS / 3] * 3)


def test_a_new_uav_is_valued_at_what_its_mast_has_left():
    """The crowd grows from 150 to 500 Mb/s, at a mast of 359."""
    crowd = CROWD | {"centre_m": [0, 0], "spread_m": 40, "records_per_s": 20}
    crowds = [crowd | {"rate_bps": 150e6}, crowd | {"rate_bps": 350e6, "start_s": 100}]
    changes = {"station.policy": "proactive", "contract.service_s": 600, "crowds": crowds}
    limits = {"backhaul.bandwidth_hz": 60e6, "backhaul.capacity_bps": 250e6}
    first, second = (0.9 * row.capacity_bps for row in Contracts(small(DONOR | changes | limits)))
    assert (first, second) == pytest.approx((250e6, 3 * MAST_BPS - 250e6))


@pytest.mark.parametrize("radio", ["paper", "nr"])
def test_the_auction_pays_for_no_more_than_the_backhaul_and_bids_need_less_power(radio):
    changes = AUCTION | {"radio.preset": radio, "radio.interference": False}
    limited, free = small(FIXED | changes), small(ONE_CROWD | changes)
    awards = [award for _, award in limited.bodies(Award)]
    for award in awards:
        value = award.payment + award.score_to_beat
        assert value == pytest.approx(1e-6 * 100e6 * (100 - award.travel_s))
    assert max(a.power_w for a in awards) < min(a.power_w for _, a in free.bodies(Award))


@pytest.mark.parametrize("backhaul", [FIXED, DONOR], ids=["fixed", "donor"])
@pytest.mark.parametrize("mechanism", ["contract", "general-menu", "second-score", "closest"])
@pytest.mark.parametrize("policy", ["paper", "proactive"])
def test_runs_keep_the_rules(backhaul, mechanism, policy):
    trace = small(backhaul | AUCTION | {"mechanism": mechanism, "station.policy": policy})
    assert summarize(trace)["relief"] > 0.3
    assert check(trace).ok


def test_a_request_without_a_backhaul_is_as_released():
    assert all(request.capacity is None for _, request in small().bodies(Request))


def test_a_part_that_the_mast_cannot_carry_asks_only_for_the_power_that_fills_it():
    [part] = first_plan(DONOR | AUCTION).parts
    curve = replace(capacity_curve(part), limit_bps=None)
    assert 0.9 * curve.rate_bps(part.min_power_w) == pytest.approx(MAST_BPS)


def test_a_mast_that_is_out_of_reach_is_not_worth_many_uavs():
    assert len(first_plan(DONOR | {"backhaul.power_w": 1e-6, "backhaul.gain_db": -30}).parts) == 1


def test_a_note_says_why_the_auction_finds_few_bidders():
    """At 200 Mb/s a contract earns 21,600 and its hover costs 20,736, so few flights pay."""
    changes = {"mechanism": "second-score", "backhaul": {"kind": "fixed", "capacity_bps": 200e6}}
    notes = " ".join(summarize(simulated(changes | {"duration_s": 1000}))["notes"])
    assert re.search(
        r"Nobody was hired in \d+ of \d+ rounds, because .* would have lost money", notes
    )
    dearer = changes | {"duration_s": 1000, "contract.revenue_per_bit": 2e-7}
    assert "Nobody" not in " ".join(summarize(simulated(dearer))["notes"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"backhaul.kind": "fixed"}, "backhaul.*needs capacity_bps"),
        ({"backhaul.kind": "fibre"}, "backhaul.kind"),
        (FIXED | {"backhaul.capacity_bps": 200}, "backhaul.capacity_bps"),
        (DONOR | {"radio.min_altitude_m": 10}, "backhaul.kind: .* 22.5 to 300 m"),
        (DONOR | {"radio.max_altitude_m": 400}, "backhaul.kind: .* 22.5 to 300 m"),
    ],
)
def test_bad_keys_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario(SMALL, changes)


@pytest.mark.parametrize(
    ("keys", "unused"),
    [
        ({"capacity_bps": 2e8}, "capacity_bps"),
        ({"kind": "fixed", "capacity_bps": 2e8, "power_w": 1}, "power_w"),
        ({"kind": "donor", "capacity_bps": 2e8, "power_w": 1}, None),
    ],
)
def test_a_note_names_the_keys_that_the_kind_does_not_use(keys, unused):
    notes = World(load_scenario("stadium", {"backhaul": keys})).notes
    assert [note.rpartition("backhaul.")[2] for note in notes] == [f"{unused}."] * bool(unused)
