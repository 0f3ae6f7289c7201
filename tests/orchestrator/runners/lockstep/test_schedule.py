"""The lockstep scheduler with its agents in this process, behind the real codec."""

import msgpack
import pytest

from skylease_orchestrator.errors import RunError
from skylease_orchestrator.replay import replay
from skylease_orchestrator.runners.lockstep.roster import Roster
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_protocol.codec import Message, encode
from skylease_protocol.messages.lockstep import Act
from skylease_protocol.messages.session import Join, Ping, Refusal
from support.depot import DEPOT
from support.loopback import Loopback, world_of

LOSSY = {"faults.loss": 0.2, "faults.duplicate": 0.1, "faults.jitter_s": 0.05}
OUTAGES = [
    {"agent": "station-1", "kind": "crash", "start_s": 30, "end_s": 50},
    {"agent": "uav-2", "kind": "pause", "start_s": 9, "end_s": 40},
    {"agent": "lock", "kind": "crash", "start_s": 10.5, "end_s": 12},
]


def messages(trace):
    return [(entry.time_s, entry.message) for entry in trace.entries()]


@pytest.mark.parametrize(
    ("seed", "changes"),
    [
        (0, {}),
        (1, LOSSY),
        (2, {"station.policy": "proactive"} | LOSSY),
        (3, {"channel": "regional", "mechanism": "second-score", "fleet.reposition": True}),
        (4, {"faults.outages": OUTAGES}),
    ],
)
def test_the_trace_is_the_simulator_s_message_for_message(seed, changes):
    changes = changes | {"seed": seed}
    with Loopback(changes).play() as stepped, Simulator(world_of(changes)).run() as simulated:
        assert list(stepped.entries("settle"))
        assert messages(stepped) == messages(simulated)


@pytest.mark.parametrize(
    "changes", [LOSSY | {"channel": "regional"}, {"faults.outages": OUTAGES}], ids=["lossy", "down"]
)
def test_with_depots_the_trace_is_the_simulator_s_and_replays(changes):
    loopback, simulator = Loopback(changes, scenario=DEPOT), Simulator(world_of(changes, DEPOT))
    with loopback.play() as stepped, simulator.run() as simulated:
        assert {"clearance", "settle"} <= {message.type for _, message in messages(stepped)}
        assert messages(stepped) == messages(simulated)
        report = replay(stepped)
        assert (report.ok, report.notes) == (True, [])


def test_a_station_that_crashes_before_its_first_round_numbers_from_one():
    changes = {
        "faults.outages": [{"agent": "station-1", "kind": "crash", "start_s": 0, "end_s": 2}]
    }
    with Loopback(changes).play() as stepped, Simulator(world_of(changes)).run() as simulated:
        first = next(simulated.entries("request", sender="station-1")).message
        assert (first.life, first.round, first.body.hotspot) == (2, "station-1:1", 1)
        assert messages(stepped) == messages(simulated)


def test_the_uavs_that_hear_a_request_are_all_asked_before_any_answer_is_awaited():
    loopback = Loopback({"duration_s": 15})
    loopback.play().close()
    assert loopback.most_at_once >= loopback.world.uavs


def sending(to, **changes):
    payload = msgpack.packb(msgpack.unpackb(encode(Message(Ping(), "uav-1", to))) | changes)
    return lambda step: (Act(send=payload),)


@pytest.mark.parametrize(
    ("outsider", "cause"),
    [
        (lambda step: (Act(timer="t", at_s=step.time_s),), "uav-1 holds the clock at 0.000 s"),
        (lambda step: (Act(timer="t", at_s=step.time_s + 1e-6),), "uav-1 holds the clock"),
        (lambda step: (Act(timer="t", at_s=step.time_s + 5),), "uav-1 owes a `leave`"),
        (sending("station-1", type="reply", body={}), "wrongly: .*'theta': Field required"),
        (sending("bus"), "`ping` to the bus does not belong in a step"),
        (lambda step: (Act(),), "uav-1 answered `start` at 0.000 s wrongly"),
        (lambda step: (Act(fit=True),), "for Skylease's own agents"),
    ],
)
def test_an_outsider_that_would_stall_or_corrupt_the_run_is_named(outsider, cause):
    loopback = Loopback({"duration_s": 5}, outsider)
    with pytest.raises(RunError, match=cause), loopback.writer.trace:
        loopback.play()


def test_an_outsider_s_forbidden_message_is_dropped_as_in_the_other_runners():
    outsider = sending("lock", type="release", body={"ticket": 1}, sender="station-1")
    with Loopback({"duration_s": 5}, outsider).play() as trace:
        assert not list(trace.entries("release"))
        assert "a uav may not send `release`" in next(trace.entries("dropped")).message.body.detail


def test_outsiders_get_the_first_names_whoever_comes_first():
    roster = Roster(world_of({}), "run", outsiders=2)
    joins = [Join(instance=str(n), lockstep=True, built_in=n % 2 == 0) for n in range(4)]
    names = [roster.admit(f"uav-new{join.instance}", join).name for join in joins]
    assert names == ["uav-3", "uav-1", "uav-4", "uav-2"]
    roster.leave("uav-1")
    assert roster.admit("uav-new9", Join(instance="9", lockstep=True)).name == "uav-1"
    assert isinstance(roster.admit("uav-new8", Join(instance="8")), Refusal)
