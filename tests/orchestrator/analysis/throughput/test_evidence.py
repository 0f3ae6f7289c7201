"""What the accounts take from a trace: whose word they ignore, and what they do without."""

import json
import os
from copy import deepcopy

import numpy as np
import pytest

from skylease_orchestrator import InputError
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.analysis.tables import accounts_table
from skylease_orchestrator.analysis.throughput import accounts_of, offered_traffic
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support.doctor import change, doctored, drop, edited, find, without
from support.runs import simulated
from support.small import SMALL, outage, quiet_run, small

FIRST = "station-1:1"
QUIET_SITE = {
    "sites": [*SMALL["sites"], {"name": "Far", "position_m": [900, 0], "background_bps": 5e6}]
}


def on_air(entry):
    return entry.message.body.power_w > 0


def carried(*edits, **header):
    return accounts_of(doctored(quiet_run(), *edits, **header)).carried_bits.get(FIRST, 0.0)


@pytest.fixture
def table_run(tmp_path):
    """A run on real records, at a busy station and at one that offers 8 Gb."""
    rows = [f"2025-05-01T10:{s // 60:02}:{s % 60:02},{s % 7},{s % 11},5e7" for s in range(300)]
    rows += [f"2025-05-01T10:0{minute}:30,2000,0,2.5e8" for minute in range(4)]
    (tmp_path / "traffic.csv").write_text("\n".join(["time,x,y,bytes", *rows]))
    (tmp_path / "stations.csv").write_text("id,x,y\nbusy,0,0\nquiet,2000,0\n")
    scenario = 'duration_s = 300\n[data]\ntraffic = "traffic.csv"\nstations = "stations.csv"\n'
    (tmp_path / "run.toml").write_text(scenario)
    return simulated(scenario=tmp_path / "run.toml")


def test_what_a_station_counted_changes_nothing():
    inflated = change("settle", round=FIRST, delivered_bits=1e15, capacity_bps=1e15)
    assert carried(inflated, change("load", delivered_bits=1e15)) == carried() > 0


def test_a_uav_far_from_its_users_carries_less():
    high = change("telemetry", round=FIRST, where=on_air, position_m=(0.0, 0.0, 30.0), power_w=1e-9)
    assert 0 < carried(high) < carried() / 2


def test_a_uav_is_not_believed_to_transmit_above_its_crafts_limit():
    def link_bps(power_w):
        claim = change("telemetry", round=FIRST, where=on_air, power_w=power_w)
        return accounts_of(doctored(quiet_run(), claim)).link_bps

    assert link_bps(19.0) < link_bps(20.0) == link_bps(1e6)


def test_a_uav_is_on_air_no_sooner_than_it_can_fly_there():
    assert carried(change("telemetry", round=FIRST, where=on_air, at_s=0.0)) == carried()


def test_a_uav_is_on_air_no_longer_than_its_contract():
    forgets = without(
        lambda e: e.message.sender == "uav-1" and e.message.type == "telemetry" and e.time_s > 20
    )
    assert carried(forgets) == carried()


def test_telemetry_that_names_no_round_still_counts():
    assert carried(change("telemetry", {"round": None}, round=FIRST, where=on_air)) == carried()


def test_a_uav_that_sends_no_telemetry_relieves_nothing_and_is_called_unverified():
    silent = without(lambda e: (e.message.type, e.message.sender) == ("telemetry", "uav-1"))
    trace = doctored(quiet_run(), silent)
    accounts = accounts_of(trace)
    assert FIRST in accounts.unverified
    assert FIRST not in accounts.carried_bits
    assert accounts.relief < accounts_of(quiet_run()).relief - 0.1
    assert any("unverified" in note and FIRST in note for note in summarize(trace)["notes"])


def test_a_hotspot_that_the_trace_missed_leaves_its_contract_unverified():
    assert accounts_of(doctored(quiet_run(), drop("hotspot", sender="station-1"))).unverified == [
        FIRST
    ]


def test_a_request_may_name_a_hotspot_that_is_not_the_latest():
    def another(entries):
        index = find(entries, "hotspot", sender="station-1")
        plan = entries[index].message.body.plan
        elsewhere = plan.region.model_copy(update={"origin_m": (9e3, 9e3)})
        later = {
            "number": 99,
            "since_s": 9.0,
            "plan": plan.model_copy(update={"region": elsewhere}),
        }
        entries.insert(index + 1, edited(entries[index], **later))
        return entries

    summary, before = summarize(doctored(quiet_run(), another)), summarize(quiet_run())
    assert summary["relief"] == before["relief"]
    assert summary["overload_delay_s"] == before["overload_delay_s"]


def test_a_uav_that_crashes_carries_until_the_crash():
    by_crash_s = [accounts_of(small(outage("uav-1", s, 200))).carried_bits[FIRST] for s in (50, 65)]
    assert by_crash_s[1] - by_crash_s[0] == pytest.approx(15 * 210e6, rel=0.5)


def test_a_run_in_progress_has_the_whole_minutes_that_it_will_end_with():
    simulation = Simulator(World(load_scenario("stadium", deepcopy(SMALL))))
    simulation.run_until(90)
    early = accounts_of(simulation.trace, until_s=90)
    assert early.edges_s.tolist() == [0, 60, 90]
    assert (early.by_minute("carried_bits") > 0).all()
    final = accounts_of(simulation.run())
    assert early.by_minute("carried_bits")[0] == final.by_minute("carried_bits")[0]


def test_a_run_that_has_not_begun_has_empty_accounts():
    empty = doctored(quiet_run(), lambda entries: [], closed=False)
    assert accounts_of(empty).relief is None
    assert accounts_table(empty).empty


def test_the_table_has_a_row_for_each_station_and_minute():
    trace = small({"sites": [*SMALL["sites"], {"name": "Empty", "position_m": [900, 0]}]})
    table, summary = accounts_table(trace), summarize(trace)
    assert table.groupby("station").time_s.agg(list).to_dict() == {
        f"station-{n}": [0, 60, 120, 180, 240] for n in (1, 2, 3)
    }
    assert table.duration_s.sum() == 3 * 260
    for column in ("offered_bits", "carried_bits", "excess_bits", "unserved_bits"):
        assert table[column].sum() == pytest.approx(summary[column])


def test_a_run_without_end_starts_its_traffic_over():
    world = World(load_scenario("stadium", deepcopy(SMALL) | QUIET_SITE), forever=True)
    accounts = accounts_of(Simulator(world).run(), until_s=15 * 260)
    totals = [account.offered_bits.sum() / 15 / 260 for account in accounts.stations.values()]
    assert totals == pytest.approx([210e6, 200e6, 5e6])
    laps = accounts.stations["station-1"].offered_bits.reshape(5, 13)
    assert not np.allclose(laps[0], laps[1])


def test_a_new_trace_is_whole_without_its_files(table_run, tmp_path):
    (tmp_path / "traffic.csv").unlink()
    accounts = accounts_of(table_run)
    assert accounts.stations["station-2"].offered_bits.tolist() == [2e9, 2e9, 2e9, 2e9, 0]
    assert (accounts.unknown, accounts.notes) == ([], [])


def test_a_released_trace_has_its_quiet_cells_made_again(table_run):
    for trace in (small(QUIET_SITE), table_run):
        assert summarize(doctored(trace, traffic=None)) == summarize(trace)


@pytest.mark.parametrize("fate", ["gone", "changed", "a pipe"])
def test_a_released_trace_says_what_it_cannot_know_without_its_files(table_run, tmp_path, fate):
    table = tmp_path / "traffic.csv"
    text = table.read_text()
    table.unlink()
    if fate == "changed":
        table.write_text(text.replace("2.5e8", "1e8"))
    elif fate == "a pipe":
        os.mkfifo(table)
    offered_traffic._layout_of.cache_clear()
    released = doctored(table_run, traffic=None)
    summary, whole = summarize(released), summarize(table_run)
    assert summary["relief"] == whole["relief"]
    assert summary["offered_bits"] == whole["offered_bits"] - 8e9
    assert "leave out 1 station with no agent" in summary["notes"][-1]
    assert accounts_table(released).query("station == 'station-2'").offered_bits.isna().all()
    json.dumps(summary, allow_nan=False)


def test_damaged_traffic_in_the_header_is_bad_input():
    with pytest.raises(InputError, match="damaged header"):
        accounts_of(doctored(small(QUIET_SITE), traffic="bm90IHpsaWI="))
