"""One UAV's best itinerary: a longest path over places and minutes, limited by its battery.

It is a label-setting search. Each label is one way to be at a place when a minute begins, with its
battery and its value. Labels that another beats in both are dropped.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Literal, NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats, Ints

HOME = -1
"""A UAV's pad, or without depots the place where it starts. Other places are areas' indices."""

_MINUTE_S = 60.0
_LABELS_KEPT = 128
# A second on station, in flight or on a charger costs this share of what a second on air can carry.
# Of plans that relieve as much, the plainest so wins.
_STATION_COST, _FLIGHT_COST, _CHARGER_COST = 1e-3, 0.03, 1e-5
_ENERGY, _VALUE, _SPARES_FULL, _STEP, _PARENT, _COST = range(6)


class ItineraryStep(NamedTuple):
    """For `serve`, the time on station. The flights there and home lie between steps."""

    kind: Literal["serve", "wait", "charge", "swap"]
    place: int
    start_s: float
    end_s: float


class Itinerary(NamedTuple):
    steps: tuple[ItineraryStep, ...] = ()
    refills: tuple[int, ...] = ()
    """The minutes in which one of its spare batteries is on a charger."""
    cost_bits: float = 0.0
    """What its flights and its time on station count against it."""


@dataclass(frozen=True, eq=False)
class UavAbilities:
    """With no `depot`, it waits for nothing, and a `charge` anywhere fills it in `recharge_s`."""

    start_j: float
    battery_j: float
    recharge_s: float
    rates_bps: Floats
    """What it carries in each area."""
    serving_w: Floats
    """(areas, minutes): its draw on air, which is infinite where it may not hover."""
    flight: Callable[[int, int, int], tuple[float, float] | None]
    """The seconds and joules from one place to another as a minute begins, if there is a way."""
    depot: int | None = None
    reserve_j: float = 0.0
    spares: int = 0
    """The spare batteries that are set aside for it."""
    swap_s: float = 0.0


class _Arc(NamedTuple):
    step: ItineraryStep
    minute: int
    """That which begins as it ends."""
    labels: Floats


class ItinerarySearch:
    """`gain` values some bits carried in an area and a minute. `chargers` are those left free."""

    def __init__(
        self,
        uav: UavAbilities,
        edges_s: Floats,
        areas: Sequence[int],
        gain: Callable[[int, int, float], float],
        chargers: Ints,
    ) -> None:
        self._uav, self._areas, self._gain, self._chargers = uav, areas, gain, chargers
        self._edges_s, self._minutes = edges_s.tolist(), len(edges_s) - 1
        self._charger_w = uav.battery_j / uav.recharge_s
        emptiest_j = min(uav.reserve_j, uav.start_j)
        self._refill = ceil((uav.battery_j - emptiest_j) / self._charger_w / _MINUTE_S)
        # Spares are refilled in turn, on a clock that runs only while a charger is free.
        self._clock = [0, *np.cumsum(chargers > 0).tolist()]
        self._steps: list[tuple[ItineraryStep, Floats]] = []
        """Each step that was tried, with the labels from which it set out."""

    def best(self) -> Itinerary:
        ends = self._ends(None)
        assert ends is not None
        return self._traced(ends[ends[:, _VALUE].argmax()])

    def every(self, most: int) -> list[Itinerary] | None:
        """None if there are more than this many."""
        ends = self._ends(most)
        return None if ends is None else [self._traced(label) for label in ends]

    def _ends(self, most: int | None) -> Floats | None:
        """The labels at the run's end. With `most`, none is dropped."""
        waiting: list[dict[int, list[Floats]]] = [defaultdict(list) for _ in self._edges_s]
        waiting[0][HOME].append(np.array([[self._uav.start_j, 0.0, 0.0, -1.0, 0.0, 0.0]]))
        ends = []
        for minute, here in enumerate(waiting):
            for place, arrivals in here.items():
                labels = np.concatenate(arrivals)
                if most is None:
                    labels = self._undominated(labels, minute)
                elif len(labels) > most:
                    return None
                if minute == self._minutes:
                    ends.append(self._able_to_land(labels, place))
                    continue
                onward = labels.copy()
                onward[:, _PARENT] = np.arange(len(labels))
                for step, until, after in self._arcs(onward, place, minute):
                    if len(after):
                        after[:, _STEP] = len(self._steps)
                        self._steps.append((step, labels))
                        waiting[min(until, self._minutes)][step.place].append(after)
            here.clear()
        labels = np.concatenate(ends)
        return None if most is not None and len(labels) > most else labels

    def _undominated(self, labels: Floats, minute: int) -> Floats:
        """A spare that awaits its refill counts against the battery, at half of what it lacks."""
        stored_j = labels[:, _ENERGY]
        if self._uav.spares:
            backlog = np.maximum(labels[:, _SPARES_FULL] - self._clock[minute], 0)
            stored_j = stored_j - backlog * (_MINUTE_S * self._charger_w / 2)
        order = np.lexsort((-labels[:, _VALUE], -stored_j))
        values = np.maximum.accumulate(labels[order, _VALUE])
        order = order[np.concatenate([[True], values[1:] > values[:-1]])]
        if len(order) > _LABELS_KEPT:
            order = order[np.linspace(0, len(order) - 1, _LABELS_KEPT).astype(np.intp)]
        return np.asarray(labels[order])

    def _able_to_land(self, labels: Floats, place: int) -> Floats:
        if place == HOME or self._uav.depot is None:
            return labels
        flight = self._uav.flight(place, HOME, self._minutes)
        return self._after(labels, flight[1], 0.0, 0.0) if flight else labels[:0]

    def _arcs(self, labels: Floats, place: int, minute: int) -> Iterator[_Arc]:
        uav, (start_s, end_s) = self._uav, self._edges_s[minute : minute + 2]
        if place == HOME or uav.depot is None:
            yield _Arc(ItineraryStep("wait", place, start_s, end_s), minute + 1, labels.copy())
            yield from self._turnarounds(labels, place, minute)
        elif flight := uav.flight(place, HOME, minute):
            until = minute + max(1, ceil(flight[0] / _MINUTE_S))
            landed = self._after(labels, flight[1], 0.0, 0.0)
            yield _Arc(ItineraryStep("wait", HOME, start_s, start_s + flight[0]), until, landed)
        if place != HOME:
            yield from self._service(labels, place, start_s, None)
        for area in self._areas:
            if area != place and (flight := uav.flight(place, area, minute)):
                yield from self._service(labels, area, start_s + flight[0], flight)
                if (place == HOME or uav.depot is None) and flight[0] % _MINUTE_S:
                    on_the_minute_s = start_s + _MINUTE_S * ceil(flight[0] / _MINUTE_S)
                    yield from self._service(labels, area, on_the_minute_s, flight)

    def _service(
        self, labels: Floats, area: int, from_s: float, flight: tuple[float, float] | None
    ) -> Iterator[_Arc]:
        """To the end of the minute, after any flight. With depots, it may have to come early."""
        if from_s >= self._edges_s[-1]:
            return
        uav, minute = self._uav, int(from_s // _MINUTE_S)
        end_s, rate_bps = self._edges_s[minute + 1], float(uav.rates_bps[area])
        bits = rate_bps * (end_s - from_s)
        if (gain := self._gain(area, minute, bits)) or uav.depot is not None:
            flight_s, flight_j = flight or (0.0, 0.0)
            cost_bits = _STATION_COST * bits + _FLIGHT_COST * rate_bps * flight_s
            used_j = flight_j + uav.serving_w[area, minute] * (end_s - from_s)
            after = self._after(labels, used_j, gain, cost_bits)
            yield _Arc(ItineraryStep("serve", area, from_s, end_s), minute + 1, after)

    def _turnarounds(self, labels: Floats, place: int, minute: int) -> Iterator[_Arc]:
        uav, (start_s, end_s) = self._uav, self._edges_s[minute : minute + 2]
        low = labels[labels[:, _ENERGY] < uav.battery_j]
        low[:, _VALUE] -= _CHARGER_COST * _MINUTE_S * uav.rates_bps.max()
        if uav.depot is None:
            low[:, _ENERGY] = uav.battery_j
            step = ItineraryStep("charge", place, start_s, start_s + uav.recharge_s)
            yield _Arc(step, minute + ceil(uav.recharge_s / _MINUTE_S), low)
            return
        backlog = low[:, _SPARES_FULL] - self._clock[minute]
        charged = low[(backlog > 0) < self._chargers[minute]]
        gained_j = self._charger_w * (end_s - start_s)
        charged[:, _ENERGY] = np.minimum(charged[:, _ENERGY] + gained_j, uav.battery_j)
        yield _Arc(ItineraryStep("charge", HOME, start_s, end_s), minute + 1, charged)
        if uav.spares and (until := self._swapped(minute)) < self._minutes:
            swapped = low[backlog <= (uav.spares - 1) * self._refill]
            swapped[:, _ENERGY] = uav.battery_j
            swapped[:, _SPARES_FULL] = (
                swapped[:, _SPARES_FULL].clip(self._clock[until]) + self._refill
            )
            yield _Arc(ItineraryStep("swap", HOME, start_s, start_s + uav.swap_s), until, swapped)

    def _swapped(self, minute: int) -> int:
        return minute + max(1, ceil(self._uav.swap_s / _MINUTE_S))

    def _after(self, labels: Floats, used_j: float, gain: float, cost_bits: float) -> Floats:
        after: Floats = labels[labels[:, _ENERGY] >= used_j + self._uav.reserve_j]
        after[:, _ENERGY] -= used_j
        after[:, _VALUE] += gain - cost_bits
        after[:, _COST] += cost_bits
        return after

    def _traced(self, label: Floats) -> Itinerary:
        steps, cost_bits = list[ItineraryStep](), float(label[_COST])
        while label[_STEP] >= 0:
            step, labels = self._steps[int(label[_STEP])]
            label = labels[int(label[_PARENT])]
            # A turnaround after the last service would only keep a charger from others.
            if step.kind == "serve" or (steps and step.kind != "wait"):
                steps.append(step)
        steps.reverse()
        swaps = [int(step.start_s // _MINUTE_S) for step in steps if step.kind == "swap"]
        free, refills, first = np.flatnonzero(self._chargers > 0).tolist(), [], 0
        for minute in swaps[: max(0, len(swaps) - self._uav.spares)]:
            first = max(first, self._clock[self._swapped(minute)])
            refills += free[first : (first := first + self._refill)]
        return Itinerary(tuple(steps), tuple(refills), cost_bits)
