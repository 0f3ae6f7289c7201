"""The search for the best plan: itineraries, then hovers, then flights, then times on air.

Only the last step knows what a plan really relieves. So a few plans are made under different
estimates, and the accounts choose.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from skylease_models.base.arrays import Floats
from skylease_models.planning.optimum.search import best_itineraries
from skylease_orchestrator.bound.abilities import fleet_problem
from skylease_orchestrator.bound.areas import ServiceAreas
from skylease_orchestrator.bound.flying import FlownAgenda, fly
from skylease_orchestrator.bound.instance import BoundInstance
from skylease_orchestrator.bound.result import PlannedUav
from skylease_orchestrator.bound.services import ServicePlanner
from skylease_orchestrator.bound.stays import agendas_of

# Another plan is made only if it could add this much relief.
_WORTH_A_TRY = 0.01
# The wider headroom sends more UAVs, where they carried less than was estimated.
_HEADROOM, _WIDE_HEADROOM = 0.3, 1.0
# This share of the power limit is tried where transmitting drains a battery much faster.
_LOW_POWER = 0.2


class FleetPlan(NamedTuple):
    uavs: tuple[PlannedUav, ...]
    relieved_bits: Floats
    """(stations, minutes)."""

    @property
    def total_bits(self) -> float:
        return float(self.relieved_bits.sum())


def _idle_plan(instance: BoundInstance) -> FleetPlan:
    fleet = zip(instance.names, instance.uavs, strict=True)
    return FleetPlan(tuple(PlannedUav(*uav, (), (), ()) for uav in fleet), 0 * instance.excess_bits)


def best_plan(instance: BoundInstance, upper: float, time_left_s: Callable[[], float]) -> FleetPlan:
    """Of plans that relieve as much, the first and plainest wins."""
    if not upper:
        return _idle_plan(instance)
    areas, excess_bits = ServiceAreas(instance), float(instance.excess_bits.sum())

    def attempt(power_share: float, headroom: float) -> tuple[FleetPlan, float]:
        """A plan, and the bits that its itineraries promised."""
        problem = fleet_problem(instance, areas, power_share, headroom)
        itineraries, promised_bits = best_itineraries(problem, time_left_s)
        agendas = agendas_of(instance, areas, itineraries, power_share, time_left_s)
        flown = fly(instance, problem, itineraries, agendas)
        result = ServicePlanner(instance, areas, [hover for each in flown for hover in each.hovers])
        result.plan(time_left_s)
        return FleetPlan(_rows(instance, flown, result), result.relieved_bits), promised_bits

    def can_reach(bits: float) -> bool:
        return time_left_s() > 0 and bits > best.total_bits + _WORTH_A_TRY * excess_bits

    power_share, (best, promised_bits) = 1.0, attempt(1.0, _HEADROOM)
    drains = any(uav.craft.max_power_w > uav.craft.hover_w / 4 for uav in instance.uavs)
    if drains and can_reach(upper * excess_bits):
        plan, its_bits = attempt(_LOW_POWER, _HEADROOM)
        if plan.total_bits > best.total_bits:
            power_share, best, promised_bits = _LOW_POWER, plan, its_bits
    if can_reach(promised_bits):
        best = max(best, attempt(power_share, _WIDE_HEADROOM)[0], key=lambda plan: plan.total_bits)
    return best


def _rows(
    instance: BoundInstance, flown: Sequence[FlownAgenda], result: ServicePlanner
) -> tuple[PlannedUav, ...]:
    return tuple(
        PlannedUav(name, uav, tuple(its.legs), tuple(its.turnarounds), tuple(services))
        for name, uav, its, services in zip(
            instance.names, instance.uavs, flown, result.services, strict=True
        )
    )
