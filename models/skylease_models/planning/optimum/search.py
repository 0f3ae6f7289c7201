"""Itineraries for a whole fleet, which share the areas' excess and the depots' chargers.

Each UAV in turn takes its best itinerary given the others'. A few at a time are then planned anew,
and the change is kept unless it is worse. Where every itinerary can be listed, an integer programme
picks the best combination.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.planning.optimum.itinerary import (
    HOME,
    Itinerary,
    ItinerarySearch,
    UavAbilities,
)
from skylease_models.planning.optimum.programme import Programme

_MINUTE_S = 60.0
_HEADROOM_WORTH = 0.1
_AREAS_AT_ONCE, _UAVS_AT_ONCE = 4, 3
_MOST_LISTED = 3000
# The search is limited by its work, and not by the clock, so that a seed gives one plan. The unit
# is one UAV's search through one minute at one place.
_WORK = 50_000
_TRIES_FOR_EACH_UAV = 20
_ROUNDING, _TIE_BREAK = 1e-9, 1e-3


@dataclass(frozen=True, eq=False)
class FleetProblem:
    edges_s: Floats
    excess_bits: Floats
    """(areas, minutes)."""
    uavs: Sequence[UavAbilities]
    chargers: Sequence[int] = ()
    """At each depot."""
    headroom: float = 0.0
    """This share more than the excess is worth a little, since rates are only estimates."""

    def worth_bits(self, offered_bits: Floats) -> float:
        """That of so much capacity in each area and minute."""
        relieved = np.minimum(offered_bits, self.excess_bits).sum()
        with_headroom = np.minimum(offered_bits, (1 + self.headroom) * self.excess_bits).sum()
        return float(relieved + _HEADROOM_WORTH * (with_headroom - relieved))


class _Column(NamedTuple):
    itinerary: Itinerary
    offered_bits: Floats
    charging: Ints
    """(depots, minutes)."""


class FleetItineraries(NamedTuple):
    uavs: list[Itinerary]
    relieved_bits: float
    """If every rate were as estimated, and UAVs could turn from cell to cell at once."""


def best_itineraries(problem: FleetProblem, time_left_s: Callable[[], float]) -> FleetItineraries:
    """When no time is left, it gives the best so far."""
    fleet, rng = _Fleet(problem, time_left_s), np.random.default_rng(0)
    count, minutes = len(problem.uavs), len(problem.edges_s) - 1
    ample_bits = problem.worth_bits((1 + problem.headroom) * problem.excess_bits)
    # Early minutes count for a little more, so that the first sorties leave time to recharge.
    fleet.replan(range(count), np.linspace(1.2, 1.0, minutes))
    for _ in range(_TRIES_FOR_EACH_UAV * count):
        if fleet.work > _WORK or time_left_s() <= 0 or fleet.worth_bits >= ample_bits:
            break
        some = rng.permutation(count)[: rng.integers(1, _UAVS_AT_ONCE + 1)].tolist()
        fleet.try_anew(some, np.linspace(rng.uniform(0.7, 1.3), rng.uniform(0.7, 1.3), minutes))
    # Of equal itineraries the earliest is best, since the rest of its battery can prolong it.
    for uav in range(count):
        fleet.try_anew([uav], np.linspace(1.0001, 1.0, minutes))
    if fleet.worth_bits < ample_bits and time_left_s() > 0:
        fleet.try_every_combination()
    offered_bits = sum((column.offered_bits for column in fleet.columns), 0 * problem.excess_bits)
    relieved_bits = float(np.minimum(offered_bits, problem.excess_bits).sum())
    return FleetItineraries([column.itinerary for column in fleet.columns], relieved_bits)


class _Fleet:
    def __init__(self, problem: FleetProblem, time_left_s: Callable[[], float]) -> None:
        self._problem, self._time_left_s, self.work = problem, time_left_s, 0
        self._idle = self._column(0, Itinerary())
        self.take([self._idle] * len(problem.uavs))

    @property
    def worth_bits(self) -> float:
        return self._problem.worth_bits(self._offered_bits * (1 + _ROUNDING))

    @property
    def net_bits(self) -> float:
        return self.worth_bits - sum(column.itinerary.cost_bits for column in self.columns)

    def take(self, columns: list[_Column]) -> None:
        self.columns = columns
        self._offered_bits = sum((each.offered_bits for each in columns), self._idle.offered_bits)
        self._charging = sum((each.charging for each in columns), self._idle.charging)

    def replan(self, uavs: Iterable[int], weights: Floats) -> None:
        """Ground them all, and give each in turn its best itinerary under these weights of time."""
        for uav in uavs:
            self._put(uav, self._idle)
        for uav in uavs:
            if self._time_left_s() > 0 and (areas := self._promising(uav)):
                self.work += (1 + len(areas)) * len(weights)
                self._put(uav, self._column(uav, self._search(uav, areas, weights).best()))

    def try_anew(self, uavs: Sequence[int], weights: Floats) -> None:
        """Plan them under these weights, let the earlier ones adjust, and undo it if worse."""
        before, net_bits = list(self.columns), self.net_bits
        self.replan(uavs, weights)
        for uav in uavs[:-1]:
            self.replan([uav], np.ones(len(weights)))
        if self.net_bits < net_bits * (1 - _ROUNDING):
            self.take(before)

    def try_every_combination(self) -> None:
        problem, before, worth_bits = self._problem, self.columns, self.worth_bits
        self.take([self._idle] * len(before))
        areas, weights = range(len(problem.excess_bits)), np.ones(len(problem.edges_s) - 1)
        options: list[list[_Column]] = []
        for uav in range(len(before)):
            room = _MOST_LISTED - sum(map(len, options))
            if (every := self._search(uav, areas, weights).every(room)) is None:
                break
            options.append([self._column(uav, each) for each in dict.fromkeys(every)])
        else:
            self.take(self._best_combination(options) or before)
        if self.worth_bits <= worth_bits:
            self.take(before)

    def _best_combination(self, options: list[list[_Column]]) -> list[_Column] | None:
        problem, programme = self._problem, Programme()
        excess = problem.excess_bits / (unit_bits := problem.excess_bits.max())
        relieved = programme.variables(excess, 1.0)
        beyond = programme.variables(problem.headroom * excess, _HEADROOM_WORTH)
        costs = [np.array([column.itinerary.cost_bits for column in each]) for each in options]
        picks = [programme.variables(np.ones(len(c)), -_TIE_BREAK * c / unit_bits) for c in costs]
        for its in picks:
            programme.at_most(1.0, (1, its))
        columns = [column for each in options for column in each]
        picked = np.concatenate(picks)[:, None, None]
        offered = np.array([column.offered_bits for column in columns]) / unit_bits
        programme.at_most(0 * excess, (1, relieved), (1, beyond), (-offered, picked))
        chargers = np.array(problem.chargers)[:, None] + self._idle.charging
        programme.at_most(chargers, (np.array([column.charging for column in columns]), picked))
        if (values := programme.integer_solution(picked, self._time_left_s())) is None:
            return None
        return [
            each[values[its].argmax()] if values[its].max() > 0.5 else self._idle
            for each, its in zip(options, picks, strict=True)
        ]

    def _put(self, uav: int, column: _Column) -> None:
        old, self.columns[uav] = self.columns[uav], column
        self._offered_bits = self._offered_bits - old.offered_bits + column.offered_bits
        self._charging = self._charging - old.charging + column.charging

    def _promising(self, uav: int) -> list[int]:
        """The few areas in which it could add most, after a flight that sets off at once."""
        problem, abilities = self._problem, self._problem.uavs[uav]
        wanted_bits = (1 + problem.headroom) * problem.excess_bits - self._offered_bits
        areas = np.flatnonzero((wanted_bits > 1).any(axis=1) & (abilities.rates_bps > 0)).tolist()
        if len(areas) <= _AREAS_AT_ONCE:
            return areas

        def promise_bits(area: int) -> float:
            flight = abilities.flight(HOME, area, 0)
            open_s = np.diff(problem.edges_s.clip(flight[0] if flight else 0.0))
            most_bits = abilities.rates_bps[area] * open_s * (abilities.serving_w[area] < np.inf)
            left_bits = problem.excess_bits[area] - self._offered_bits[area]
            gains = left_bits.clip(0, most_bits) + _HEADROOM_WORTH * wanted_bits[area].clip(
                0, most_bits
            )
            return float(gains.sum()) * (1.0 if flight else _HEADROOM_WORTH)

        return sorted(areas, key=promise_bits)[-_AREAS_AT_ONCE:]

    def _search(self, uav: int, areas: Sequence[int], weights: Floats) -> ItinerarySearch:
        problem, abilities = self._problem, self._problem.uavs[uav]
        left_bits = (problem.excess_bits - self._offered_bits).clip(0)
        wanted_bits = ((1 + problem.headroom) * problem.excess_bits - self._offered_bits).clip(0)

        def gain(area: int, minute: int, bits: float) -> float:
            relieved = min(bits, left_bits.item(area, minute))
            beyond = min(bits, wanted_bits.item(area, minute)) - relieved
            return weights.item(minute) * (relieved + _HEADROOM_WORTH * beyond)

        free = np.zeros(len(weights), dtype=np.intp)
        if (depot := abilities.depot) is not None:
            free = problem.chargers[depot] - self._charging[depot]
        return ItinerarySearch(abilities, problem.edges_s, areas, gain, free)

    def _column(self, uav: int, itinerary: Itinerary) -> _Column:
        problem = self._problem
        offered_bits = np.zeros(problem.excess_bits.shape)
        charging = np.zeros((len(problem.chargers), len(problem.edges_s) - 1), dtype=np.intp)
        for kind, place, start_s, end_s in itinerary.steps:
            abilities, minute = problem.uavs[uav], int(start_s // _MINUTE_S)
            if kind == "serve":
                offered_bits[place, minute] += abilities.rates_bps[place] * (end_s - start_s)
            elif kind == "charge" and abilities.depot is not None:
                charging[abilities.depot, minute] += 1
        for minute in itinerary.refills:
            charging[problem.uavs[uav].depot, minute] += 1
        return _Column(itinerary, offered_bits, charging)
