"""What the bus refuses, remembers and notices in a run with operators and batches."""

import pytest

from skylease_orchestrator.bus.access_control import AccessControl, DropError
from skylease_orchestrator.bus.lag_monitor import LagMonitor
from skylease_orchestrator.bus.recording import Recording
from skylease_protocol.codec import decode, encode
from skylease_protocol.messages.session import Clock, Open, Welcome
from skylease_protocol.names import owner_of
from support.doctor import edited
from support.rivals import WITHHOLDING, in_batches


@pytest.fixture(scope="module")
def trace():
    with in_batches(WITHHOLDING | {"duration_s": 30}) as made:
        yield made


def first(trace, kind, **filters):
    return next(trace.entries(kind, **filters))


def check(trace, message, heard=("welcome", "batch")):
    """Put a message to a bus that has heard these types."""
    access = AccessControl(trace.header.rules)
    for entry in trace.entries(*heard):
        access.note(entry.message)
    return access.check(owner_of(message.sender), [message.to.encode(), encode(message)], 0.0)


def taken(trace, folder, messages):
    """What a bus relays of these messages, each with its address."""
    header = trace.header
    opening = Open(run=header.run, header_json=header.model_dump_json(), clock=Clock(speed=1.0))
    recording = Recording(opening, folder)
    for message in messages:
        recording.take(message, encode(message))
    relayed = recording.commit()
    recording.close()
    return [(topic.decode().partition("/")[0], decode(payload)) for topic, payload in relayed]


def test_honest_bids_pass(trace):
    message = first(trace, "bids").message
    assert check(trace, message) == message


def test_bids_with_an_impossible_type_are_refused(trace):
    def halved(replies):
        return {lot: r.model_copy(update={"theta": r.theta / 2}) for lot, r in replies.items()}

    with pytest.raises(DropError, match="is under d/αT"):
        check(trace, edited(first(trace, "bids"), replies=halved).message)


@pytest.mark.parametrize("kind", ["batch", "clearing"])
def test_a_uav_cannot_play_the_holder(trace, kind):
    with pytest.raises(DropError, match=f"a uav may not send `{kind}`"):
        check(trace, first(trace, kind).message._replace(sender="uav-1"))


@pytest.mark.parametrize(("kind", "to"), [("bids", "uavs"), ("clearing", "uav-1")])
def test_no_uav_can_be_sent_the_bids_of_others(trace, kind, to):
    with pytest.raises(DropError, match=f"may not be sent to {to}"):
        check(trace, first(trace, kind).message._replace(to=to))


@pytest.mark.parametrize("kind", ["disclosure", "instruction", "coordinator"])
@pytest.mark.parametrize("end", ["sender", "to"])
def test_nothing_passes_between_an_operator_and_an_outside_key_of_the_same_name(trace, kind, end):
    message = first(trace, kind).message
    assert check(trace, message, heard=["welcome"]) == message
    with pytest.raises(DropError, match="another key's UAV"):
        check(trace, message._replace(**{end: "amber.uav-1"}))


def test_a_restarted_station_is_told_of_a_round_that_it_had_only_listed(trace, tmp_path):
    acquire = first(trace, "acquire", sender="station-1").message
    welcomed = next(e for e, body in trace.bodies(Welcome) if body.name == "station-1")
    again = edited(welcomed, life=2).message
    *_, (_, welcome) = taken(trace, tmp_path, [acquire, again])
    lot = acquire.body.lots[-1]
    assert f"station-1:{welcome.body.last_round}" == lot.round
    assert welcome.body.last_hotspot == lot.hotspot


def test_on_regional_channels_a_batch_goes_to_each_uav_that_is_near_any_lot(tmp_path):
    places_m = [[-150, 0], [270, 0], [60, 5000], [60, -5000], [5000, 0]]
    changes = {"channel": "regional", "fleet.positions_m": places_m, "duration_s": 30}
    with in_batches(changes) as run:
        messages = [entry.message for entry in (*run.entries("welcome"), first(run, "batch"))]
        relayed = taken(run, tmp_path, messages)
    assert [to for to, message in relayed if message.type == "batch"] == ["uav-1", "uav-2"]


@pytest.mark.parametrize(
    ("order", "topics"), [(("bids", "clearing"), []), (("clearing", "bids"), ["late replies"])]
)
def test_bids_that_come_after_their_clearing_are_noticed(trace, order, topics):
    notes = {}
    monitor = LagMonitor(trace.header, 1.0, notes.__setitem__)
    for message in (first(trace, kind).message for kind in order):
        monitor.watch(message, message.sent_s)
    assert list(notes) == topics


def test_a_speed_that_stretches_only_the_operators_longer_window_is_named(trace):
    rules, notes = trace.header.rules, {}
    fast = rules.model_copy(update={"timeouts": rules.timeouts.model_copy(update={"reply_s": 4})})
    LagMonitor(trace.header.model_copy(update={"rules": fast}), 40.0, notes.__setitem__)
    assert "each round waits 12 scenario seconds" in notes["speed"]
