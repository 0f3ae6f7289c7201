"""Each thing that the proactive station promises, beside a station that lacks it."""

import math
from itertools import combinations

import numpy as np
import pytest

import skylease
from skylease_agents.mechanisms import MECHANISMS

EAST, WEST = ({"centre_m": [x_m, 0], "rate_bps": 380e6} for x_m in (220, -220))
BATCH = {"mechanism": "batch", "contract__revenue_per_bit": 1e-6}


def service_points_m(run):
    requests = run.messages.query("type == 'request'").drop_duplicates("round").set_index("round")
    return np.array([requests.body[name]["service_point_m"] for name in run.contracts["round"]])


def uavs_on_air(run, time_s):
    rows = run.contracts
    return int(((rows.start_s + rows.travel_s <= time_s) & (time_s < rows.end_s)).sum())


def test_it_serves_both_crowds_of_a_cell_where_the_papers_station_serves_one(plaza):
    ours, papers = (
        plaza(EAST | {"rate_bps": 420e6}, WEST, station__policy=name, duration_s=300)
        for name in ("proactive", "paper")
    )
    assert set(np.sign(service_points_m(ours)[:, 0])) == {-1, 1}
    assert len(set(np.sign(service_points_m(papers)[:, 0]))) == 1
    assert ours.summary["unserved_bits"] < papers.summary["unserved_bits"] / 2


def test_it_hires_for_the_excess_and_not_for_the_whole_hotspot(plaza):
    ours, papers = (
        plaza({"rate_bps": 1100e6}, station__policy=name, station__capacity_bps=900e6)
        for name in ("proactive", "paper")
    )
    assert uavs_on_air(ours, 200) == 1
    assert uavs_on_air(papers, 200) == 3


def test_it_has_a_uav_on_air_before_a_growing_crowd_overloads(plaza):
    # The load passes the capacity at 100 + 400 · 300/600 s.
    run = plaza({"rate_bps": 600e6, "start_s": 100, "ramp_s": 400, "records_per_s": 30})
    assert uavs_on_air(run, 300) == 1
    assert run.contracts.start_s.min() > 200


@pytest.mark.parametrize("handover", [True, False])
def test_handover_leaves_no_moment_without_a_uav(plaza, handover):
    run = plaza({}, station__policy_options={"handover": handover})
    assert (min(uavs_on_air(run, time_s) for time_s in range(60, 490)) > 0) == handover


def test_it_recalls_its_uavs_within_a_minute_of_the_crowd_leaving(plaza):
    ours, lax = (plaza({"end_s": 100}, station__policy_options__recall=on) for on in (True, False))
    assert set(ours.contracts.status) == {"recalled"}
    assert 100 < ours.contracts.end_s.max() < 160
    assert ours.summary["paid"] < lax.summary["paid"]
    assert ours.summary["energy_j"] < lax.summary["energy_j"] / 2


@pytest.mark.parametrize("mechanism", ["contract", "second-score"])
def test_a_recall_leaves_a_uav_the_payoff_of_the_whole_contract(plaza, mechanism):
    keys = {"mechanism": mechanism, "contract__reserve": -1e6, "duration_s": 350}
    cut, whole = (
        plaza({"end_s": 100}, station__policy_options__recall=on, **keys).contracts.iloc[0]
        for on in (True, False)
    )
    assert (cut.status, whole.status) == ("recalled", "completed")
    assert cut.uav_utility == pytest.approx(whole.uav_utility, abs=1e-6)
    assert whole.uav_utility > 0


def test_it_follows_a_crowd_that_walks(plaza):
    run = plaza({"centre_m": [-250, 0], "velocity_mps": [1, 0]})
    east_m = service_points_m(run)[:, 0]
    assert east_m[-1] - east_m[0] > 200
    # The last UAV is sent ahead of the crowd, and not to where it has been.
    assert east_m[-1] > -250 + run.contracts.start_s.iloc[-1]
    assert run.summary["relief"] > 0.85


@pytest.mark.parametrize("separation_m", [10, 60])
def test_uavs_that_are_in_the_air_together_keep_apart(plaza, separation_m):
    run = plaza({"rate_bps": 1100e6, "spread_m": 5}, station__separation_m=separation_m)
    posts = zip(service_points_m(run), run.contracts.itertuples(), strict=True)
    distances_m = [
        math.dist(here_m, there_m)
        for (here_m, one), (there_m, other) in combinations(posts, 2)
        if one.start_s < other.end_s and other.start_s < one.end_s
    ]
    assert separation_m - 1e-6 <= min(distances_m) < 2 * separation_m


@pytest.mark.parametrize(
    ("crowd", "changes"),
    [
        ({"rate_bps": 4e9, "spread_m": 5}, {}),
        ({"rate_bps": 3e9}, {"station__policy_options__tolerance": 0.5}),
        ({"rate_bps": 3e9}, {"station__policy_options__tolerance": 0.5} | BATCH),
    ],
    ids=["dense", "tolerant", "tolerant-in-batches"],
)
def test_uavs_over_a_steady_crowd_are_not_recalled_and_hired_in_turn(plaza, crowd, changes):
    fleet = {"fleet__uavs": 16, "fleet__positions_m": [[x, 150] for x in range(-150, 151, 20)]}
    contracts = plaza(crowd, duration_s=250, **fleet, **changes).contracts
    assert contracts.uav.is_unique
    assert (contracts.end_s >= 250).sum() >= max(2, len(contracts) - 1)


def test_a_station_that_finds_no_uav_plans_only_a_few_more_beside_those_it_has(plaza):
    run = plaza({"rate_bps": 8e9}, duration_s=420, radio__preset="nr", fleet__uavs=2)
    hotspots = run.messages.query("type == 'hotspot'").body
    first, *later = (len(each["plan"]["parts"]) for each in hotspots)
    assert first > 8
    assert 0 < max(later) <= 2 + 4, "a plan may also replace the two"


@pytest.mark.parametrize("capacity_bps", [300e6, 1.5e11])
@pytest.mark.parametrize("changes", [{}, BATCH], ids=["contract", "batch"])
def test_an_excess_far_beyond_the_fleet_hires_every_uav(plaza, capacity_bps, changes):
    changes = changes | {"station__capacity_bps": capacity_bps, "station__max_parts": 8}
    assert plaza({"rate_bps": 2e11}, duration_s=60, **changes).contracts.uav.nunique() == 6


def test_a_crash_neither_doubles_its_hires_nor_ends_them(plaza):
    crash = [{"agent": "station-1", "start_s": 100, "end_s": 120}]
    run, calm = plaza({}, faults__outages=crash), plaza({})
    assert run.check().ok
    assert len(run.contracts) == len(calm.contracts)
    assert run.summary["relief"] == pytest.approx(calm.summary["relief"], abs=0.02)


@pytest.mark.parametrize(
    "changes",
    [*({"mechanism": name} for name in MECHANISMS), {"radio__preset": "nr"}],
    ids=lambda changes: next(iter(changes.values())),
)
def test_it_works_with_any_mechanism_and_radio(plaza, changes):
    if changes.get("mechanism") == "batch":  # It hires only for what is worth its cost.
        changes = changes | {"contract__revenue_per_bit": 1e-6}
    run = plaza({}, duration_s=200, contract__reserve=-1e6, **changes)
    assert run.check().ok
    assert run.summary["relief"] > 0.6


@pytest.mark.slow
def test_uavs_that_drown_each_other_are_replaced_by_a_plan_for_them_all():
    changes = {"station.policy": "proactive", "radio.preset": "nr"}
    run = skylease.simulate("stadium", seed=901421217228719, changes=changes)
    north = run.contracts.query("station == 'station-1'")
    assert len(north.query("start_s < 1500 < end_s")) == 2
    # Nor is anyone hired for the crowd that leaves at 3,630 s.
    assert north.start_s.max() < 3630
    assert run.summary["relief"] > 0.98
