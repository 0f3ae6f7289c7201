import pytest

from skylease_orchestrator.bus.access_control import (
    AGENT_RATE,
    BURST_S,
    AccessControl,
    DropError,
    may_hear,
)
from skylease_orchestrator.scenario.load import load_scenario
from skylease_protocol.codec import Message, encode
from skylease_protocol.messages.hiring import Award, Cancel, Reply, Request
from skylease_protocol.messages.session import Ready, Welcome
from skylease_protocol.names import Owner, Role

RULES = load_scenario().rules()
UAV, STATION = Owner(Role.UAV), Owner(Role.STATION)
REQUEST = Request(
    demand_bits=1.296e8,
    service_point_m=(0, 0, 50),
    kappa=0.1,
    gamma=3.2e-9,
    min_power_w=1,
    gain=1e5,
    hotspot=1,
    part=0,
    token=1,
    expires_s=10,
)
AWARD = Award(
    uav="uav-1", rank=1, theta=1e5, travel_s=0, power_w=16, payment=1, token=1, expires_s=9
)


def admit(access, name, life=1):
    welcome = Welcome(run="r", instance=name, name=name, label="", life=life, tenure=1, rules=RULES)
    access.note(Message(welcome, "orchestrator", name))


@pytest.fixture
def access():
    made = AccessControl(RULES)
    for name in ("uav-1", "uav-2", "station-1"):
        admit(made, name)
    return made


def pass_through(access, owner, message, wall_s=0.0):
    return access.note(access.check(owner, [message.to.encode(), encode(message)], wall_s))


def ready(sender="uav-1", life=1, seq=0):
    return Message(Ready(), sender, "orchestrator", life, seq)


@pytest.mark.parametrize("owner", [UAV, None])
@pytest.mark.parametrize(("body", "to"), [(REQUEST, "uavs"), (AWARD, "uav-2")])
def test_a_uav_cannot_request_or_award_with_keys_or_without(access, owner, body, to):
    with pytest.raises(DropError, match="a uav may not send"):
        pass_through(access, owner, Message(body, "uav-1", to, 1, round="station-1:1"))


def test_a_reply_cannot_be_sent_to_the_other_uavs(access):
    with pytest.raises(DropError, match="may not be sent to uavs"):
        pass_through(
            access, UAV, Message(Reply(theta=1e5), "uav-1", "uavs", 1, round="station-1:1")
        )


@pytest.mark.parametrize("round_id", [None, "station-2:1"])
def test_a_station_acts_only_in_its_own_rounds(access, round_id):
    with pytest.raises(DropError, match="must name a round of station-1"):
        pass_through(access, STATION, Message(Cancel(), "station-1", "uav-1", 1, round=round_id))


def test_the_topic_must_be_the_address(access):
    with pytest.raises(DropError, match="topic"):
        access.check(UAV, [b"uavs", encode(ready())], 0.0)


def test_a_name_that_was_never_given_out_cannot_speak(access):
    with pytest.raises(DropError, match="has not joined"):
        pass_through(access, UAV, ready("uav-9"))


def test_an_earlier_life_is_shut_out(access):
    admit(access, "uav-1", life=2)
    assert pass_through(access, UAV, ready(life=2, seq=1)) is None
    with pytest.raises(DropError, match="is in life 2"):
        pass_through(access, UAV, ready(life=1, seq=5))


def test_a_jump_in_sequence_numbers_is_a_gap_and_a_step_back_is_refused(access):
    assert pass_through(access, UAV, ready(seq=1)) is None
    assert pass_through(access, UAV, ready(seq=5)).missing == 3
    with pytest.raises(DropError, match="past seq 4"):
        pass_through(access, UAV, ready(seq=4))


def test_the_type_of_a_uav_at_the_service_point_is_the_least_possible(access):
    pass_through(access, STATION, Message(REQUEST, "station-1", "uavs", 1, round="station-1:1"))
    reply = Message(Reply(theta=1e5), "uav-1", "station-1", 1, round="station-1:1")
    pass_through(access, UAV, reply)
    with pytest.raises(DropError) as drop:
        pass_through(access, UAV, reply._replace(body=Reply(theta=0.999e5)))
    assert drop.value.reason == "impossible"


def test_a_flood_stops_only_its_sender_and_only_for_a_while(access):
    for _ in range(AGENT_RATE * BURST_S - 1):
        pass_through(access, UAV, ready())
    with pytest.raises(DropError, match="messages a second"):
        [pass_through(access, UAV, ready()) for _ in range(2)]
    pass_through(access, UAV, ready("uav-2"))
    pass_through(access, UAV, ready(), wall_s=0.1)


def test_an_outsider_soon_loses_the_right_to_have_large_bad_frames_read(access):
    reasons = []
    for _ in range(4):
        with pytest.raises(DropError) as drop:
            access.check(Owner(Role.UAV, "acme"), [b"bus", bytes(250_000)], 0.0)
        reasons.append(drop.value.reason)
    assert reasons == ["malformed", "malformed", "flood", "flood"]


@pytest.mark.parametrize(
    ("owner", "topic", "allowed"),
    [
        (UAV, b"uavs/", True),
        (UAV, b"all/", True),
        (UAV, b"uav-3/", True),
        (UAV, b"uav-3", False),
        (UAV, b"acme.uav-3/", False),
        (UAV, b"\xff/", False),
        (Owner(Role.UAV, "acme"), b"uav-3/", False),
        (STATION, b"uavs/", False),
        (STATION, b"", False),
        (Owner(Role.OBSERVER), b"", True),
    ],
)
def test_who_may_hear_what(owner, topic, allowed):
    assert may_hear(owner, topic) is allowed
