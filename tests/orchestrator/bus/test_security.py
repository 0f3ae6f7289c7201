"""Strangers and misbehaving clients, against one running testbed."""

import msgpack
import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.bus.access_control import AGENT_RATE, BURST_S
from skylease_orchestrator.bus.keyring import issue, key_path, make_keys
from skylease_protocol.codec import MAX_BYTES, Message, encode
from skylease_protocol.keys import Key
from skylease_protocol.messages.hiring import Decline, Reply
from skylease_protocol.messages.lock import Grant
from skylease_protocol.messages.session import Leave, Ping
from skylease_protocol.names import Role
from support.client import Client
from support.testbed import PATIENCE_S, Testbed, wait_for

pytestmark = pytest.mark.xdist_group("security")


@pytest.fixture(scope="module")
def testbed(tmp_path_factory):
    with Testbed(tmp_path_factory.mktemp("security")) as made:
        yield made.up("contract.service_s=30", "contract.kappa=0.2")
        report = check(made.finish())
        assert report.ok, report


def own_key(testbed, role):
    return Key.read(key_path(testbed.home / "keys", role))


def outsider(testbed, operator, role=Role.UAV):
    issue(testbed.home / "keys", operator, role, testbed.folder / f"{operator}.key")
    key = Key.read(testbed.folder / f"{operator}.key")
    return Client(testbed.address, key, key.owner.name("guest"))


def expect_drop(testbed, owner, reason, words=""):
    return testbed.expect(
        "dropped", owner=owner, reason=reason, where=lambda m: words in m.body.detail
    )


def test_a_client_with_no_key_hears_nothing_and_is_not_heard(testbed):
    with Client(testbed.address, None, "uav-stranger") as stranger:
        stranger.subscribe("")
        since = testbed.trace.last_seq
        wait_for(lambda: stranger.answered() or list(testbed.trace.entries("confirm", after=since)))
        testbed.expect_contract()
        assert not stranger.answered()
        assert stranger.heard == []


@pytest.mark.parametrize(
    ("flaw", "words"),
    [("none", "needs a key"), ("other bus", "wrong key"), ("never issued", "wrong key")],
)
def test_a_uav_that_cannot_get_in_says_why(testbed, tmp_path, flaw, words):
    make_keys(tmp_path)
    key = Key.read(key_path(tmp_path, Role.UAV))
    if flaw == "never issued":
        key = key.model_copy(update={"bus_public": own_key(testbed, Role.UAV).bus_public})
    key.write(tmp_path / "tried.key")
    option = "--no-keys" if flaw == "none" else f"--key={tmp_path / 'tried.key'}"
    assert testbed.start(flaw, "uav", option).wait(PATIENCE_S) == 1
    assert words in testbed.log(flaw)


def test_an_operator_cannot_speak_for_another(testbed):
    with outsider(testbed, "forger").join() as forger:
        forger.send(Leave(), "orchestrator", sender="uav-1")
        expect_drop(testbed, "forger.uav", "forbidden", "does not speak for uav-1")
    assert not list(testbed.trace.entries("leave", sender="uav-1"))


def test_a_uav_cannot_grant(testbed):
    with outsider(testbed, "usurper").join() as usurper:
        usurper.send(Grant(ticket=1, token=10**12, expires_s=1e9), "station-1")
        expect_drop(testbed, "usurper.uav", "forbidden", "may not send `grant`")
    assert {entry.message.sender for entry in testbed.trace.entries("grant")} <= {"lock"}


def test_a_uav_hears_requests_but_not_its_rivals(testbed):
    with outsider(testbed, "snoop") as snoop:
        for topic in ("", "station-1/", "station-", "uav-1/", "observers/", "uavs/"):
            snoop.subscribe(topic)
        snoop.sync()
        request = testbed.expect("request", after=testbed.trace.last_seq)
        testbed.expect_contract(after=request.seq)
        assert {message.type for message in snoop.sync().heard} - {"dropped"} == {"request"}
    expect_drop(testbed, "snoop.uav", "forbidden", "subscription")


def test_a_station_hears_no_position_or_battery_but_an_observer_does(testbed):
    with (
        Client(testbed.address, own_key(testbed, Role.STATION), "station-spy") as station,
        outsider(testbed, "lab", Role.OBSERVER) as observer,
    ):
        for client in (station, observer):
            for topic in ("", "observers/", "uav-1/", "uav-2/"):
                client.subscribe(topic)
            client.sync()
        wait_for(lambda: any(message.type == "telemetry" for message in observer.receive()))
        assert station.sync().heard == []


def test_stray_frames_on_the_subscription_socket_do_not_divert_a_subscription(testbed):
    with (
        outsider(testbed, "thief").sync() as thief,
        Client(testbed.address, own_key(testbed, Role.UAV), "uav-victim").sync() as victim,
    ):
        victims = [f"uav-victim{number}" for number in range(300)]
        for name in victims:
            thief.sub.send(b"stray")
            victim.subscribe(f"{name}/")
            thief.subscribe("thief.uav-guest/")
        thief.sync(), victim.sync()
        thief.sub.send(b"\x01")  # So that its own socket filters nothing out.
        for name in victims:
            victim.send(Ping(unix_s=-1.0), "bus", sender=name)
        victim.sync(), thief.sync()
        assert -1.0 not in thief.pongs


def reply_with(**changes):
    frame = encode(Message(Reply(theta=1.0), "bad.uav-guest", "station-1", round="station-1:1"))
    return msgpack.packb(msgpack.unpackb(frame) | changes)


@pytest.mark.parametrize(
    ("operator", "frames", "reason"),
    [
        ("junk", [b"station-1", b"\xc1\xff"], "malformed"),
        ("lone", [reply_with()], "malformed"),
        ("deep", [b"station-1", b"\x91" * 100_000], "malformed"),
        ("nan", [b"station-1", reply_with(body={"theta": float("nan")})], "malformed"),
        ("big", [b"station-1", bytes(MAX_BYTES + 1)], "too_large"),
        ("future", [b"station-1", reply_with(v=2)], "version"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_frame_is_dropped_counted_and_logged(testbed, operator, frames, reason):
    with outsider(testbed, operator).sync() as client:
        client.pub.send_multipart(frames)
        assert expect_drop(testbed, f"{operator}.uav", reason).message.body.count == 1
        assert wait_for(client.receive)[0].body.reason == reason
    assert f'"owner": "{operator}.uav", "reason": "{reason}"' in testbed.log("bus")


def test_a_type_that_stands_for_less_than_no_flight_is_dropped(testbed):
    round_id = testbed.expect("request").message.round
    with outsider(testbed, "liar").join() as liar:
        liar.send(Reply(theta=1.0), "station-1", round=round_id)
        expect_drop(testbed, "liar.uav", "impossible")
        assert not list(testbed.trace.entries("reply", sender=liar.name))


@pytest.mark.slow
def test_a_flood_is_throttled_while_the_others_go_on_hiring(testbed):
    with outsider(testbed, "flood").join() as flooder:
        since, sent = testbed.trace.last_seq, 0

        def others_have_hired():
            nonlocal sent
            for _ in range(1000):
                flooder.send(Decline(reason="noise"), "station-1", round="station-1:0")
            sent += 1000
            enough = sent > 4 * AGENT_RATE * BURST_S
            return enough and list(testbed.trace.entries("accept", after=since))

        wait_for(others_have_hired, "a hire")
        expect_drop(testbed, "flood.uav", "flood")
        assert len(list(testbed.trace.entries("decline", sender=flooder.name))) < sent / 2
