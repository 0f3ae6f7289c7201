"""Who may say what to whom, how often, and who may listen. It does no I/O."""

from collections import defaultdict
from dataclasses import dataclass

from skylease_orchestrator.runners.common.validation import DropError, Validator
from skylease_protocol import topics
from skylease_protocol.codec import MAX_BYTES, MAX_WORLD_BYTES, Message, WireError, decode
from skylease_protocol.messages.observation import Gap
from skylease_protocol.messages.session import Join, Ping, Status, Welcome
from skylease_protocol.names import EVERYONE, UAVS, Owner, Role, owner_of, role_of
from skylease_protocol.world import Rules

AGENT_RATE = 500
"""Messages a second from one agent. Each kilobyte counts as one more."""
OPERATOR_RATE = 2000
"""The same, from all of an outside operator's agents, and for all the joins under one key."""
BURST_S = 4

_PENALTY = 20


@dataclass(slots=True)
class _TokenBucket:
    """A rate limit, kept as the time at which the bucket will be full again."""

    rate: float
    full_at_s: float = 0.0

    def spend(self, size: int, wall_s: float) -> None:
        full_at_s = max(self.full_at_s, wall_s) + (1 + size // 1024) / self.rate
        if full_at_s > wall_s + BURST_S:
            raise DropError("flood", f"more than {self.rate:g} messages a second")
        self.full_at_s = full_at_s

    def penalize(self, size: int) -> None:
        """A crafted frame can take far longer to refuse than a valid one takes to read."""
        self.full_at_s += _PENALTY * (size // 1024) / self.rate


@dataclass(slots=True)
class _Sender:
    life: int
    bucket: _TokenBucket
    seq: int = 0


class AccessControl:
    """An `owner` is what the sender's key proves. With no keys it is None: names are trusted."""

    def __init__(self, rules: Rules | None = None) -> None:
        self._validator = Validator(rules)
        self._senders: dict[str, _Sender] = {}
        self._shared: dict[Owner | None, _TokenBucket] = defaultdict(
            lambda: _TokenBucket(OPERATOR_RATE)
        )

    def check(self, owner: Owner | None, frames: list[bytes], wall_s: float) -> Message:
        """The message in these frames, if its sender may send it. Otherwise raises DropError."""
        if owner and owner.operator:
            self._shared[owner].spend(len(frames[-1]), wall_s)
        if len(frames) != 2:
            raise DropError("malformed", "a message is a topic frame and a payload frame")
        trusted = owner is None or owner.role is Role.ORCHESTRATOR
        try:
            message = decode(frames[1], MAX_WORLD_BYTES if trusted else MAX_BYTES)
        except WireError as error:
            if owner and owner.operator:
                self._shared[owner].penalize(len(frames[1]))
            raise DropError(error.reason, str(error)) from None
        sender = owner_of(message.sender)
        assert sender is not None
        if owner not in (None, sender):
            raise DropError("forbidden", f"this key does not speak for {message.sender}")
        if frames[0] != message.to.encode():
            raise DropError("malformed", "the topic is not the message's `to`")
        self._validator.check(message, len(frames[1]))
        if isinstance(message.body, Join | Status):
            self._shared[sender].spend(len(frames[1]), wall_s)
        elif sender.role is not Role.ORCHESTRATOR and not isinstance(message.body, Ping):
            self._check_sender(message, len(frames[1]), wall_s)
        return message

    def note(self, message: Message) -> Gap | None:
        """Learn from a message that has passed. If some went missing before it, says how many."""
        self._validator.note(message)
        body = message.body
        known = self._senders.get(body.name if isinstance(body, Welcome) else message.sender)
        if isinstance(body, Welcome):
            if known is None or body.life > known.life:
                self._senders[body.name] = _Sender(body.life, _TokenBucket(_rate_of(body.name)))
            return None
        if known is None or message.life != known.life or message.seq <= known.seq:
            return None
        missing, known.seq = message.seq - known.seq - 1, message.seq
        return Gap(way="to_bus", address=message.sender, missing=missing) if missing else None

    def reset_rate_limit(self, name: str) -> None:
        """Refill an agent's buckets, since an answer that the orchestrator asks for is no flood."""
        if known := self._senders.get(name):
            known.bucket.full_at_s = self._shared[owner_of(name)].full_at_s = 0.0

    def _check_sender(self, message: Message, size: int, wall_s: float) -> None:
        known = self._senders.get(message.sender)
        if known is None:
            raise DropError("forbidden", f"{message.sender} has not joined this run")
        if message.life != known.life:
            raise DropError("forbidden", f"{message.sender} is in life {known.life}")
        known.bucket.spend(size, wall_s)
        if 0 < message.seq <= known.seq:
            raise DropError("forbidden", f"{message.sender} is past seq {message.seq}")


def may_hear(owner: Owner | None, subscription: bytes) -> bool:
    if owner is None or owner.role is Role.OBSERVER:
        return True
    address = subscription[:-1].decode("ascii", errors="replace")
    if subscription != topics.subscription(address):
        return False
    in_group = address == EVERYONE or (address == UAVS and owner.role is Role.UAV)
    return in_group or owner_of(address) == owner


def _rate_of(name: str) -> float:
    """The lock answers every station, and can send no more than they ask for."""
    return float("inf") if role_of(name) is Role.LOCK else AGENT_RATE
