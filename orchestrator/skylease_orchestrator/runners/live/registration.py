"""Gets identities for a process's agents, by asking the orchestrator until it answers."""

import time
from collections.abc import Callable, Collection
from functools import partial

from skylease_orchestrator.runners.live.connection import Connection
from skylease_protocol.codec import Message
from skylease_protocol.messages.session import Join, Refusal, Welcome
from skylease_protocol.names import ORCHESTRATOR, UAVS

_ASK_AGAIN_S = 2.0
_JOINS_AT_A_TIME = 200


class Registration:
    """`on_welcome` is called once the new name's subscriptions are live."""

    def __init__(
        self,
        connection: Connection,
        on_welcome: Callable[[Welcome], None],
        on_refusal: Callable[[Refusal], None],
    ) -> None:
        self._connection, self._on_welcome, self._on_refusal = connection, on_welcome, on_refusal
        self._waiting: dict[str, Message] = {}
        self._asked_s: dict[str, float] = {}
        self._live: set[str] = set()
        self._welcomed: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._waiting or self._welcomed)

    def enter(self, joins: Collection[Join]) -> None:
        """Each call uses a new address, so that a new life differs from a repeated request."""
        if joins:
            address = self._connection.new_address()
            self._waiting |= {join.instance: Message(join, address, ORCHESTRATOR) for join in joins}
            self._connection.listen(address, then=partial(self._go_live, address))

    def clear(self) -> None:
        self._waiting.clear()
        self._asked_s.clear()
        self._welcomed.clear()

    def ask(self) -> None:
        """Send the requests that are due. A few at a time, so as not to be taken for a flood."""
        wall_s = time.monotonic()
        self._asked_s = {
            i: at_s for i, at_s in self._asked_s.items() if wall_s < at_s + _ASK_AGAIN_S
        }
        for instance, message in self._waiting.items():
            if len(self._asked_s) >= _JOINS_AT_A_TIME:
                break
            if instance not in self._asked_s and message.sender in self._live:
                self._asked_s[instance] = wall_s
                self._connection.send(message)

    def on_answer(self, address: str, answer: Welcome | Refusal) -> None:
        asked = self._waiting.get(answer.instance)
        if asked is None or asked.sender != address:
            return
        del self._waiting[answer.instance]
        self._asked_s.pop(answer.instance, None)
        if not self._waiting:
            for unused in self._live:
                self._connection.ignore(unused)
            self._live.clear()
        if isinstance(answer, Refusal):
            self._on_refusal(answer)
        else:
            self._welcomed.add(answer.instance)
            groups = [UAVS] if answer.uav else []
            self._connection.listen(answer.name, *groups, then=partial(self._admit, answer))
        if not self._asked_s:
            self.ask()

    def _go_live(self, address: str) -> None:
        self._live.add(address)
        self.ask()

    def _admit(self, welcome: Welcome) -> None:
        if welcome.instance in self._welcomed:
            self._welcomed.remove(welcome.instance)
            self._on_welcome(welcome)
