"""In the first round, uav-1 flies for 2.5 s on 20 W, and then hovers on 16 W and transmits."""

import json
from itertools import pairwise
from math import dist

import pytest

from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.explain import story_of
from skylease_orchestrator.analysis.summary import summarize
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.service import Progress
from support.doctor import change, doctored, edited, without
from support.small import outage, partition, quiet_run, small

FIRST = "station-1:1"


def first(trace):
    return Contracts(trace).of(FIRST)


def is_telemetry(entry):
    return (entry.message.type, entry.message.sender) == ("telemetry", "uav-1")


def test_a_whole_contract_costs_the_papers_energy():
    row = first(quiet_run())
    serving_j = (16 + row.power_w) * (100 - row.travel_s)
    assert row.energy_j == pytest.approx(20 * row.travel_s + serving_j)


def test_waiting_for_a_confirmation_is_not_costed_as_transmitting():
    start_s = first(quiet_run()).start_s
    trace = small(partition("uav-1", start_s + 0.0005, start_s + 9))
    row, waited_s = first(trace), trace.latest(Progress, round=FIRST).waited_s
    assert (row.status, waited_s > 5) == ("completed", True)
    hover_s = 100 - row.travel_s
    expected_j = 20 * row.travel_s + 16 * hover_s + row.power_w * (hover_s - waited_s)
    assert row.energy_j == pytest.approx(expected_j)
    assert row.uav_utility == pytest.approx(row.payment - 1.2 * expected_j)


def test_a_contracts_energy_and_the_summarys_both_follow_the_telemetry():
    def dearer(entries):
        start_s = first(quiet_run()).start_s
        return [
            edited(e, spent_j=lambda j: j + 500)
            if is_telemetry(e) and e.time_s > start_s + 1
            else e
            for e in entries
        ]

    trace = doctored(quiet_run(), dearer)
    assert first(trace).energy_j == pytest.approx(first(quiet_run()).energy_j + 500)
    assert summarize(trace)["energy_j"] == pytest.approx(summarize(quiet_run())["energy_j"] + 500)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        outage("uav-1", 50, 90),
        outage("uav-1", 50, 9000),
        outage("station-1", 30, 130),
        partition("uav-1", 30, 130),
        {"faults.loss": 0.3},
    ],
    ids=["none", "crash", "crash for good", "station", "partition", "loss"],
)
def test_the_contracts_add_up_to_the_fleets_energy(changes):
    trace = small(changes)
    total_j = sum(row.energy_j for row in Contracts(trace))
    assert summarize(trace)["energy_j"] == pytest.approx(total_j)


def test_a_uav_that_never_comes_back_is_counted_up_to_its_last_report():
    row = first(small(outage("uav-1", 50, 9000)))
    serving_s = row.end_s - row.start_s - row.travel_s
    assert (row.status, serving_s > 20) == ("lost", True)
    assert row.energy_j == pytest.approx(20 * row.travel_s + (16 + row.power_w) * serving_s)


def test_a_uav_that_lost_its_disk_keeps_the_energy_of_its_earlier_life():
    def reborn(entries):
        last = [e for e in entries if is_telemetry(e)][-1]
        return [*entries, edited(last, {"life": 2}, spent_j=7.0)]

    energy_j = summarize(doctored(quiet_run(), reborn))["energy_j"]
    assert energy_j == pytest.approx(summarize(quiet_run())["energy_j"] + 7)


def test_without_telemetry_the_energy_is_unknown_and_not_zero():
    trace = doctored(quiet_run(), without(is_telemetry))
    assert (first(trace).energy_j, first(trace).uav_utility) == (None, None)
    assert "sent no telemetry of what it spent" in str(story_of(trace, FIRST))


def test_telemetry_that_names_no_round_still_gives_the_energy():
    trace = doctored(quiet_run(), *[change("telemetry", {"round": None}, round=FIRST)] * 2)
    assert first(trace).energy_j == first(quiet_run()).energy_j


def test_an_unfinished_flight_over_a_building_has_the_time_of_all_its_legs(tmp_path):
    ring = [[x / 111_320, y / 111_320] for x, y in [(-30, -9), (-22, -9), (-22, 9), (-30, 9)]]
    wall = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
    path = tmp_path / "wall.geojson"
    path.write_text(json.dumps({"type": "Feature", "properties": {"height": 40}, "geometry": wall}))
    walled = {"origin": [0, 0], "radio.buildings": str(path), "fleet.uavs": 1}
    whole = small(walled | {"fleet.positions_m": [[-40, 0]]})
    points_m = [course.position_m for _, course in whole.bodies(Telemetry, round=FIRST)]
    assert len(points_m) > 2
    crash = outage("uav-1", first(whole).start_s + 1, 200)
    cut = first(small(walled | {"fleet.positions_m": [[-40, 0]]} | crash))
    assert cut.delay_s is None
    assert cut.travel_s == pytest.approx(sum(dist(*leg) for leg in pairwise(points_m)) / 20)
