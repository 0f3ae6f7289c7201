"""From itineraries, which name areas, to the points at which each UAV is to hover."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from skylease_models.flight.routing import Point
from skylease_models.planning.optimum.formation import Emitter
from skylease_models.planning.optimum.itinerary import Itinerary, ItineraryStep
from skylease_models.radio.frequency_plan import CarrierUse, least_interfered_carrier
from skylease_orchestrator.bound.abilities import quickest_s
from skylease_orchestrator.bound.areas import BLOCK_S, ServiceAreas
from skylease_orchestrator.bound.instance import BoundInstance

# A move must pay for itself within this time.
_PAYBACK_S = 600.0
# The sample's noise alone would move UAVs about, so a move must also add this share.
_LEAST_GAIN = 0.02
# Moves to try for each UAV: when it is placed, and in each block after that. A long run has fewer,
# so that they make up no more than the work, in UAVs judged.
_FIRST_TRIES, _LATER_TRIES, _WORK = 40, 12, 15_000
_MINUTE_S = 60.0


class PlannedHover(NamedTuple):
    uav: int
    area: int
    start_s: float
    end_s: float
    emitter: Emitter


@dataclass(eq=False)
class Stay:
    """An unbroken time on station in one area."""

    uav: int
    area: int
    start_s: float
    end_s: float
    hovers: list[PlannedHover] = field(default_factory=list)

    @property
    def minutes_s(self) -> tuple[float, float]:
        """To the nearest minute, so that a UAV which comes as another leaves can take its place."""
        start_s = _MINUTE_S * round(self.start_s / _MINUTE_S)
        return min(start_s, _MINUTE_S * ((self.end_s - 1e-6) // _MINUTE_S)), self.end_s


def agendas_of(
    instance: BoundInstance,
    areas: ServiceAreas,
    itineraries: Sequence[Itinerary],
    power_share: float,
    time_left_s: Callable[[], float],
) -> list[list[Stay | ItineraryStep]]:
    """Each UAV's stays and turnarounds, in order."""
    agendas = [_merged(uav, itinerary) for uav, itinerary in enumerate(itineraries)]
    by_area: dict[int, list[Stay]] = defaultdict(list)
    for stay in (item for agenda in agendas for item in agenda if isinstance(item, Stay)):
        by_area[stay.area].append(stay)
    crews = [crew for stays in by_area.values() for crew in _crews(stays)]
    effort = min(1.0, _WORK / max(1, _LATER_TRIES * sum(len(crew.stays) ** 2 for crew in crews)))
    placer = _Placer(instance, areas, power_share)
    for crew in crews:
        placer.place(crew, effort if time_left_s() > 0 else 0.0)
    return agendas


class _Crew(NamedTuple):
    """The stays in one area, for a time within one block in which none begins or ends."""

    stays: list[Stay]
    start_s: float
    end_s: float
    gone: list[Stay]
    """Those that end as it begins."""


def _crews(stays: list[Stay]) -> Iterator[_Crew]:
    spans_s = {stay: stay.minutes_s for stay in stays}
    blocks_s = np.arange(0.0, max(stay.end_s for stay in stays), BLOCK_S).tolist()
    for start_s, end_s in pairwise(sorted({*blocks_s, *chain(*spans_s.values())})):
        if present := [
            stay for stay, span_s in spans_s.items() if span_s[0] <= start_s < span_s[1]
        ]:
            yield _Crew(present, start_s, end_s, [stay for stay in stays if stay.end_s == start_s])


def _merged(uav: int, itinerary: Itinerary) -> list[Stay | ItineraryStep]:
    agenda: list[Stay | ItineraryStep] = []
    for step in itinerary.steps:
        last = agenda[-1] if agenda else None
        if step.kind != "serve":
            agenda.append(step)
        elif isinstance(last, Stay) and (last.area, last.end_s) == (step.place, step.start_s):
            last.end_s = step.end_s
        else:
            agenda.append(Stay(uav, step.place, step.start_s, step.end_s))
    return agenda


class _Placer:
    def __init__(self, instance: BoundInstance, areas: ServiceAreas, power_share: float) -> None:
        self._instance, self._areas, self._power_share = instance, areas, power_share
        self._travel_s = [quickest_s(uav, instance.rules) for uav in instance.uavs]
        self._rng = np.random.default_rng(0)

    def place(self, crew: _Crew, effort: float) -> None:
        areas, area, rng = self._areas, crew.stays[0].area, self._rng
        users = areas.users(area, int(crew.start_s // BLOCK_S))
        vacated = [stay.hovers[-1].emitter.position_m for stay in crew.gone]
        uavs = {stay: stay.hovers[-1].emitter for stay in crew.stays if stay.hovers}
        movers = list(range(len(uavs))) * _LATER_TRIES
        for stay in crew.stays:
            if stay not in uavs:
                x_m, y_m = rng.choice(
                    users.xy_m, p=users.excess_bps / users.excess_bps.sum()
                ).tolist()
                movers += [len(uavs)] * _FIRST_TRIES
                uavs[stay] = self._newcomer(
                    stay, vacated.pop() if vacated else (x_m, y_m, 0.0), uavs.values()
                )
        limits = areas.constraints(crew.start_s, max(stay.end_s for stay in uavs))
        shares = [partial(self._on_air_share, stay, crew.start_s) for stay in uavs]
        movers = rng.permutation(movers)[: round(effort * len(movers))].tolist()
        placed = areas.model.improved(users, list(uavs.values()), limits, shares, movers, rng)
        for stay, uav in zip(uavs, placed, strict=True):
            if stay.hovers and uav == stay.hovers[-1].emitter:
                stay.hovers[-1] = stay.hovers[-1]._replace(end_s=crew.end_s)
            else:
                start_s = crew.start_s if stay.hovers else stay.start_s
                stay.hovers.append(PlannedHover(stay.uav, area, start_s, crew.end_s, uav))

    def _newcomer(self, stay: Stay, point_m: Point, others: Iterable[Emitter]) -> Emitter:
        uav, carriers = self._instance.uavs[stay.uav], self._instance.downlink.radio.carriers
        in_use = [CarrierUse(each.position_m[:2], each.carrier) for each in others]
        carrier = least_interfered_carrier(carriers, point_m[:2], in_use, stay.area)
        return Emitter(point_m, self._power_share * uav.craft.max_power_w, carrier)

    def _on_air_share(self, stay: Stay, now_s: float, point_m: Point) -> float:
        travel_s, left_s = self._travel_s[stay.uav], stay.end_s - now_s
        if not stay.hovers:
            return left_s / (left_s + 2 * travel_s((*point_m[:2], 0.0), point_m))
        if point_m == (from_m := stay.hovers[-1].emitter.position_m):
            return 1.0
        lost_s = travel_s(from_m, point_m) + self._instance.hiring_s
        return max(0.0, 1 - _LEAST_GAIN - lost_s / min(left_s, _PAYBACK_S))
