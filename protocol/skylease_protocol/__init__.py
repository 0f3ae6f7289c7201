"""Skylease's wire protocol. `protocol/README.md` in the repository is its specification."""

from skylease_protocol.codec import VERSION, Message, WireError, decode, decode_known, encode
from skylease_protocol.messages.hiring import Award, Reply, Request
from skylease_protocol.world import Craft, Rules

__all__ = [
    "VERSION",
    "Award",
    "Craft",
    "Message",
    "Reply",
    "Request",
    "Rules",
    "WireError",
    "decode",
    "decode_known",
    "encode",
]
