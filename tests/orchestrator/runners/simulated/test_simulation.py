import os
import subprocess
import sys
from collections import Counter

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.summary import summarize
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.lock import Queued
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.names import Role, role_of
from support.runs import simulated
from support.small import small


@pytest.fixture(scope="module")
def stadium():
    return simulated()


def test_a_seed_fixes_every_byte_in_any_process(tmp_path):
    settings = ["duration_s=400", "channel=regional", "faults.loss=0.2", "faults.reorder=0.2"]
    command = [sys.executable, "-m", "skylease_orchestrator", "simulate", "--seed", "3"]
    command += [f"--set={setting}" for setting in settings]
    for hash_seed in ("1", "2"):
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        subprocess.run([*command, "--out", tmp_path / hash_seed], env=environment, check=True)
    for name in ("trace.sqlite", "contracts.csv", "summary.json"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def test_another_seed_gives_another_run():
    one, other = (next(small({"seed": n, "duration_s": 20}).bodies(Request))[1] for n in (1, 2))
    assert one.demand_bits != other.demand_bits


def test_stadium_keeps_the_rules(stadium):
    assert check(stadium).violations == []


def test_stadiums_stations_contend_for_the_lock(stadium):
    assert max(queued.ahead for _, queued in stadium.bodies(Queued)) >= 2


def test_stadium_has_a_hotspot_with_several_uavs(stadium):
    first_cycle = Counter(row.station for row in Contracts(stadium) if row.start_s < 1000)
    assert max(first_cycle.values()) >= 2


def test_a_uav_in_stadium_recharges(stadium):
    assert any(course.state == "recharging" for _, course in stadium.bodies(Telemetry))


def test_no_position_or_battery_reaches_a_station(stadium):
    messages = (entry.message for entry in stadium.entries())
    heard = [m for m in messages if role_of(m.sender) is Role.UAV and role_of(m.to) is Role.STATION]
    fields = {key for message in heard for key in message.body.model_dump(exclude_none=True)}
    times = {"start_s", "through_s", "arrived_s", "waited_s", "ended"}
    assert fields == {"theta", "payment", "balance"} | times
    assert {entry.message.to for entry in stadium.entries("telemetry")} == {"observers"}


def test_stadium_serves_nine_tenths_as_much_when_a_fifth_of_messages_are_lost(stadium):
    lossy = simulated({"faults.loss": 0.2})
    assert check(lossy).violations == []
    assert summarize(lossy)["delivered_bits"] >= 0.9 * summarize(stadium)["delivered_bits"]
