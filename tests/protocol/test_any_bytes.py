"""Whatever the decoder is fed, it gives a message or a WireError, for little work."""

import math
import tracemalloc
from contextlib import suppress
from random import Random

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skylease_protocol import WireError, decode, encode
from skylease_protocol.catalog import BODIES
from skylease_protocol.codec import MAX_BYTES, decode_known, decode_relayed

NEVER_VALID = [
    math.nan,
    math.inf,
    -math.inf,
    b"uav-1",
    msgpack.ExtType(5, b"x"),
    msgpack.Timestamp(1, 2),
    {1: 2},
]
ODD = [None, True, -1, 0, 2**64 - 1, -(2**63), 1e308, 5e-324, "", "\x1b[2J" * 200, [], {}, [[]]]


def outcome(payload):
    """The reason for a refusal, or `accepted`. Either must be fit to record."""
    for lenient in (decode_known, decode_relayed):
        with suppress(WireError):
            lenient(payload)
    try:
        message = decode(payload)
    except WireError as error:
        detail, reason = str(error), error.reason
    else:
        assert decode(encode(message)) == message == decode_relayed(payload)
        return "accepted"
    assert 0 < len(detail) <= 500
    assert detail.isprintable()
    return reason


def each_swap(value, stranger):
    """Copies of a value, each with the stranger in one place."""
    yield stranger
    if isinstance(value, dict):
        for key, item in value.items():
            yield from (value | {key: swapped} for swapped in each_swap(item, stranger))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            for swapped in each_swap(item, stranger):
                yield [*value[:index], swapped, *value[index + 1 :]]


def swap_outcomes(frames, stranger):
    examples = [msgpack.unpackb(bytes.fromhex(frame["hex"])) for frame in frames.values()]
    if isinstance(stranger, bytes):  # Only these carry other messages.
        examples = [each for each in examples if each["type"] not in ("step", "done", "record")]
    messages = (m for example in examples for m in each_swap(example, stranger))
    return {outcome(msgpack.packb(message)) for message in messages}


def peak_bytes_to_refuse(payload):
    """Memory stands for work here, since it does not depend on how busy the machine is."""
    tracemalloc.start()
    try:
        with pytest.raises(WireError):
            decode(payload, MAX_BYTES)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@given(st.binary(max_size=2000))
def test_arbitrary_bytes_are_refused(payload):
    assert outcome(payload) == "malformed"


def test_mutated_frames_give_a_message_or_a_wire_error(frames):
    random, seen = Random(0), set()
    payloads = [bytes.fromhex(frame["hex"]) for frame in frames.values()]
    for _ in range(5000):
        payload = bytearray(random.choice(payloads))
        for _ in range(random.randint(1, 3)):
            at = random.randrange(len(payload))
            payload[at : at + random.choice((0, 1, 1, 4))] = random.randbytes(random.randint(0, 2))
        seen.add(outcome(bytes(payload)))
    assert {"accepted", "malformed"} <= seen


def test_a_frame_cut_short_anywhere_is_refused(frames):
    payload = bytes.fromhex(frames["welcome"]["hex"])
    assert {outcome(payload[:length]) for length in range(len(payload))} == {"malformed"}


@pytest.mark.parametrize("stranger", NEVER_VALID, ids=repr)
def test_no_field_takes_nan_infinity_binary_or_an_extension(frames, stranger):
    assert swap_outcomes(frames, stranger) == {"malformed"}


@pytest.mark.parametrize("stranger", ODD, ids=lambda stranger: repr(stranger)[:20])
def test_an_odd_value_in_any_field_gives_a_message_or_a_wire_error(frames, stranger):
    assert "malformed" in swap_outcomes(frames, stranger)


@given(st.binary(max_size=12), st.integers(-128, 127))
def test_any_extension_is_refused(data, code):
    extension = b"\xc7" + bytes([len(data), code % 256]) + data
    assert outcome(b"\x82\xa1v\x01\xa4body" + extension) == "malformed"


@given(st.integers(-(2**63), 2**64 - 1).filter(lambda version: version != 1))
def test_an_unknown_version_is_called_that_whatever_else_it_holds(version):
    assert outcome(msgpack.packb({"v": version, "kind": ["new"]})) == "version"


@pytest.mark.parametrize("depth", [10, 500, 1021, 1022, 1023, 80_000])
@pytest.mark.parametrize("level", [b"\x91", b"\x81\xa1k"], ids=["arrays", "maps"])
def test_deep_nesting_is_refused(frames, level, depth):
    head = bytes.fromhex(frames["ready"]["hex"]).removesuffix(b"\x80")
    assert outcome(head + b"\x81\xa1k" + level * depth + b"\xc0") == "malformed"


@pytest.mark.parametrize("kind", b"\xc6\xc9\xdb\xdd\xdf", ids=["bin", "ext", "str", "array", "map"])
@pytest.mark.parametrize("padding", [10, 2000])
def test_a_huge_declared_length_reserves_no_room(kind, padding):
    assert peak_bytes_to_refuse(bytes([kind]) + b"\x7f\xff\xff\xff" + bytes(padding)) < 100_000


def test_nested_arrays_cannot_each_reserve_room_for_the_whole_frame():
    size = 20_000
    payload = ((b"\xdd" + size.to_bytes(4)) * 1000).ljust(size, b"\x00")
    assert peak_bytes_to_refuse(payload) < 10 * size


def test_an_array_full_of_flaws_costs_little_more_than_reading_it(frames):
    body = {"first": 0, "steps": [[]] * 20_000}
    payload = msgpack.packb(frames["journal"]["message"] | {"body": body})
    assert peak_bytes_to_refuse(payload) < 40 * len(payload)


def test_a_map_full_of_flaws_has_them_counted_and_not_listed(frames):
    body = {str(n): 0 for n in range(5000)}
    with pytest.raises(WireError, match="5000 fields are wrong"):
        decode(msgpack.packb(frames["ready"]["message"] | {"body": body}))


@pytest.mark.parametrize(("kind", "field"), [("bids", "replies"), ("instruction", "claims")])
def test_a_map_with_more_keys_than_a_batch_has_lots_is_refused_unread(frames, kind, field):
    message = frames[kind]["message"]
    body = message["body"] | {field: {str(n): {} for n in range(30_000)}}
    with pytest.raises(WireError, match="at most 128 keys"):
        decode(msgpack.packb(message | {"body": body}))


def test_every_array_in_every_message_stops_at_its_first_flaw():
    def arrays(schema):
        if isinstance(schema, dict):
            if "variadic_item_index" in schema or schema.get("type") == "list":
                yield schema
            schema = list(schema.values())
        if isinstance(schema, list):
            for item in schema:
                yield from arrays(item)

    found = list(arrays([body.__pydantic_core_schema__ for body in BODIES.values()]))
    assert found
    assert all(array.get("fail_fast") for array in found)
