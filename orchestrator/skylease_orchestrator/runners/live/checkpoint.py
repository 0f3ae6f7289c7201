"""What an orchestrator remembers of its run, and how it ends one that it cannot carry on."""

import os
import time

import structlog

from skylease_orchestrator.runners.live.connection import Connection
from skylease_orchestrator.runners.live.loop import Loop
from skylease_orchestrator.runners.live.state_store import StateStore
from skylease_orchestrator.world.registry import Identity
from skylease_protocol.codec import Message
from skylease_protocol.fields import Body, Model
from skylease_protocol.messages.session import Clock, Close, Leave, Phase, Tick
from skylease_protocol.names import BUS, EVERYONE, ORCHESTRATOR, Role, role_of

TICK_S = 0.5
RESUME_WITHIN_S = 600.0
"""An orchestrator that was down for longer begins a new run."""


class Checkpoint(Model):
    digest: str
    run: str
    phase: Phase
    clock: Clock
    alive_unix_s: float
    goodbye_s: float = 5.0
    """In wall time, how long its agents may take to leave."""

    def save(self, store: StateStore) -> None:
        store.save("", ORCHESTRATOR, "progress", self)

    @property
    def is_recent(self) -> bool:
        return time.time() - self.alive_unix_s < RESUME_WITHIN_S


def dashboard_url() -> str | None:
    """Where a supervisor serves the dashboard, for the log."""
    return os.environ.get("SKYLEASE_DASHBOARD_URL") or None


def unfinished(store: StateStore) -> Checkpoint | None:
    stored = store.load("", ORCHESTRATOR).get("progress")
    last = Checkpoint.model_validate_json(stored) if stored else None
    return last if last and last.phase != "ended" else None


def end_previous_run(loop: Loop, connection: Connection, store: StateStore) -> None:
    """Before a new run, settle and forget the last."""
    if old := unfinished(store):
        _settle(loop, connection, store, old)
    store.forget_other_runs("")


def _settle(loop: Loop, connection: Connection, store: StateStore, old: Checkpoint) -> None:
    """Have the stations of an earlier run pay their UAVs and leave, if the bus still has that run.

    Its UAVs and its lock are not sent away. They follow the next run's first tick.
    """

    def send(body: Body, to: str) -> None:
        now_s = old.clock.time_s(connection.unix_s())
        connection.send(Message(body, ORCHESTRATOR, to, sent_s=now_s))

    subscribed: list[bool] = []
    connection.listen(ORCHESTRATOR, then=lambda: subscribed.append(True))
    while not subscribed and not loop.stopping:
        list(connection.poll(TICK_S))
    if connection.run != old.run:
        return
    structlog.get_logger().info("settling the run that this one replaces", run=old.run)
    identities = map(Identity.model_validate_json, store.load(old.run, "seats").values())
    stations = {
        each.name for each in identities if role_of(each.name) is Role.STATION and not each.left
    }
    tick_at_s, deadline_s = 0.0, time.monotonic() + old.goodbye_s
    while not tick_at_s or (stations and time.monotonic() < deadline_s):
        if time.monotonic() >= tick_at_s:
            tick_at_s = time.monotonic() + TICK_S
            send(Tick(run=old.run, phase="stopping", clock=old.clock, replaced=True), EVERYONE)
        for _, message in connection.poll(TICK_S):
            if isinstance(message.body, Leave):
                stations.discard(message.sender)
    send(Close(run=old.run), BUS)
