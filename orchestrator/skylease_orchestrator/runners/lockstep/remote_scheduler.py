"""A simulation whose machines are in other processes, and whose trace is written by the bus."""

from collections.abc import Mapping, Sequence

from skylease_agents.machine import Machine, Saved, Timer
from skylease_orchestrator.runners.common.agent import Agent
from skylease_orchestrator.runners.common.event_scheduler import EventScheduler, Recorder
from skylease_orchestrator.runners.lockstep.remote_agent import RemoteAgent, StepChannel
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.world.world import World
from skylease_protocol.codec import Message
from skylease_protocol.messages.session import Join, Refusal, Welcome
from skylease_protocol.names import UAVS, Owner, Role, number_of, owner_of


class RemoteScheduler(EventScheduler):
    """`joins` is how each agent really joined, and `uavs` the names of the scenario's fleet.

    Skylease's own agents leave the same messages in the trace as they do in a simulation.
    """

    def __init__(
        self,
        world: World,
        header: Header,
        recorder: Recorder,
        transport: StepChannel,
        joins: Mapping[str, Join],
        uavs: Sequence[str],
    ) -> None:
        super().__init__(world, header, recorder)
        self._transport, self._real_joins = transport, joins
        self._remotes: dict[str, RemoteAgent] = {}
        self._uav_names = {f"{Role.UAV}-{number_of(name)}": name for name in uavs}

    def has(self, name: str) -> bool:
        return name in self._remotes

    def bring_in(self, uav: str) -> None:
        """Let one more UAV join, between instants."""
        instance = f"{Role.UAV}-{number_of(uav)}"
        self._uav_names[instance] = uav
        self.add_uav(instance)

    def dismiss(self, name: str) -> None:
        """Have an agent close its contracts and leave, between instants."""
        self.event_queue.add(self.now_s, lambda: self._agents[name].stop())

    def run_instant(self) -> None:
        """Do all that is due at the next moment. The agents that it wakes work at once."""
        now_s = max(self.now_s, self.next_s)
        if self._begun and now_s < self._end_s:
            for call, arguments in self.event_queue.due(now_s):
                self._anticipate(call, arguments, now_s)
        self.run_until(now_s)

    def _anticipate(self, call: object, arguments: tuple[object, ...], now_s: float) -> None:
        """Nothing that one agent does can reach another within the instant."""
        match getattr(call, "__self__", None), arguments:
            case Agent(name=name), (str(timer), float() | int() as due_s):
                self._remotes[name].anticipate(Timer(timer, due_s), now_s)
            case EventScheduler(), (list(addresses), Message() as message, _):
                for name in self._uavs if addresses == [UAVS] else addresses:
                    if remote := self._remotes.get(name):
                        remote.anticipate(message, now_s)

    def _admit(self, role: Role, instance: str) -> tuple[str, Join, Welcome | Refusal]:
        if (name := self._uav_names.get(instance)) is None:
            return super()._admit(role, instance)
        real, owner = self._real_joins[name], owner_of(name) or Owner(role)
        address, offer = owner.name(f"new{self._joins}"), None if real.built_in else True
        join = Join(
            instance=instance,
            label=real.label,
            lockstep=offer,
            depots=self._world.rules.depot_mode,
            batch=self._world.rules.batch_mode,
        )
        welcome = self._registry.admit(address, join, number_of(name))
        if not real.built_in:  # As in a live run, it keeps no journal and acts out no outage.
            welcome = welcome.model_copy(update={"journal": False, "outages": ()})
        return address, join, welcome

    def _saved(self, name: str) -> Saved:
        return dict(self._remotes[name].saved) if name in self._remotes else {}

    def _machine(self, welcome: Welcome, saved: Saved) -> Machine:
        name = welcome.name
        if name not in self._remotes:
            self._remotes[name] = RemoteAgent(
                name, self._transport, bool(self._real_joins[name].built_in)
            )
        self._remotes[name].begin_life(welcome)
        return self._remotes[name]
