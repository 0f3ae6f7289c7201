"""The accounts hold UAVs to their backhaul, whatever their stations believe."""

from collections import defaultdict
from math import log2

import numpy as np
import pytest

from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.analysis.throughput import accounts_of
from skylease_orchestrator.analysis.throughput.incremental import ReliefMeter
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_protocol.messages.observation import Telemetry
from support import brute_force
from support.runs import simulated
from support.small import CROWD, SMALL, small
from support.square import SQUARE

FIXED = {"backhaul.kind": "fixed", "backhaul.capacity_bps": 80e6}
BLIND = {"backhaul.blind": True}
DONOR = {"backhaul.kind": "donor", "backhaul.bandwidth_hz": 20e6}
MAST_BPS = 20e6 * 0.6 * log2(1001)


def one_mast_for_two_stations(east_bps):
    """Each UAV is over its own mast, and in the raised lobe of the one between them."""
    return (DONOR | BLIND) | {
        "backhaul.downtilt_deg": -45,
        "radio": {"min_altitude_m": 105, "max_altitude_m": 105},
        "contract.service_s": 250,
        "fleet.battery_wh": 10,
        "station.capacity_bps": 10e6,
        "sites": [{"name": str(x_m), "position_m": [x_m, 0]} for x_m in (-80, 80, 0)],
        "crowds": [
            CROWD | {"centre_m": [x_m, 0], "rate_bps": rate_bps, "spread_m": 2}
            for x_m, rate_bps in ((-80, 300e6), (80, east_bps))
        ],
    }


def carried_by_uav_and_minute(trace):
    """From the growth of each round's total, as the accounts are closed a minute later."""
    uavs = {e.message.round: e.message.to for e in trace.entries("confirm")}
    carried, before = defaultdict(float), {}
    for minute in range(int(np.ceil(trace.header.duration_s / 60))):
        until_s = min(60 * minute + 60, trace.header.duration_s)
        totals = accounts_of(trace, until_s=until_s).carried_bits
        for round_id, bits in totals.items():
            carried[uavs[round_id], minute] += bits - before.get(round_id, 0)
        before = dict(totals)
    return carried


def on_air_s(trace, uav, minute):
    courses = [course for _, course in trace.bodies(Telemetry, sender=uav)]
    ends_s = [course.at_s for course in courses[1:]] + [np.inf]
    return sum(
        max(0, min(end_s, 60 * minute + 60) - max(course.at_s, 60 * minute))
        for course, end_s in zip(courses, ends_s, strict=True)
        if course.power_w
    )


def fullest(trace, limit_bps):
    """The largest share of its backhaul that any UAV uses in any minute."""
    carried = carried_by_uav_and_minute(trace)
    return max(
        bits / limit_bps / on_air_s(trace, *key) for key, bits in carried.items() if bits > 1
    )


@pytest.mark.parametrize(
    ("changes", "limit_bps"),
    [
        (FIXED | BLIND, 80e6),
        (FIXED | {"station.policy": "proactive"}, 80e6),
        (FIXED | BLIND | {"faults.loss": 0.2, "station.handover": True}, 80e6),
        (DONOR | BLIND, MAST_BPS),
        (DONOR | {"backhaul.capacity_bps": 50e6}, 50e6),
    ],
)
def test_a_uav_fills_its_backhaul_and_never_passes_it(changes, limit_bps):
    assert fullest(small(changes), limit_bps) == pytest.approx(1)


def test_without_a_backhaul_the_same_uavs_would_pass_it():
    assert fullest(small(), 80e6) > 2


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["stadium", "festival"])
def test_the_proactive_station_plans_round_a_fixed_backhaul(scenario):
    changes = FIXED | {"backhaul.capacity_bps": 200e6, "station.policy": "proactive"}
    trace = simulated(changes, scenario)
    assert fullest(trace, 200e6) == pytest.approx(1)
    relief, blind = (summarize(t)["relief"] for t in (trace, simulated(changes | BLIND, scenario)))
    assert blind < 0.92 < 0.95 < relief


@pytest.mark.parametrize("changes", [BLIND, {"station.handover": True}], ids=["blind", "planned"])
def test_a_count_of_each_record_agrees_in_every_minute(changes):
    changes = SQUARE | FIXED | {"contract.service_s": 400, "contract.kappa": 0.3} | changes
    trace = simulated(changes)
    _, carried = brute_force.counted(load_scenario("stadium", changes), trace)
    assert sum(carried.values()) > 1e11
    for name, account in accounts_of(trace).stations.items():
        counted = [carried[name, minute] for minute in range(len(account.carried_bits))]
        assert account.carried_bits == pytest.approx(counted, abs=1)


def test_two_stations_uavs_on_one_mast_have_half_its_time_each():
    stations = accounts_of(small(one_mast_for_two_stations(300e6))).stations
    for account in stations.values():
        assert account.carried_bits[1:4] == pytest.approx([MAST_BPS * 60 / 2] * 3)
    assert len(stations) == 2


def test_a_uav_takes_up_the_time_that_another_on_its_mast_leaves():
    west, east = accounts_of(small(one_mast_for_two_stations(30e6))).stations.values()
    assert east.carried_bits[1:4] == pytest.approx(east.offered_bits[1:4], rel=0.05)
    assert (west.carried_bits + east.carried_bits)[1:4] == pytest.approx([MAST_BPS * 60] * 3)


def test_a_mast_is_shared_only_while_both_uavs_are_on_air():
    changes = one_mast_for_two_stations(300e6) | {"duration_s": 180}
    changes["crowds"][1]["start_s"] = 65
    trace = small(changes)
    first = next(trace.entries("confirm")).message.to
    second = next(e.message.to for e in trace.entries("confirm") if e.message.to != first)
    shared_s, carried = on_air_s(trace, second, 1), carried_by_uav_and_minute(trace)
    assert 10 < shared_s < 50
    assert carried[second, 1] == pytest.approx(MAST_BPS * shared_s / 2)
    assert carried[first, 1] == pytest.approx(MAST_BPS * (60 - shared_s / 2))


def test_the_running_accounts_count_another_stations_uav_too():
    trace = small(one_mast_for_two_stations(300e6))
    account = accounts_of(trace).stations["station-1"]
    meter = ReliefMeter(lambda: trace, "station-1", Plugins())
    relieved_bits = (account.excess_bits - account.unserved_bits).sum()
    assert meter.read_bits(SMALL["duration_s"]) == pytest.approx(relieved_bits)


@pytest.mark.parametrize(
    ("changes", "share"),
    [
        ({}, None),
        (FIXED | {"fleet.uavs": 0}, None),
        (FIXED | BLIND, pytest.approx(1, abs=0.02)),
        (FIXED | {"backhaul.capacity_bps": 5e9}, 0),
        # The radio carries about 30 Mb/s of a crowd's 200.
        (FIXED | {"radio.bandwidth_hz": 1.5e6}, 0),
    ],
)
def test_the_summary_says_how_often_the_backhaul_was_the_limit(changes, share):
    assert summarize(small(changes))["backhaul_limited_share"] == share
