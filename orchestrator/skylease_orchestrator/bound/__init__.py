"""Two yardsticks for a fleet and a seed's true traffic.

`upper` is a relief that no run can pass. `schedule` is that of the best plan found, flown by the
flight model and counted by the accounts. The best possible relief lies between them.
"""

from math import inf
from time import monotonic

from skylease_orchestrator.bound.instance import BoundInstance
from skylease_orchestrator.bound.planning import best_plan, idle_plan
from skylease_orchestrator.bound.result import Bound
from skylease_orchestrator.bound.upper import upper_of
from skylease_orchestrator.world.world import World

TIME_LIMIT_S = 120.0


def upper_relief(world: World, time_limit_s: float = inf) -> float | None:
    """`upper` alone, or None if there is no excess."""
    instance = BoundInstance(world)
    return upper_of(instance, time_limit_s).relief if instance.stations else None


def bound_of(world: World, time_limit_s: float = TIME_LIMIT_S) -> Bound:
    """`upper` may take half of the time, and the search for a plan has the rest."""
    deadline_s = monotonic() + time_limit_s

    def time_left_s() -> float:
        return deadline_s - monotonic()

    instance = BoundInstance(world)
    header, edges_s, stations = instance.header, instance.edges_s, instance.stations
    if not stations:
        note = "No station has any excess, so there is nothing to relieve."
        return Bound(None, None, False, (note,), idle_plan(instance).uavs, edges_s, {}, {}, header)
    upper = upper_of(instance, time_left_s() / 2)
    plan = best_plan(instance, upper.relief, time_left_s)
    notes = []
    if not upper.is_solved:
        notes.append("The time ran out for upper. It holds, but leaves out the batteries.")
    if time_left_s() <= 0:
        notes.append("The time ran out for schedule. A longer limit may find a better plan.")
    return Bound(
        upper=upper.relief,
        schedule=float(plan.relieved_bits.sum() / instance.excess_bits.sum()),
        timed_out=bool(notes),
        notes=tuple(notes),
        uavs=plan.uavs,
        edges_s=edges_s,
        excess_bits=dict(zip(stations, instance.excess_bits, strict=True)),
        relieved_bits=dict(zip(stations, plan.relieved_bits, strict=True)),
        header=header,
    )
