"""The topic frame that precedes each payload.

An agent publishes under the bare address of the receiver. The bus relays under
`address/count/position`: `count` numbers the frames to that address, so that a receiver can tell
when it has missed some, and `position` is the message's place in the trace. Both are 0 for a
frame that is not recorded.
"""

from typing import NamedTuple


class Topic(NamedTuple):
    address: str
    number: int
    position: int


def subscription(address: str) -> bytes:
    """The slash keeps `uav-1` from hearing `uav-10`."""
    return f"{address}/".encode()


def pack(address: str, number: int, position: int) -> bytes:
    return f"{address}/{number}/{position}".encode()


def unpack(frame: bytes) -> Topic:
    address, number, position = frame.decode().split("/")
    return Topic(address, int(number), int(position))
