import math

import msgpack
import pytest

from skylease_protocol import Message, Reply, WireError, decode, encode
from skylease_protocol.codec import decode_known, decode_relayed

REPLY = Message(Reply(theta=2.0), "acme.uav-3", "station-1", 1, 7, 150.0, "station-1:4")


def changed(**fields):
    return msgpack.packb(msgpack.unpackb(encode(REPLY)) | fields)


def refusal(payload, decoder=decode):
    with pytest.raises(WireError) as caught:
        decoder(payload)
    return caught.value


def test_a_message_survives_the_wire():
    assert decode(encode(REPLY)) == REPLY


def test_every_type_is_encoded_again_to_the_same_bytes(frames):
    for frame in frames.values():
        assert encode(decode(bytes.fromhex(frame["hex"]))).hex() == frame["hex"]


def test_a_bid_discloses_no_field_that_it_does_not_use():
    assert msgpack.unpackb(encode(REPLY))["body"] == {"theta": 2.0}


@pytest.mark.parametrize(
    "payload",
    [
        changed(body={"theta": 2}, sent_s=150),
        changed(body={"theta": 2.0, "price": None}),
        msgpack.packb(msgpack.unpackb(encode(REPLY)), use_single_float=True),
        msgpack.packb(dict(reversed(msgpack.unpackb(encode(REPLY)).items()))),
    ],
    ids=["integers", "nil", "32-bit floats", "another order"],
)
def test_another_language_s_way_of_writing_it_is_the_same_message(payload):
    assert decode(payload) == REPLY


def test_the_round_may_be_left_out():
    fields = msgpack.unpackb(encode(REPLY))
    del fields["round"]
    assert decode(msgpack.packb(fields)).round is None


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"body": {}}, "theta"),
        ({"body": {"theta": 0}}, "theta"),
        ({"body": {"theta": math.nan}}, "theta"),
        ({"body": {"theta": 1e31}}, "theta"),
        ({"body": {"theta": "2"}}, "theta"),
        ({"body": {"theta": True}}, "theta"),
        ({"body": {"theta": 2, "prize": 1}}, "prize"),
        ({"body": {"theta": 2, "extra": {str(n): n for n in range(33)}}}, "extra"),
        ({"body": []}, "body"),
        ({"type": "bribe"}, "bribe"),
        ({"sender": "uavs"}, "sender"),
        ({"sender": "uav-1\n"}, "sender"),
        ({"sender": b"uav-1"}, "sender"),
        ({"to": "station-1/"}, "to"),
        ({"seq": -1}, "seq"),
        ({"seq": 7.0}, "seq"),
        ({"seq": 2**63}, "seq"),
        ({"sent_s": math.inf}, "sent_s"),
        ({"round": "station-1"}, "round"),
        ({"priority": 1}, "priority"),
        ({"v": True}, "`v`"),
        ({"v": 1.0}, "`v`"),
    ],
)
def test_a_bad_field_is_named(change, named):
    error = refusal(changed(**change))
    assert error.reason == "malformed"
    assert named in str(error)


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (encode(REPLY)[:-1], "incomplete"),
        (encode(REPLY) + b"\x00", "more bytes follow"),
        (b"\xc1", "no type"),
        (b"\x91" * 5000, "too deep"),
        (msgpack.packb([1]), "not a map"),
    ],
    ids=["short", "long", "reserved", "deep", "array"],
)
def test_bad_framing_is_explained(payload, cause):
    assert cause in str(refusal(payload))


def test_a_payload_may_reach_the_limit_and_not_pass_it():
    payload = encode(REPLY)
    assert decode(payload, max_bytes=len(payload)) == REPLY
    assert refusal(payload, lambda p: decode(p, max_bytes=len(p) - 1)).reason == "too_large"


lenient = pytest.mark.parametrize("decoder", [decode_known, decode_relayed])


@lenient
def test_a_client_skips_the_fields_of_a_later_release(frames, decoder):
    payload = bytes.fromhex(frames["welcome"]["hex"])
    later = msgpack.unpackb(payload)
    later["hops"] = later["body"]["motto"] = later["body"]["rules"]["fleet"][0]["mass_kg"] = 2
    assert decoder(msgpack.packb(later)) == decode(payload)


@lenient
def test_a_client_skips_a_type_of_a_later_release(decoder):
    assert decoder(changed(type="weather", body={"wind_mps": 3})) is None


@lenient
def test_a_client_still_refuses_a_bad_value(decoder):
    assert "theta" in str(refusal(changed(body={"theta": math.nan}), decoder))


def test_a_message_that_cannot_be_packed_leaves_nothing_in_the_next():
    with pytest.raises(OverflowError):
        encode(REPLY._replace(seq=2**64))
    assert decode(encode(REPLY)) == REPLY
