"""Service without gaps: handover, and idle UAVs that move toward requests."""

from itertools import pairwise
from math import dist

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.summary import summarize
from skylease_protocol.messages.observation import Load, Telemetry
from skylease_protocol.messages.service import Settle
from support.runs import simulated
from support.small import CROWD, small

# The paper's timings, for τ and then four cycles of T + τ.
STEADY = {
    "duration_s": 4920,
    "journal": False,
    "fleet.uavs": 12,
    "sites": [{"name": "Square", "position_m": [0, 0], "background_bps": 40e6}],
    "crowds": [{"centre_m": [0, 0], "rate_bps": 340e6, "clusters": 1}],
}
FAR_AWAY = {
    "crowds": [CROWD | {"centre_m": [0, 0]}],
    "fleet.uavs": 1,
    "fleet.battery_wh": 5,
    "fleet.positions_m": [[-500, 0]],
}


def share_served_after_the_first_arrival(trace):
    loads = [load for _, load in trace.bodies(Load)]
    arrived_s = min(settle.arrived_s for _, settle in trace.bodies(Settle) if settle.arrived_s)
    first = next(load for load in loads if load.at_s > arrived_s)
    before_bits = first.demand_bits * arrived_s / first.at_s
    return loads[-1].delivered_bits / (loads[-1].demand_bits - before_bits)


def test_the_papers_cycle_serves_at_most_nine_tenths():
    assert 0.8 < share_served_after_the_first_arrival(simulated(STEADY)) <= 0.9


def test_handover_serves_nearly_all_and_counts_no_bit_twice():
    trace = simulated(STEADY | {"station.handover": True})
    assert check(trace).violations == []
    assert 0.97 <= share_served_after_the_first_arrival(trace) <= 1.002


def test_headroom_splits_a_hotspot_that_one_uav_could_only_just_carry():
    def uavs(headroom):
        trace = simulated(STEADY | {"duration_s": 200, "station.headroom": headroom})
        return len(list(Contracts(trace)))

    assert (uavs(0), uavs(0.5)) == (1, 2)


def test_a_uav_out_of_reach_is_never_hired():
    assert list(Contracts(small(FAR_AWAY))) == []


@pytest.mark.parametrize("channel", ["single", "regional"])
def test_a_uav_that_repositions_is_hired_and_its_move_is_counted(channel):
    trace = small(FAR_AWAY | {"fleet.reposition": True, "channel": channel})
    courses = pairwise(course for _, course in trace.bodies(Telemetry))
    moved_m = sum(dist(a.position_m, b.position_m) for a, b in courses if a.state == "moving")
    move_j = 20 * moved_m / 20  # 20 W, at 20 m/s.
    contracts = list(Contracts(trace))
    assert contracts
    assert moved_m >= 300
    assert summarize(trace)["energy_j"] == pytest.approx(
        move_j + sum(row.energy_j for row in contracts), abs=1
    )
