"""Flies each UAV's agenda with the real flight model, and drops whatever of it cannot be flown.

With depots, UAVs are cleared one after another, as the arbiter would clear them. A turnaround
keeps within the minutes that its itinerary booked, so no depot runs short of chargers.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from math import inf
from typing import NamedTuple

from skylease_agents.wire.flight import Operation
from skylease_models.flight.deconfliction import Deconfliction
from skylease_models.flight.model import FlightModel
from skylease_models.flight.routing import Point
from skylease_models.flight.separation import Reservations
from skylease_models.flight.sortie import Legs, NoFlightError, Sortie, SortieLeg, energy_j
from skylease_models.planning.optimum.itinerary import Itinerary, ItineraryStep
from skylease_models.planning.optimum.search import FleetProblem
from skylease_orchestrator.bound.instance import BoundInstance
from skylease_orchestrator.bound.result import PlannedTurnaround
from skylease_orchestrator.bound.stays import PlannedHover, Stay

_MINUTE_S = 60.0
_TRIES = 6
_SHORTEST_S = 1.0
_SLACK_S = 1e-6


class FlownAgenda(NamedTuple):
    legs: Legs
    turnarounds: list[PlannedTurnaround]
    hovers: list[PlannedHover]
    """When and where it could really be on air."""


def fly(
    instance: BoundInstance,
    problem: FleetProblem,
    itineraries: Sequence[Itinerary],
    agendas: Sequence[Sequence[Stay | ItineraryStep]],
) -> list[FlownAgenda]:
    flight = instance.rules.flight
    if flight is None:
        return [_fly_without_depot(instance, *each) for each in enumerate(agendas)]
    reservations, flown = Reservations(flight.separation_m), []
    for uav, (itinerary, agenda) in enumerate(zip(itineraries, agendas, strict=True)):
        pilot = _DepotPilot(
            instance, uav, reservations, problem.uavs[uav].spares, itinerary.refills
        )
        flown.append(pilot.follow(agenda))
        reservations.hold(str(uav), flown[-1].legs)
    return flown


def _fly_without_depot(
    instance: BoundInstance, index: int, agenda: Iterable[Stay | ItineraryStep]
) -> FlownAgenda:
    uav, flown = instance.uavs[index], FlownAgenda([], [], [])
    craft, model = uav.craft, FlightModel(uav.craft, uav.skyline)
    place_m, now_s, level_j = uav.position_m, 0.0, uav.battery_j
    for item in agenda:
        if isinstance(item, ItineraryStep):
            now_s, level_j = (start_s := now_s) + craft.recharge_s, craft.battery_j
            flown.turnarounds.append(PlannedTurnaround("charge", start_s, now_s, level_j))
            continue
        for hover in item.hovers:
            point_m, power_w, _ = hover.emitter
            travel_s = model.plan(place_m, point_m, now_s).duration_s
            flight = model.plan(place_m, point_m, max(now_s, hover.start_s - travel_s))
            arrives_s, draw_w = flight.legs[-1].end_s, model.power.serving_w(power_w)
            end_s = min(hover.end_s, arrives_s + (level_j - flight.energy_j) / draw_w - _SLACK_S)
            if end_s < arrives_s + _SHORTEST_S:
                continue
            flown.legs.extend(
                SortieLeg("cruise", leg.start_s, leg.end_s, leg.start_m, leg.end_m, leg.draw_w)
                for leg in flight.legs
                if leg.duration_s
            )
            flown.legs.append(SortieLeg("hover", arrives_s, end_s, point_m, point_m, craft.hover_w))
            flown.hovers.append(hover._replace(start_s=arrives_s, end_s=end_s))
            level_j -= flight.energy_j + draw_w * (end_s - arrives_s)
            place_m, now_s = point_m, end_s
    return flown


class _DepotPilot:
    def __init__(
        self,
        instance: BoundInstance,
        index: int,
        reservations: Reservations,
        spares: int,
        refills: Sequence[int],
    ) -> None:
        uav, flight = instance.uavs[index], instance.rules.flight
        assert flight is not None
        self._operation = operation = Operation(uav.craft, uav.position_m, instance.rules)
        self._planner = Deconfliction(operation.model, reservations, str(index), uav.position_m)
        self._battery, self._pad_m = FlightModel(uav.craft).battery, uav.position_m
        self._swap_s, self._run_s = (
            flight.depots[uav.depot or 0].swap_s,
            float(instance.edges_s[-1]),
        )
        self._spares_s, self._refills, self._refilled_s = [0.0] * spares, refills, 0.0
        self._flown, self._level_j = FlownAgenda([], [], []), uav.battery_j
        self._place_m, self._now_s = uav.position_m, 0.0
        self._homeward: Legs = []
        """A clear way home from where it is now."""

    def follow(self, agenda: Sequence[Stay | ItineraryStep]) -> FlownAgenda:
        for item in agenda:
            if isinstance(item, ItineraryStep):
                self._land()
                (self._swap if item.kind == "swap" else self._charge)(item)
                continue
            if self._can_rest_before(item.hovers[0]):
                self._land()
            for hover in item.hovers:
                # What is left of its last battery may fill a gap that another leaves.
                if item is agenda[-1] and hover is item.hovers[-1]:
                    self._hover(hover._replace(end_s=min(hover.end_s + _MINUTE_S, self._run_s)))
                else:
                    self._hover(hover)
        self._land()
        return self._flown

    def _can_rest_before(self, hover: PlannedHover) -> bool:
        landing_s = self._homeward[-1].end_s if self._homeward else self._now_s
        return landing_s + self._travel_s(self._pad_m, hover) <= hover.start_s + _MINUTE_S / 2

    def _travel_s(self, start_m: Point, hover: PlannedHover) -> float:
        """For a flight that is to end as the hover begins, if the air were empty."""
        model, travel_s = self._operation.model, 0.0
        for _ in range(2):
            with suppress(NoFlightError):
                at_s = max(self._now_s, hover.start_s - travel_s)
                legs = model.outbound(start_m, self._pad_m, hover.emitter.position_m, at_s)
                travel_s = legs[-1].end_s - at_s if legs else 0.0
        return travel_s

    def _hover(self, hover: PlannedHover) -> None:
        """A UAV that cannot move to its next point tries to stay where it is."""
        point_m, power_w, _ = hover.emitter
        if self._homeward:
            sortie = self._sortie(point_m, self._now_s, hover.end_s, power_w)
            sortie = sortie or self._sortie(self._place_m, self._now_s, hover.end_s, power_w)
        else:
            at_s = max(self._now_s, hover.start_s - self._travel_s(self._pad_m, hover))
            sortie = self._sortie(point_m, at_s, hover.end_s, power_w)
        if sortie is None:
            return
        legs, last = [*sortie.outbound, *sortie.service], sortie.service[-1]
        self._flown.legs.extend(leg for leg in legs if leg.phase != "ground")
        self._level_j -= energy_j(legs) + power_w * (last.end_s - sortie.arrives_s)
        self._place_m, self._now_s, self._homeward = last.end_m, last.end_s, sortie.homeward
        emitter = hover.emitter._replace(position_m=last.end_m)
        self._flown.hovers.append(
            hover._replace(start_s=sortie.arrives_s, end_s=last.end_s, emitter=emitter)
        )

    def _sortie(self, point_m: Point, at_s: float, end_s: float, power_w: float) -> Sortie | None:
        """It ends sooner if the battery, the wind or other UAVs call for that."""
        for attempt in range(_TRIES):
            if end_s < at_s + _SHORTEST_S:
                break
            try:
                sortie = self._planner.sortie(self._place_m, point_m, at_s, inf, end_s - at_s)
            except NoFlightError:
                end_s -= 15.0 * 2**attempt
                continue
            if (on_air_s := end_s - sortie.arrives_s) < _SHORTEST_S:
                break
            needed_j = energy_j(sortie.legs) + power_w * on_air_s + self._operation.reserve_j
            if needed_j <= self._level_j:
                return sortie
            end_s -= (needed_j - self._level_j) / (
                sortie.service[-1].draw_w + power_w
            ) + 0.1 * 4**attempt
        return None

    def _land(self) -> None:
        if self._homeward:
            self._flown.legs.extend(self._homeward)
            self._level_j -= energy_j(self._homeward)
            self._place_m, self._now_s, self._homeward = self._pad_m, self._homeward[-1].end_s, []

    def _charge(self, step: ItineraryStep) -> None:
        start_s, charger_w = max(self._now_s, step.start_s), self._battery.charging_w(0.0)
        end_s = min(step.end_s, start_s + self._battery.time_to_fill_s(self._level_j, charger_w))
        if start_s >= end_s:
            return
        level_j = self._level_j + charger_w * (end_s - start_s)
        self._now_s, self._level_j = end_s, min(level_j, self._battery.capacity_j)
        if (turns := self._flown.turnarounds) and turns[-1][::2] == ("charge", start_s):
            start_s = turns.pop().start_s
        turns.append(PlannedTurnaround("charge", start_s, end_s, self._level_j))

    def _swap(self, step: ItineraryStep) -> None:
        if (start_s := max(self._now_s, step.start_s, self._spares_s[0])) == inf:
            return
        fill_s = self._battery.time_to_fill_s(self._level_j, self._battery.charging_w(0.0))
        self._now_s, self._level_j = start_s + self._swap_s, self._battery.capacity_j
        self._flown.turnarounds.append(
            PlannedTurnaround("swap", start_s, self._now_s, self._level_j)
        )
        self._refilled_s = self._full_s(max(self._now_s, self._refilled_s), fill_s)
        self._spares_s = [*self._spares_s[1:], self._refilled_s]

    def _full_s(self, from_s: float, fill_s: float) -> float:
        """When a spare is full, if it is charged only in the minutes that are booked for spares."""
        for minute in self._refills:
            start_s, end_s = max(from_s, minute * _MINUTE_S), (minute + 1) * _MINUTE_S
            if start_s + fill_s <= end_s + _SLACK_S:
                return start_s + fill_s
            fill_s -= max(0.0, end_s - start_s)
        return inf
