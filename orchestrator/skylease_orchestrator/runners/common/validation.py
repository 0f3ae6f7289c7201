"""The messages that every runner refuses, whoever sends them.

The live bus also checks keys, lives and rates, which a simulation's own agents cannot get wrong.
"""

from collections import Counter
from functools import lru_cache
from typing import Literal

from skylease_agents.mechanisms.base import ROUNDING, terms_of
from skylease_models.market.contract import uav_type
from skylease_protocol.catalog import ROUTES
from skylease_protocol.codec import MAX_BYTES, Message
from skylease_protocol.fields import Body
from skylease_protocol.messages.batch import Batch, Bids
from skylease_protocol.messages.hiring import Reply, Request
from skylease_protocol.messages.observation import Dropped, Gap
from skylease_protocol.names import BUS, Role, owner_of, role_of, station_of
from skylease_protocol.world import Rules

Reason = Literal["malformed", "too_large", "version", "forbidden", "impossible", "flood"]

_REQUESTS_REMEMBERED = 10_000


class DropError(Exception):
    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason: Reason = reason


class Validator:
    def __init__(self, rules: Rules | None) -> None:
        self._terms = rules and terms_of(rules)
        self._least_theta: dict[str | None, float] = {}

    def check(self, message: Message, size: int) -> None:
        """Raises DropError if the message is too large, is off its route, or cannot be true."""
        if size > MAX_BYTES and role_of(message.sender) is not Role.ORCHESTRATOR:
            raise DropError("too_large", f"{size} bytes, and the limit is {MAX_BYTES}")
        _check_route(type(message.body), message.sender, message.to, message.round)
        if type(body := message.body) is Reply:
            self._check_theta(body, message.sender, message.round)
        elif type(body) is Bids:
            for round_id, reply in body.replies.items():
                self._check_theta(reply, message.sender, round_id)

    def note(self, message: Message) -> None:
        """Learn from a message that has passed."""
        if type(body := message.body) is Request:
            self._note_demand(message.round, body.demand_bits)
        elif type(body) is Batch:  # A lot's own `request` may come later, or never.
            for lot in body.lots:
                self._note_demand(lot.round, lot.demand_bits)

    def _check_theta(self, reply: Reply, uav: str, round_id: str | None) -> None:
        if reply.theta < (least := self._least_theta.get(round_id, 0.0)) * (1 - ROUNDING):
            detail = f"θ = {reply.theta:.6g} from {uav} is under d/αT = {least:.6g}"
            raise DropError("impossible", f"{detail} in round {round_id}")

    def _note_demand(self, round_id: str | None, demand_bits: float) -> None:
        if self._terms:
            self._least_theta[round_id] = uav_type(demand_bits, 0.0, self._terms)
            if len(self._least_theta) > _REQUESTS_REMEMBERED:
                del self._least_theta[next(iter(self._least_theta))]


class SimulatedValidator:
    """Refuses what the live bus would, and leaves the same reports in the trace."""

    def __init__(self, rules: Rules) -> None:
        self._validator = Validator(rules)
        self._refused: Counter[str] = Counter()

    def report(self, message: Message, size: int) -> Dropped | Gap | None:
        """What the bus says instead of the message, or of the gap just before it."""
        if (sender := message.sender) == BUS:
            return None
        try:
            self._validator.check(message, size)
        except DropError as drop:
            self._refused[sender] += 1
            owner = str(owner_of(sender))
            return Dropped(owner=owner, reason=drop.reason, count=1, detail=str(drop))
        self._validator.note(message)
        if sender in self._refused:
            return Gap(way="to_bus", address=sender, missing=self._refused.pop(sender))
        return None


@lru_cache(maxsize=1 << 13)
def _check_route(kind: type[Body], sender: str, to: str, round_id: str | None) -> None:
    """Most messages are reports, which take the same route as the one before."""
    route, role = ROUTES[kind], role_of(sender)
    if role not in route.senders:
        raise DropError("forbidden", f"a {role} may not send `{route.type}`")
    if (role_of(to) or to) not in route.receivers:
        raise DropError("forbidden", f"`{route.type}` may not be sent to {to}")
    if role is role_of(to) is Role.UAV and owner_of(sender) != owner_of(to):
        raise DropError("forbidden", f"`{route.type}` may not be sent to another key's UAV")
    if route.in_round:
        station = sender if role is Role.STATION else to
        if round_id is None or station_of(round_id) != station:
            raise DropError("forbidden", f"`{route.type}` must name a round of {station}")
