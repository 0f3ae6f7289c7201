"""The parked station, in whole runs."""

from itertools import pairwise
from math import dist

import pytest

import skylease
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Hotspot
from skylease_protocol.messages.service import Settle
from skylease_protocol.messages.session import Welcome
from support.rivals import ONE_FOR_TWO

PARKED = {"station__policy": "parked"}
BATCH = {"mechanism": "batch", "contract__revenue_per_bit": 1e-6}
DEPOT = {
    "depots": [{"name": "Yard", "position_m": [0, -150], "chargers": 6}],
    "contract__kappa": 0.3,
}


def bodies(run, kind):
    return [body for _, body in run._trace.bodies(kind)]


def parking_of(run):
    return next(w.station.reviews.parking for w in bodies(run, Welcome) if w.station)


@pytest.fixture(scope="module")
def late(plaza):
    """One position, for a crowd that comes late and leaves early."""
    return plaza({"start_s": 300, "end_s": 600, "rate_bps": 400e6}, duration_s=900, **PARKED)


def test_its_position_is_filled_from_the_start_to_the_end_whatever_the_load(late):
    served = sorted((s.arrived_s, s.end_s) for s in bodies(late, Settle) if s.arrived_s)
    assert served[0][0] < 30
    assert served[-1][1] >= 900
    assert all(b[0] <= a[1] for a, b in pairwise(served))


def test_a_uav_is_released_within_a_review_of_its_successors_arrival(late):
    first, second = sorted(bodies(late, Settle), key=lambda s: s.start_s)[:2]
    assert first.status == "recalled"
    assert 0 <= first.end_s - second.arrived_s < 11


def test_its_region_never_changes_and_a_successor_hovers_beside_the_last(late):
    plans = [hotspot.plan for hotspot in bodies(late, Hotspot)]
    assert len(plans) > 2
    assert {plan.region for plan in plans} == {parking_of(late).region}
    points_m = [part.service_point_m for plan in plans for part in plan.parts]
    assert 10 <= dist(*points_m[:2]) < 20
    assert points_m[2] == points_m[0]


def test_the_summary_says_that_it_knows_the_venues(late):
    assert any("knows the venues" in note for note in late.summary["notes"])


def test_a_lot_is_worth_the_mean_relief_of_its_position_over_the_run(plaza):
    run = plaza({"start_s": 250, "rate_bps": 500e6, "records_per_s": 50}, **PARKED, **BATCH)
    [step] = bodies(run, Request)[0].value
    assert step.per_s == pytest.approx(1e-6 * (500e6 - 300e6) / 2, rel=0.02)


@pytest.mark.parametrize(
    "changes",
    [
        {"mechanism": "second-score"} | DEPOT,
        BATCH | DEPOT,
        {"radio__preset": "nr", "radio__carriers": 2},
        {
            "faults__outages": [
                {"agent": "station-1", "kind": "crash", "start_s": 240, "end_s": 245}
            ]
        },
    ],
    ids=["a depot", "a depot and batches", "interference", "a restart"],
)
def test_it_holds_two_positions_and_keeps_the_rules(plaza, changes):
    run = plaza({"rate_bps": 800e6}, **PARKED, **changes)
    assert {request.part for request in bodies(run, Request)} >= {0, 1}
    assert run.summary["relief"] > 0.75
    assert run.check().ok


def test_with_no_room_for_a_successor_it_waits_and_keeps_the_separation(plaza):
    run = plaza({"rate_bps": 900e6}, station__separation_m=5000, **PARKED)
    assert len(parking_of(run).positions) == 1
    assert run.summary["contracts"] == 2
    assert run.check().ok


def test_one_uav_goes_to_the_station_with_the_larger_excess():
    changes = {"station.policy": "parked", "duration_s": 300}
    run = skylease.simulate(ONE_FOR_TWO, changes=changes)
    assert len({entry.message.sender for entry, _ in run._trace.bodies(Request)}) == 1
    assert run.summary["relief"] > 0.6


def test_a_crowd_a_few_metres_wide_is_shared_among_all_the_uavs(plaza):
    run = plaza({"rate_bps": 2.2e9, "spread_m": 3}, duration_s=200, **PARKED)
    peaks_bps = [position.peak_bps for position in parking_of(run).positions]
    assert max(peaks_bps) < 2 * min(peaks_bps)
    assert run.summary["relief"] > 0.85
