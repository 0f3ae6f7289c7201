"""Messages to and from bytes: one msgpack map, checked field by field."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple, NotRequired

import msgpack
from pydantic import Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from skylease_protocol.catalog import BODIES, ROUTES
from skylease_protocol.fields import Amount, Body, Count, Model, Name, RoundId
from skylease_protocol.names import GROUPS, NAME_PATTERN

VERSION = 1

MAX_BYTES = 256 * 1024
"""The largest message from an agent."""
MAX_WORLD_BYTES = 16 * 1024 * 1024
"""The largest from the orchestrator, whose `welcome` may carry a cell's records."""

_UNSCANNED_BYTES = 1024
_MOST_FLAWS_LISTED = 100
_CAUSES: dict[type[Exception], str] = {
    msgpack.StackError: "it is nested too deep",
    msgpack.FormatError: "it has a byte that stands for no type",
    msgpack.OutOfData: "it is cut short",
    msgpack.ExtraData: "more bytes follow the first",
}


class Message(NamedTuple):
    body: Body
    sender: str
    to: str
    life: int = 0
    seq: int = 0
    """Counts the sender's messages from 1 in each life. 0 marks one outside that count."""
    sent_s: float = 0.0
    round: str | None = None

    @property
    def type(self) -> str:
        return ROUTES[type(self.body)].type


@with_config(Model.model_config)
class Envelope(TypedDict):
    """The map that every payload frame holds."""

    v: Literal[1]
    """The version of the protocol."""
    type: Annotated[str, Field(max_length=32)]
    """Which message this is, and so which fields `body` has."""
    sender: Name
    """The sender's name."""
    to: Annotated[str, Field(pattern=f"^(?:{'|'.join(sorted(GROUPS))}|{NAME_PATTERN})$")]
    """An agent or a group."""
    life: Count
    """The sender's life, from its `welcome`. 0 before it has one."""
    seq: Count
    """Counts the sender's messages from 1 in each life. 0 marks one outside that count."""
    sent_s: Amount
    """Scenario time by the sender's clock, in seconds."""
    round: NotRequired[RoundId | None]
    """The station's name, a colon and a number."""
    body: dict[str, Any]
    """The fields of the message."""


_check_envelope = TypeAdapter(Envelope).validator.validate_python
# `packb` makes a packer for each call. Threads can share this one, which keeps the GIL as it packs.
_pack: Callable[[object], bytes] = msgpack.Packer().pack

Flaw = Literal["malformed", "too_large", "version"]


class WireError(ValueError):
    """Bytes that are not a valid message."""

    def __init__(self, reason: Flaw, detail: str) -> None:
        super().__init__(detail)
        self.reason: Flaw = reason


def encode(message: Message) -> bytes:
    body = message.body
    return _pack(
        {
            "v": VERSION,
            "type": ROUTES[type(body)].type,
            "sender": message.sender,
            "to": message.to,
            "life": message.life,
            "seq": message.seq,
            "sent_s": message.sent_s,
            "round": message.round,
            "body": body.__pydantic_serializer__.to_python(body, exclude_none=True),
        }
    )


def decode(payload: bytes, max_bytes: int = MAX_WORLD_BYTES) -> Message:
    """The message in a payload frame. Raises WireError, and nothing else, on any other bytes."""
    return _checked(_unpacked(payload, max_bytes), extra=None)


def decode_known(payload: bytes) -> Message | None:
    """As `decode`, for a client or a reader whose messages may be of a later release.

    It skips the fields that this release does not know, and gives None for such a type.
    """
    raw = _unpacked(payload, MAX_WORLD_BYTES)
    if isinstance(kind := raw.get("type"), str) and kind not in BODIES:
        return None
    return _checked(raw, extra="ignore")


def decode_relayed(payload: bytes) -> Message | None:
    """As `decode_known`, for a frame from the bus, which has checked the envelope already."""
    raw = _unpacked(payload, MAX_WORLD_BYTES)
    try:
        return Message(
            BODIES[raw["type"]].__pydantic_validator__.validate_python(raw["body"], extra="ignore"),
            raw["sender"],
            raw["to"],
            raw["life"],
            raw["seq"],
            float(raw["sent_s"]),
            raw.get("round"),
        )
    except (KeyError, TypeError, ValueError):
        return decode_known(payload)


def _unpacked(payload: bytes, max_bytes: int) -> dict[str, Any]:
    if len(payload) > max_bytes:
        raise WireError("too_large", f"{len(payload)} bytes, and the limit is {max_bytes}")
    try:
        if len(payload) > _UNSCANNED_BYTES:
            # msgpack allocates an array on reading its length, and nested arrays can each claim
            # the whole frame. Skipping allocates nothing, and proves that the items are there.
            scanner = msgpack.Unpacker(max_buffer_size=len(payload))
            scanner.feed(payload)
            scanner.skip()
        raw = msgpack.unpackb(payload, use_list=False)
    except (msgpack.UnpackException, ValueError, TypeError, OverflowError) as error:
        cause = _CAUSES.get(type(error)) or str(error)[:200]
        raise WireError("malformed", f"not one msgpack value: {cause}") from None
    if not isinstance(raw, dict) or type(version := raw.get("v")) is not int:
        raise WireError("malformed", "not a map with an integer `v`")
    if version != VERSION:
        raise WireError("version", f"protocol version {version}, and this end speaks {VERSION}")
    return raw


def _checked(raw: dict[str, Any], extra: Literal["ignore"] | None) -> Message:
    try:
        head = _check_envelope(raw, extra=extra)
        if (model := BODIES.get(head["type"])) is None:
            raise WireError("malformed", f"unknown type {head['type']!r}")
        body = model.__pydantic_validator__.validate_python(raw["body"], extra=extra)
    except ValidationError as error:
        raise WireError("malformed", _first_flaw(error)) from None
    return Message(
        body,
        head["sender"],
        head["to"],
        head["life"],
        head["seq"],
        head["sent_s"],
        head.get("round"),
    )


def _first_flaw(error: ValidationError) -> str:
    # Listing flaws costs far more than finding them. Arrays stop at their first (`FailFast`), and
    # maps cannot.
    if error.error_count() > _MOST_FLAWS_LISTED:
        return f"{error.error_count()} fields are wrong"
    first = error.errors(include_input=False, include_url=False)[0]
    field = ".".join(map(str, first["loc"]))
    return f"{field[:80]!r}: {first['msg'][:200]}"
