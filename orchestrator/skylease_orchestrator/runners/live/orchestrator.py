"""The orchestrator's process. It keeps the clock and hands out identities, and decides no hire.

waiting ──all are ready──▶ running ──time is up──▶ stopping ──stations have left──▶ ended
"""

import hashlib
import math
import signal
import time

import structlog

from skylease_orchestrator.logs import few
from skylease_orchestrator.runners.live.checkpoint import (
    TICK_S,
    Checkpoint,
    dashboard_url,
    end_previous_run,
    unfinished,
)
from skylease_orchestrator.runners.live.connection import Connection
from skylease_orchestrator.runners.live.heartbeat import Heartbeat
from skylease_orchestrator.runners.live.host import goodbye_s
from skylease_orchestrator.runners.live.loop import Loop
from skylease_orchestrator.runners.live.state_store import StateStore
from skylease_orchestrator.trace.folders import new_run_id
from skylease_orchestrator.world.registry import Identity, Registry
from skylease_orchestrator.world.world import World
from skylease_protocol.codec import Message
from skylease_protocol.fields import Body
from skylease_protocol.messages.session import (
    Clock,
    Close,
    Join,
    Leave,
    Open,
    Phase,
    Ready,
    Tick,
    Welcome,
)
from skylease_protocol.names import BUS, EVERYONE, LOCK, ORCHESTRATOR, Role

_ARRIVALS_OVER_S = 2.0
# Time for every agent to hear the clock before it starts.
_COUNTDOWN_S = 0.2
# A fleet may well be smaller than its scenario's. A missing station is more likely just slow.
_WAIT_FOR_UAVS_S, _WAIT_FOR_STATIONS_S = 5.0, 60.0
_BETWEEN_REMINDERS_S, _FIRST_REMINDER_S = 15.0, 5.0


def can_resume(store: StateStore) -> bool:
    """Whether an orchestrator with this state, and the same scenario, would carry on a run."""
    return (last := unfinished(store)) is not None and last.is_recent


class Orchestrator:
    """The clock starts when everyone is there, or when nobody has come for `wait_s`."""

    def __init__(
        self,
        loop: Loop,
        connection: Connection,
        store: StateStore,
        world: World,
        wait_s: float | None,
    ) -> None:
        self._loop, self._connection, self._store = loop, connection, store
        self._world, self._wait_s = world, wait_s
        self._checkpoint = self._recover()
        self._run = self._checkpoint.run
        self._log = structlog.get_logger().bind(agent=ORCHESTRATOR, run=self._run)
        stored = store.load(self._run, "seats").values()
        self._registry = Registry(world, self._run, map(Identity.model_validate_json, stored))
        self._ready = set(self._registry.identities)
        self._header_json = world.header(self._run).model_dump_json()
        self._outbox: list[tuple[Body, str]] = []
        self._listening = False
        self._heartbeat = Heartbeat(connection, store.instance)
        self._tick_at_s = self._remind_at_s = 0.0
        connection.healthy_in = self._run
        self._arrival_s = self._phase_began_s = time.monotonic()

    def serve(self) -> None:
        for note in self._world.notes:
            self._log.info(note)
        if (last := unfinished(self._store)) is None or last.run != self._run:
            end_previous_run(self._loop, self._connection, self._store)
        self._connection.listen(ORCHESTRATOR, then=self._begin)
        while not self._is_over():
            for _, message in self._connection.poll(self._poll_timeout_s()):
                self._on_message(message)
            self._advance()
            if self._listening and time.monotonic() >= self._tick_at_s:
                self._tick()
                self._remind()
            self._flush()
        if self._checkpoint.phase == "ended":
            self._outbox.append((Close(run=self._run), BUS))
            self._flush()

    def _recover(self) -> Checkpoint:
        world = self._world
        digest = hashlib.sha256(f"{world.forever} {world.scenario!r}".encode()).hexdigest()
        if (last := unfinished(self._store)) and last.is_recent and last.digest == digest:
            return last
        clock = Clock(speed=world.scenario.speed)
        return Checkpoint(
            digest=digest,
            run=new_run_id(world.scenario.name),
            phase="waiting",
            clock=clock,
            alive_unix_s=time.time(),
            goodbye_s=goodbye_s(world.rules, clock),
        )

    def _begin(self) -> None:
        self._listening, self._arrival_s = True, time.monotonic()
        self._connection.on_resumed = self._tick
        self._log.info(
            self._checkpoint.phase, stations=len(self._world.busy), uavs=self._world.uavs
        )

    def _on_message(self, message: Message) -> None:
        name = message.sender
        match message.body:
            case Join() if self._is_in_outage():
                return
            case Join() as join:
                answer = self._registry.admit(name, join)
                self._outbox.append((answer, name))
                if not isinstance(answer, Welcome):
                    return
                name, self._arrival_s = answer.name, time.monotonic()
            case Ready():
                self._ready.add(name)
                self._arrival_s = time.monotonic()
            case Leave():
                self._ready.discard(name)
                self._registry.leave(name, message.life)
        self._store.save(self._run, "seats", name, self._registry.identities.get(name))

    def _is_in_outage(self) -> bool:
        """Whether the scenario has the orchestrator down just now."""
        now_s, running = self._now_s(), self._checkpoint.phase != "waiting"
        outages = self._world.outages(ORCHESTRATOR)
        return running and any(outage.start_s <= now_s < outage.end_s for outage in outages)

    def _advance(self) -> None:
        phase, stations = self._checkpoint.phase, self._registry.present(Role.STATION)
        if phase in ("waiting", "running") and self._should_end():
            self._enter("stopping")
        elif phase == "waiting" and self._should_start():
            epoch_unix_s = self._connection.unix_s() + _COUNTDOWN_S
            self._enter(
                "running", Clock(speed=self._checkpoint.clock.speed, epoch_unix_s=epoch_unix_s)
            )
        elif phase == "stopping" and (not stations or self._waited_long_enough()):
            self._enter("ended")

    def _should_start(self) -> bool:
        stations, uavs = self._absent()
        if LOCK not in self._ready:
            return False
        if not stations and not uavs:
            return True
        wait_s = self._wait_s
        if wait_s is None:
            if stations and len(stations) == len(self._world.busy):
                return False
            wait_s = _WAIT_FOR_STATIONS_S if stations else _WAIT_FOR_UAVS_S
        return len(self._ready) > 1 and time.monotonic() > self._arrival_s + wait_s

    def _absent(self) -> tuple[list[str], int]:
        """The overloaded stations that are not ready, and how many UAVs."""
        uavs = self._ready.intersection(self._registry.present(Role.UAV))
        stations = [name for name in self._world.busy if name not in self._ready]
        return stations, max(0, self._world.uavs - len(uavs))

    def _remind(self) -> None:
        """Say what holds the run up, once agents have stopped arriving."""
        wall_s, phase = time.monotonic(), self._checkpoint.phase
        if wall_s < max(self._arrival_s + _FIRST_REMINDER_S, self._remind_at_s):
            return
        if phase in ("waiting", "running") and LOCK not in self._ready:
            self._log.warning("waiting for the lock service", remedy="start `skylease lock`")
            if phase == "running":
                self._heartbeat.report_trouble(
                    "The lock service left, and no round can begin without it."
                )
        elif phase == "waiting" and (stations := self._absent()[0]):
            remedy = "start `skylease station --fill`, or pass --wait-s to go without them"
            self._log.warning("waiting for stations", stations=few(stations), remedy=remedy)
        self._remind_at_s = wall_s + _BETWEEN_REMINDERS_S

    def _should_end(self) -> bool:
        if self._is_restarting():
            return False
        halted = self._connection.halt is not None and self._connection.run == self._run
        return self._loop.stopping or halted or self._time_left_s() <= 0

    def _is_restarting(self) -> bool:
        """While stations are at work, a supervisor's SIGTERM is a restart, and the run goes on.

        One that was never ready does not count: its process may have stopped while it joined.
        """
        terminated = self._world.forever and self._loop.signals == [signal.SIGTERM]
        return terminated and not self._ready.isdisjoint(self._registry.present(Role.STATION))

    def _is_over(self) -> bool:
        if self._checkpoint.phase != "ended":
            return self._is_restarting()
        everyone = (Role.LOCK, Role.STATION, Role.UAV)
        return not any(map(self._registry.present, everyone)) or self._waited_long_enough()

    def _waited_long_enough(self) -> bool:
        hurried = len(self._loop.signals) > 1
        return hurried or time.monotonic() > self._phase_began_s + self._checkpoint.goodbye_s

    def _time_left_s(self) -> float:
        """In wall time."""
        clock = self._checkpoint.clock
        if self._world.forever or self._checkpoint.phase != "running":
            return math.inf
        return (self._world.scenario.length_s - self._now_s()) / clock.speed

    def _poll_timeout_s(self) -> float:
        until_tick_s = self._tick_at_s - time.monotonic() if self._listening else TICK_S
        return min(until_tick_s, self._time_left_s())

    def _enter(self, phase: Phase, clock: Clock | None = None) -> None:
        changes = {"phase": phase, "clock": clock or self._checkpoint.clock}
        self._checkpoint = self._checkpoint.model_copy(update=changes)
        self._phase_began_s = time.monotonic()
        dashboard = dashboard_url() if phase == "running" else None
        self._log.info(phase, time_s=self._now_s(), dashboard=dashboard)
        if phase == "running" and (vacancies := self._registry.vacancies()):
            self._log.warning("some overloaded stations have no agent", stations=vacancies)
        self._tick()

    def _tick(self) -> None:
        wall_s = time.monotonic()
        self._tick_at_s = wall_s + TICK_S
        self._checkpoint = checkpoint = self._checkpoint.model_copy(
            update={"alive_unix_s": time.time()}
        )
        checkpoint.save(self._store)
        if self._connection.run != self._run:
            opening = Open(run=self._run, header_json=self._header_json, clock=checkpoint.clock)
            self._outbox.append((opening, BUS))
        vacancies = self._registry.vacancies() if wall_s > self._arrival_s + _ARRIVALS_OVER_S else 0
        tick = Tick(
            run=self._run,
            phase=checkpoint.phase,
            clock=checkpoint.clock,
            vacancies=vacancies,
            depots=self._world.rules.depot_mode,
            batch=self._world.rules.batch_mode,
        )
        self._outbox.append((tick, EVERYONE))

    def _flush(self) -> None:
        self._store.commit()
        outbox, self._outbox = self._outbox, []
        for body, to in outbox:
            self._connection.send(Message(body, ORCHESTRATOR, to, sent_s=self._now_s()))

    def _now_s(self) -> float:
        return self._checkpoint.clock.time_s(self._connection.unix_s())
