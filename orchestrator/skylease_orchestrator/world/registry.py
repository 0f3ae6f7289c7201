"""Hands out identities. The same instance always gets its own back, with a higher life."""

from collections import Counter
from collections.abc import Iterable

from skylease_orchestrator.scenario.fleet import MAX_UAVS
from skylease_orchestrator.world.world import World
from skylease_protocol.fields import Model
from skylease_protocol.messages.session import Join, Refusal, Welcome
from skylease_protocol.names import LOCK, Owner, Role, number_of, owner_of, role_of

MAX_UAVS_OF_AN_OUTSIDER = 1000
NO_DEPOT_MODE = (
    "this run has depots, so every flight needs a clearance: an agent that keeps to "
    "`rules.flight` says so with `depots = true` in its `join`"
)
NO_BATCH_MODE = (
    "this run hires in batches, and sends UAVs no `request`: an agent that answers a `batch` says "
    "so with `batch = true` in its `join`"
)


class Identity(Model):
    """A name in the run, and the instance that holds it."""

    name: str
    instance: str
    label: str
    address: str
    """Where the latest `join` came from. A repeat from there is not a new life."""
    life: int
    tenure: int
    left: bool = False


class Registry:
    def __init__(self, world: World, run: str, identities: Iterable[Identity] = ()) -> None:
        self._world, self._run = world, run
        self.identities = {identity.name: identity for identity in identities}
        self._names = {
            (owner_of(name), identity.instance): name for name, identity in self.identities.items()
        }
        self._counts = Counter(owner for owner, _ in self._names)

    def admit(self, address: str, join: Join, number: int | None = None) -> Welcome | Refusal:
        """A new UAV gets this `number`, or else the next."""
        owner = owner_of(address)
        assert owner is not None
        if self._world.rules.flight and not join.depots:
            return Refusal(instance=join.instance, reason=NO_DEPOT_MODE)
        if self._world.rules.batch and not join.batch:
            return Refusal(instance=join.instance, reason=NO_BATCH_MODE)
        if identity := self.identity_of(address, join.instance):
            life = identity.life + (identity.address != address)
            identity = identity.model_copy(update={"address": address, "life": life, "left": False})
        elif name := self._free_name(owner, join.wants, number):
            life = self.identities[name].life + 1 if name in self.identities else 1
            label = self._world.label(name) if owner.role is Role.STATION else join.label
            identity = Identity(
                name=name,
                instance=join.instance,
                label=label,
                address=address,
                life=life,
                tenure=life,
            )
            self._names[owner, join.instance] = name
            self._counts[owner] += 1
        else:
            reason = f"{join.wants} is not free" if join.wants else f"no room for another {owner}"
            return Refusal(instance=join.instance, reason=reason)
        self.identities[identity.name] = identity
        return self._welcome(identity, owner.role)

    def leave(self, name: str, life: int) -> None:
        if (identity := self.identities.get(name)) and identity.life == life:
            self.identities[name] = identity.model_copy(update={"left": True})

    def forget(self, name: str) -> None:
        """As if nobody had ever had this name."""
        if identity := self.identities.pop(name, None):
            del self._names[owner_of(name), identity.instance]
            self._counts[owner_of(name)] -= 1

    def identity_of(self, address: str, instance: str) -> Identity | None:
        identity = self.identities.get(self._names.get((owner_of(address), instance), ""))
        return identity if identity and identity.instance == instance else None

    def present(self, role: Role) -> list[str]:
        return [
            n for n, identity in self.identities.items() if not identity.left and role_of(n) is role
        ]

    def vacancies(self) -> int:
        """How many overloaded stations have no agent."""
        return sum(map(self._is_free, self._world.busy))

    def _is_free(self, name: str) -> bool:
        return name not in self.identities or self.identities[name].left

    def _free_name(self, owner: Owner, wants: str | None, number: int | None) -> str | None:
        if owner.role is Role.UAV:
            total = sum(n for each, n in self._counts.items() if each and each.role is Role.UAV)
            full = owner.operator and self._counts[owner] >= MAX_UAVS_OF_AN_OUTSIDER
            return None if full or total >= MAX_UAVS else owner.name(number or total + 1)
        if owner.operator:
            return None
        if owner.role is Role.LOCK:
            return LOCK  # The newest lock takes over, and the bus shuts the last one out.
        names = (name for name in self._world.stations if wants in (None, name))
        return next(filter(self._is_free, names), None)

    def _welcome(self, identity: Identity, role: Role) -> Welcome:
        world, name = self._world, identity.name
        uav = world.uav_setup(number_of(name) - 1) if role is Role.UAV else None
        if uav and uav.operator and name not in world.rules.uavs_of(world.rules.operator_of(name)):
            uav = uav.model_copy(update={"operator": None})  # It has an outside key.
        return Welcome(
            run=self._run,
            instance=identity.instance,
            name=name,
            label=identity.label,
            life=identity.life,
            tenure=identity.tenure,
            rules=world.rules,
            uav=uav,
            station=world.station_setup(name) if role is Role.STATION else None,
            outages=world.outages(name),
            journal=world.scenario.journal,
        )
