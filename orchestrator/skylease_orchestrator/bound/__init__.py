"""Two yardsticks for a fleet and a seed's true traffic.

`upper` is a relief that no run can pass. `schedule` is that of the best plan found, flown by the
flight model and counted by the accounts. The best possible relief lies between them.
"""

from math import inf
from time import monotonic

from skylease_orchestrator.bound.instance import BoundInstance
from skylease_orchestrator.bound.planning import best_plan
from skylease_orchestrator.bound.result import Bound
from skylease_orchestrator.bound.upper import upper_of
from skylease_orchestrator.world.world import World

TIME_LIMIT_S = 120.0


def upper_relief(world: World, time_limit_s: float = inf) -> float | None:
    """`upper` alone, or None if there is no excess."""
    return upper_of(BoundInstance(world), time_limit_s).relief


def bound_of(world: World, time_limit_s: float = TIME_LIMIT_S) -> Bound:
    """`upper` may take half of the time, and the search for a plan has the rest."""
    deadline_s = monotonic() + time_limit_s

    def time_left_s() -> float:
        return deadline_s - monotonic()

    instance = BoundInstance(world)
    header, stations = instance.header, instance.stations
    upper = upper_of(instance, time_left_s() / 2)
    plan = best_plan(instance, upper.by_uavs, time_left_s)
    notes = []
    if not upper.is_solved:
        notes.append("The time ran out for upper. It holds, but leaves out the batteries.")
    if stations and time_left_s() <= 0:
        notes.append("The time ran out for schedule. A longer limit may find a better plan.")
    timed_out = bool(notes)
    if upper.relief is None:
        unaided = " without the cells on wheels" * bool(stations)
        notes.append(f"No station has any excess{unaided}, so there is nothing to relieve.")
    elif not stations:
        notes.append("The cells on wheels remove all the excess, so no UAV is needed.")
    planned = plan.total_bits / float(instance.excess_bits.sum()) if stations else 0.0
    return Bound(
        upper=upper.relief,
        schedule=instance.relief(planned),
        timed_out=timed_out,
        notes=tuple(notes),
        uavs=plan.uavs,
        edges_s=instance.edges_s,
        excess_bits=dict(zip(stations, instance.excess_bits, strict=True)),
        relieved_bits=dict(zip(stations, plan.relieved_bits, strict=True)),
        header=header,
        excess_without_wheels_bits=instance.unaided_excess_bits if header.cells_on_wheels else None,
    )
