"""The agents of a lockstep run. Names must not depend on who happened to come first."""

from itertools import count

from skylease_orchestrator.world.registry import Registry
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.session import Join, Refusal, Welcome
from skylease_protocol.names import LOCK, Role, number_of, role_of

NOT_OPTED_IN = (
    "this run is in lockstep, where time moves only when every agent has answered, and the `join` "
    "did not offer that. See Lockstep in protocol/README.md, or join a run without --lockstep"
)
_BEGUN = "this lockstep run has begun, and only a new UAV can join it now"


class Roster:
    """The first `outsiders` UAVs are kept for agents that are not Skylease's own."""

    def __init__(self, world: World, run: str, outsiders: int) -> None:
        self._world, self._outsiders = world, outsiders
        self._registry = Registry(world, run)
        self.joins: dict[str, Join] = {}
        """Of every agent that has a name."""
        self.ready: set[str] = set()
        self.begun = False

    def admit(self, address: str, join: Join) -> Welcome | Refusal:
        is_uav = role_of(address) is Role.UAV
        if not join.lockstep:
            return Refusal(instance=join.instance, reason=NOT_OPTED_IN)
        if self.begun and not is_uav:
            return Refusal(instance=join.instance, reason=_BEGUN)
        number = self._free_number(join) if is_uav else None
        answer = self._registry.admit(address, join, number)
        if isinstance(answer, Welcome):
            self.joins[answer.name] = join
        return answer

    def restarted(self, address: str, join: Join) -> str | None:
        """The agent that this `join` would give a new life."""
        identity = self._registry.identity_of(address, join.instance)
        return identity.name if identity and identity.address != address else None

    def leave(self, name: str) -> None:
        """Free the name of an agent that has not started."""
        self._registry.forget(name)
        self.joins.pop(name, None)
        self.ready.discard(name)

    def vacancies(self) -> int:
        return self._registry.vacancies()

    def uavs(self) -> list[str]:
        """Those that are ready, in the order of their numbers."""
        return sorted((name for name in self.ready if role_of(name) is Role.UAV), key=number_of)

    def absent(self) -> list[str]:
        """The scenario's agents that are not ready."""
        numbers = set(map(number_of, self.uavs()))
        return [name for name in (LOCK, *self._world.busy) if name not in self.ready] + [
            f"uav-{number}{' (an outside UAV)' * (number <= self._outsiders)}"
            for number in range(1, self._world.uavs + 1)
            if number not in numbers
        ]

    def _free_number(self, join: Join) -> int:
        taken = {number_of(name) for name in self.joins if role_of(name) is Role.UAV}
        numbers = count(self._outsiders + 1 if join.built_in else 1)
        return next(number for number in numbers if number not in taken)
