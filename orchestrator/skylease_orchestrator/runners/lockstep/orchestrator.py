"""The orchestrator's process in a lockstep run: it gathers the agents, and then steps them."""

from dataclasses import dataclass

import structlog

from skylease_orchestrator.errors import RunError
from skylease_orchestrator.logs import few
from skylease_orchestrator.runners.live.checkpoint import dashboard_url, end_previous_run
from skylease_orchestrator.runners.live.connection import Connection
from skylease_orchestrator.runners.live.loop import Loop
from skylease_orchestrator.runners.live.state_store import StateStore
from skylease_orchestrator.runners.lockstep.remote_scheduler import RemoteScheduler
from skylease_orchestrator.runners.lockstep.roster import Roster
from skylease_orchestrator.runners.lockstep.transport import StepTransport
from skylease_orchestrator.trace.folders import new_run_id
from skylease_orchestrator.world.world import World
from skylease_protocol.codec import Message, encode
from skylease_protocol.messages.session import Clock, Tick
from skylease_protocol.names import EVERYONE, ORCHESTRATOR, Role, number_of, role_of

_FIRST_REMINDER_S, _BETWEEN_REMINDERS_S = 5.0, 15.0
_UNREPEATABLE = "{}, so the same seed need not give these results again."


@dataclass(frozen=True)
class LockstepOptions:
    outsiders: int
    """How many of the fleet, from `uav-1` on, are not Skylease's own."""
    answer_s: float
    """In wall time, how long an agent may take over a step."""
    wait_s: float | None
    """The run fails if agents are missing and none has come for this long."""


class LockstepOrchestrator:
    def __init__(
        self,
        loop: Loop,
        connection: Connection,
        store: StateStore,
        world: World,
        options: LockstepOptions,
    ) -> None:
        self._world, self._wait_s = world, options.wait_s
        self._header = world.header(new_run_id(world.scenario.name), lockstep=True)
        self._log = structlog.get_logger().bind(agent=ORCHESTRATOR, run=self._header.run)
        self._roster = Roster(world, self._header.run, options.outsiders)
        end_previous_run(loop, connection, store)
        self._transport = StepTransport(
            loop, connection, self._header, self._roster, options.answer_s
        )

    def serve(self) -> None:
        world = self._world
        for note in world.notes:
            self._log.info(note)
        self._log.info("waiting", stations=len(world.busy), uavs=world.uavs)
        try:
            if self._gather():
                self._play()
            else:
                self._record_a_stop()
        except RunError as error:
            self._transport.forwarder.fail(str(error))
            raise
        finally:
            self._transport.close()

    def _gather(self) -> bool:
        """Wait until every agent is ready. False if the run is stopped first."""
        transport, remind_at_s = self._transport, _FIRST_REMINDER_S
        while absent := self._roster.absent():
            if transport.must_stop:
                return False
            if self._wait_s is not None and transport.since_arrival_s > self._wait_s:
                raise RunError(f"a lockstep run needs every agent, and {few(absent)} never joined")
            if transport.since_arrival_s < _FIRST_REMINDER_S:
                remind_at_s = _FIRST_REMINDER_S
            elif transport.since_arrival_s > remind_at_s:
                remind_at_s += _BETWEEN_REMINDERS_S
                self._log.warning("a lockstep run waits for every agent", absent=few(absent))
            transport.poll()
        return True

    def _play(self) -> None:
        transport, roster, world = self._transport, self._roster, self._world
        fleet = [name for name in roster.uavs() if number_of(name) <= world.uavs]
        transport.arrived[:] = roster.uavs()[len(fleet) :]
        transport.enter("running")
        self._log.info("running", lockstep=True, dashboard=dashboard_url())
        scheduler = RemoteScheduler(
            world, self._header, transport.forwarder, transport, roster.joins, fleet
        )
        while not scheduler.over:
            scheduler.run_instant()
            self._between_instants(scheduler)
        scheduler.finish()
        self._log.info("ended", time_s=scheduler.now_s)

    def _between_instants(self, scheduler: RemoteScheduler) -> None:
        transport = self._transport
        if transport.must_stop:
            scheduler.interrupt()
        while transport.leaving:
            if scheduler.has(name := transport.leaving.pop(0)):
                scheduler.dismiss(name)
                transport.forwarder.note(
                    _UNREPEATABLE.format("An agent was stopped by its operator")
                )
            elif name in transport.arrived:
                transport.arrived.remove(name)
        while transport.arrived and not scheduler.over:
            if role_of(name := transport.arrived.pop(0)) is Role.UAV:
                self._log.info("joined late", uav=name, time_s=scheduler.now_s)
                scheduler.bring_in(name)
                transport.forwarder.note(
                    _UNREPEATABLE.format("A UAV joined beyond the scenario's fleet")
                )

    def _record_a_stop(self) -> None:
        tick = Tick(run=self._header.run, phase="ended", clock=Clock(speed=1.0))
        message = Message(tick, ORCHESTRATOR, EVERYONE)
        self._transport.forwarder.append(0.0, message, encode(message))
