"""Two yardsticks for a fleet and a seed's true traffic.

`upper` is a relief that no run can pass. `schedule` is that of the best plan found, flown by the
flight model and counted by the accounts. The best possible relief lies between them.
"""

from math import inf
from time import monotonic

from skylease_orchestrator.bound.instance import BoundInstance
from skylease_orchestrator.bound.planning import best_plan
from skylease_orchestrator.bound.result import Bound, PlannedUav
from skylease_orchestrator.bound.upper import upper_of
from skylease_orchestrator.world.world import World
from skylease_protocol.names import Owner, Role

TIME_LIMIT_S = 120.0


def upper_relief(world: World, time_limit_s: float = inf) -> float | None:
    """`upper` alone, or None if there is no excess."""
    instance = BoundInstance(world)
    return upper_of(instance, time_limit_s).relief if instance.stations else None


def bound_of(world: World, time_limit_s: float = TIME_LIMIT_S) -> Bound:
    """`upper` may take half of the time, and the search for a plan has the rest."""
    deadline_s = monotonic() + time_limit_s
    instance = BoundInstance(world)
    header, edges_s, stations = instance.header, instance.edges_s, instance.stations
    if not stations:
        names = (Owner(Role.UAV).name(number + 1) for number in range(world.uavs))
        idle = (PlannedUav(*each, (), (), ()) for each in zip(names, instance.uavs, strict=True))
        note = "No station has any excess, so there is nothing to relieve."
        return Bound(None, None, False, (note,), tuple(idle), edges_s, {}, {}, header)
    upper = upper_of(instance, (deadline_s - monotonic()) / 2)
    uavs, result, is_cut_short = best_plan(instance, deadline_s)
    notes = []
    if not upper.is_solved:
        notes.append("The time ran out for upper. It holds, but leaves out the batteries.")
    if is_cut_short:
        notes.append("The time ran out for schedule. A longer limit may find a better plan.")
    return Bound(
        upper=upper.relief,
        schedule=float(result.relieved_bits.sum() / instance.excess_bits.sum()),
        timed_out=is_cut_short or not upper.is_solved,
        notes=tuple(notes),
        uavs=tuple(uavs),
        edges_s=edges_s,
        excess_bits=dict(zip(stations, instance.excess_bits, strict=True)),
        relieved_bits=dict(zip(stations, result.relieved_bits, strict=True)),
        header=header,
    )
