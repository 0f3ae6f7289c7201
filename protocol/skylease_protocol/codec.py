"""Messages to and from bytes: one msgpack map, checked field by field."""

from typing import Annotated, Any, Literal, NamedTuple, NotRequired

import msgpack
from pydantic import Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from skylease_protocol.catalog import BODIES, ROUTES
from skylease_protocol.fields import Amount, Body, Count, Model, Name
from skylease_protocol.names import GROUPS, NAME_PATTERN

VERSION = 1

MAX_BYTES = 256 * 1024
"""The largest message from an agent."""
MAX_WORLD_BYTES = 16 * 1024 * 1024
"""The largest from the orchestrator, whose `welcome` may carry a cell's records."""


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
    sender: Name
    to: Annotated[str, Field(pattern=f"^(?:{'|'.join(sorted(GROUPS))}|{NAME_PATTERN})$")]
    """An agent or a group."""
    life: Count
    """The sender's life, from its `welcome`. 0 before it has one."""
    seq: Count
    """Counts the sender's messages from 1 in each life. 0 marks one outside that count."""
    sent_s: Amount
    """Scenario time by the sender's clock."""
    round: NotRequired[Annotated[str, Field(pattern=f"^{NAME_PATTERN}:[0-9]{{1,18}}$")] | None]
    """The station's name, a colon and a number."""
    body: dict[str, Any]


_check_envelope = TypeAdapter(Envelope).validator.validate_python

Flaw = Literal["malformed", "too_large", "version"]


class WireError(ValueError):
    """Bytes that are not a valid message."""

    def __init__(self, reason: Flaw, detail: str) -> None:
        super().__init__(detail)
        self.reason: Flaw = reason


def encode(message: Message) -> bytes:
    body = message.body
    return msgpack.packb(
        {
            "v": VERSION,
            "type": message.type,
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
    if len(payload) > max_bytes:
        raise WireError("too_large", f"{len(payload)} bytes, and the limit is {max_bytes}")
    try:
        raw = msgpack.unpackb(payload, use_list=False)
    except (ValueError, TypeError, OverflowError) as error:
        raise WireError("malformed", f"not msgpack, or nested too deep: {error!r}") from None
    if isinstance(raw, dict) and type(version := raw.get("v")) is int and version != VERSION:
        raise WireError("version", f"protocol version {version}, and this end speaks {VERSION}")
    try:
        head = _check_envelope(raw)
        if (model := BODIES.get(head["type"])) is None:
            raise WireError("malformed", f"unknown type {head['type']!r}")
        body = model.__pydantic_validator__.validate_python(raw["body"])
    except ValidationError as error:
        first = error.errors(include_input=False, include_url=False)[0]
        field = ".".join(map(str, first["loc"])) or "message"
        raise WireError("malformed", f"{field[:80]!r}: {first['msg'][:200]}") from None
    return Message(
        body,
        head["sender"],
        head["to"],
        head["life"],
        head["seq"],
        head["sent_s"],
        head.get("round"),
    )
