"""Each user's rate, against the accounts and against a count that shares no code with them."""

import json
import sys
import zlib
from base64 import b64decode, b64encode
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skylease
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.analysis.tables import users_table
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.trace.sources import is_summed, pack, unpack
from skylease_orchestrator.world.world import World, layout_of
from support import brute_force
from support.doctor import doctored, edited
from support.runs import simulated
from support.small import SMALL, quiet_run, small

COLUMNS = ["time_s", "station", "user", "x_m", "y_m", "wanted_bps", "got_bps", "alone_bps"]
RATES = COLUMNS[-3:]
TABLE = """
duration_s = 290
data = {traffic = "traffic.csv", stations = "stations.csv"}
contract = {service_s = 100, learning_s = 20}
fleet = {uavs = 2, spread_m = 100, speed_mps = 20}
station = {capacity_bps = 100e6}
radio = {bandwidth_hz = 5e6}
"""


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """A scenario and its run: generated records, at a busy station and at one with no agent."""
    folder, random = tmp_path_factory.mktemp("table"), np.random.default_rng(0)
    rows = ["time,x,y,bytes"]
    for second in range(290):
        is_quiet = second % 5 == 0
        x_m, y_m = random.normal([2000 * is_quiet, 0], 40)
        size = round(random.exponential(3e7)) * (second % 50 != 1)
        rows.append(f"2025-05-01T10:{second // 60:02}:{second % 60:02},{x_m},{y_m},{size}")
    (folder / "traffic.csv").write_text("\n".join(rows))
    (folder / "stations.csv").write_text("id,x,y\nbusy,0,0\nquiet,2000,0\n")
    (folder / "run.toml").write_text(TABLE)
    return load_scenario(folder / "run.toml"), simulated(scenario=folder / "run.toml")


def id_at(time_s):
    """Eleven people, who each use both cells."""
    return f"person {int(time_s) % 11}"


def with_ids(scenario, trace):
    """Each cell numbers its users in an order of its own."""

    def ids(seen):
        names = tuple(dict.fromkeys(map(id_at, seen.time_s)))
        return {"user": tuple(names.index(id_at(t)) for t in seen.time_s), "user_ids": names}

    def told(setup):
        seen = setup.source.observed
        source = setup.source.model_copy(update={"observed": seen.model_copy(update=ids(seen))})
        return setup.model_copy(update={"source": source})

    def welcomed(entries):
        return [
            edited(e, station=told) if e.message.type == "welcome" and e.message.body.station else e
            for e in entries
        ]

    quiet = layout_of(scenario).source(1)
    quiet = replace(quiet, observed=replace(quiet.observed, **ids(quiet.observed)))
    return doctored(trace, welcomed, traffic=pack({"station-2": quiet}))


def lacked_bits(users, column):
    return 60 * (users.wanted_bps - users[column]).sum()


def assert_agrees(trace, counted, user_of):
    users, summary = users_table(trace), summarize(trace)
    assert len(users) == len(counted)
    expected = np.array([counted[row.time_s // 60, user_of(row)] for row in users.itertuples()])
    assert 60 * users[RATES].to_numpy() == pytest.approx(expected, abs=1)
    shares = (expected[:, 1:] >= 0.95 * expected[:, :1]).mean(axis=0)
    assert [summary["satisfied_share"], summary["satisfied_share_alone"]] == pytest.approx(shares)
    assert 0 < shares[1] < shares[0] < 1


@pytest.mark.parametrize(
    "scenario",
    ["stadium", "festival", pytest.param("white-night", marks=pytest.mark.slow)],
)
def test_what_users_lack_adds_up_to_the_accounts(scenario, request):
    if scenario == "white-night":
        scenario = request.getfixturevalue("real_data") / "melbourne" / "white-night.toml"
    with skylease.simulate(scenario) as run:
        users, summary = run.users, run.summary
    assert list(users) == COLUMNS
    assert 60 * users.wanted_bps.sum() == pytest.approx(summary["offered_bits"])
    assert lacked_bits(users, "got_bps") == pytest.approx(summary["unserved_bits"])
    assert lacked_bits(users, "alone_bps") == pytest.approx(summary["excess_bits"])
    assert (users.alone_bps <= users.got_bps * (1 + 1e-12)).all()
    assert (users.got_bps <= users.wanted_bps).all()


def test_progressive_filling_agrees_on_generated_crowds():
    changes = {"mechanism": "closest", "radio.bandwidth_hz": 3e6}
    trace = small(changes)
    counted = brute_force.users(load_scenario("stadium", deepcopy(SMALL) | changes), trace)
    assert_agrees(trace, counted, lambda row: (row.x_m, row.y_m))


def test_progressive_filling_agrees_on_a_table_without_ids(table):
    assert_agrees(table[1], brute_force.users(*table), lambda row: (row.x_m, row.y_m))


def test_progressive_filling_agrees_on_people_who_use_two_cells(table):
    assert_agrees(with_ids(*table), brute_force.users(*table, id_at), lambda row: row.user)


def test_a_person_in_two_cells_is_at_the_one_that_they_asked_for_more(table):
    scenario, _ = table
    asked = []
    for index in range(2):
        seen = layout_of(scenario).source(index).observed
        mine = pd.DataFrame({"t": seen.time_s, "x_m": seen.x_m, "bits": seen.bits})
        mine = mine[(mine.t < 60) & (mine.t.map(id_at) == "person 0")]
        asked.append((mine.bits.sum(), f"station-{index + 1}", mine.x_m @ mine.bits))
    assert min(asked)[0] > 0
    bits, station, moment = max(asked)
    [row] = users_table(with_ids(*table)).query("time_s == 0 and user == 'person 0'").itertuples()
    assert (row.station, row.x_m) == (station, pytest.approx(moment / bits))


def test_records_without_ids_are_never_taken_for_one_user(table):
    scenario, trace = table
    assert users_table(trace).user.is_unique
    only_quiet = doctored(trace, traffic=with_ids(scenario, trace).header.traffic)
    by_station = users_table(only_quiet).groupby("station").user
    assert by_station.get_group("station-1").is_unique
    assert by_station.get_group("station-2").nunique() == 11


def test_a_paused_simulation_has_the_users_so_far():
    simulation = skylease.Simulation("stadium", changes=deepcopy(SMALL))
    assert list(simulation.run.users) == COLUMNS
    assert simulation.run.users.empty
    assert simulation.run.summary["satisfied_share"] is None
    run = simulation.run_until(90)
    early = run.users
    assert lacked_bits(early, "alone_bps") == pytest.approx(run.summary["excess_bits"])
    assert early.time_s.unique().tolist() == [0, 60]
    assert early.query("time_s == 0").equals(simulation.finish().users.query("time_s == 0"))


def test_without_overload_everyone_gets_what_they_want():
    trace = small({"station.capacity_bps": 1e10})
    users, summary = users_table(trace), summarize(trace)
    assert len(users) == 2 * 2 * 260
    assert users.wanted_bps.equals(users.got_bps)
    assert users.wanted_bps.equals(users.alone_bps)
    assert summary["satisfied_share"] == summary["satisfied_share_alone"] == 1


def test_with_no_uav_users_get_what_they_would_alone():
    users = users_table(small({"fleet.uavs": 0}))
    assert users.got_bps.equals(users.alone_bps)


def test_a_station_with_no_agent_shares_out_its_own_capacity(table):
    trace = doctored(table[1], capacities_bps={"station-2": 1e6})
    quiet = users_table(trace).query("station == 'station-2' and time_s == 0")
    assert quiet.got_bps.sum() == pytest.approx(1e6)


def test_what_rests_on_a_model_that_may_not_be_run_is_unknown(monkeypatch):
    monkeypatch.setattr(
        sys, "path", [*sys.path, str(Path(__file__).parents[4] / "examples/plugins")]
    )
    trace = small({"radio.model": "radio_map:GainMap"})
    users, summary = users_table(trace), summarize(trace)
    assert users.got_bps.isna().any()
    assert users.alone_bps.equals(users_table(quiet_run()).alone_bps)
    assert summary["satisfied_share"] is summary["net_benefit"] is None
    assert 0 < summary["satisfied_share_alone"] < 1


def test_the_sums_in_a_released_trace_are_not_taken_for_users(table):
    scenario, trace = table
    packed = pack({"station-2": layout_of(scenario).source(1)}, most_bytes=0)
    stored = json.loads(zlib.decompress(b64decode(packed)))
    del stored["station-2"]["keeps_records"]
    released = doctored(
        trace, traffic=b64encode(zlib.compress(json.dumps(stored).encode())).decode()
    )
    with pytest.warns(UserWarning, match="leaves out the users of station-2"):
        assert set(users_table(released).station) == {"station-1"}
    summary = summarize(released)
    assert summary["offered_bits"] == pytest.approx(summarize(trace)["offered_bits"])
    assert any("users of 1 station with no agent are left out" in n for n in summary["notes"])


def test_a_header_keeps_the_records_of_the_smallest_cells_that_fit(table):
    sources = {name: layout_of(table[0]).source(i) for i, name in enumerate(["large", "small"])}
    room = len(pack(sources)) - 1
    packed = pack(sources, most_bytes=room)
    assert len(packed) < room
    stored = unpack(packed)
    assert is_summed(stored["large"])
    assert stored["small"].observed == sources["small"].observed


def test_a_header_does_not_repeat_the_records_of_a_welcome(table):
    assert is_summed(unpack(pack({"busy": layout_of(table[0]).source(0)}, ["busy"]))["busy"])


def test_only_a_header_that_crosses_the_bus_is_held_to_its_size(table, monkeypatch):
    whole = World(table[0]).header("run").traffic
    monkeypatch.setattr("skylease_orchestrator.world.world.BUS_BYTES", len(whole))
    assert World(table[0]).header("run").traffic == whole
    for header in (
        World(table[0]).header("run", lockstep=True),
        World(table[0], live=True).header("run"),
    ):
        assert is_summed(unpack(header.traffic)["station-2"])


def test_net_benefit_is_the_worth_of_the_bits_relieved_less_the_settlements():
    scenario, trace = load_scenario("stadium", deepcopy(SMALL)), quiet_run()
    counted = brute_force.users(scenario, trace).values()
    relieved_bits = sum(got - alone for _, got, alone in counted)
    settled = {
        e.message.round: e.message.body for e in trace.entries() if e.message.type == "settle"
    }
    paid = sum(each.payment for each in settled.values())
    assert min(relieved_bits, paid) > 0
    assert summarize(trace)["net_benefit"] == pytest.approx(1e-7 * relieved_bits - paid)


def test_people_on_tracks_have_one_row_a_minute_under_their_own_ids(tmp_path):
    """Three people walk from one cell into the next, which each reaches in the second minute."""
    rows = [
        f"2025-05-01T10:{s // 60:02}:{s % 60:02},00{person},{2 * s + 10 * person},0"
        for s in range(0, 190, 10)
        for person in range(3)
    ]
    (tmp_path / "tracks.csv").write_text("\n".join(["time,user_id,x,y", *rows]))
    (tmp_path / "sites.csv").write_text("id,x,y\nwest,0,0\neast,400,0\n")
    files = {"traffic": str(tmp_path / "tracks.csv"), "stations": str(tmp_path / "sites.csv")}
    users = skylease.simulate({"duration_s": 180, "data": files | {"user_rate_bps": 1e6}}).users
    assert sorted(zip(users.time_s, users.user, strict=True)) == [
        (time_s, f"00{person}") for time_s in (0, 60, 120) for person in range(3)
    ]
    assert users.wanted_bps.tolist() == pytest.approx([1e6] * 9)
    assert users.groupby("user").station.nunique().tolist() == [2, 2, 2]
