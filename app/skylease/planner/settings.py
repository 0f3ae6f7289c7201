"""From what a user varies to the lattice of candidates, and to each one's checked scenario."""

import re
from collections.abc import Mapping, Sequence
from math import prod

import numpy as np

from skylease.planner.lattice import Axis, Candidate, Lattice, are_numbers
from skylease.sweeps.grid import Grid, GridCell, OptionNames, cells_of
from skylease_data.text import printable
from skylease_orchestrator.analysis.fleet_totals import day_costs
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import Source
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.world import World

MAX_KEYS, MAX_CANDIDATES = 12, 10**12

_COUNTS = re.compile(r"(fleet|operators\.\d+)\.uavs|depots\.\d+\.(chargers|spare_batteries)")


class PlanSettings:
    """Candidates may be too many to check beforehand, so each key is checked by itself."""

    def __init__(
        self, source: Source, vary: Grid, changes: Mapping[str, object], names: OptionNames
    ) -> None:
        if not 0 < len(vary) <= MAX_KEYS or prod(map(len, vary.values())) > MAX_CANDIDATES:
            raise InputError(
                f"{names.grid} takes 1 to {MAX_KEYS} keys, such as fleet.uavs=4..30, "
                f"with up to {MAX_CANDIDATES:,} combinations"
            )
        self._source, self.changes, self._names = source, dict(changes), names
        self._vary = {key: _in_order(values) for key, values in vary.items()}
        self._first = {key: values[:1] for key, values in self._vary.items()}
        (first,) = cells_of(source, self._first, changes, names, is_part=True)
        self.scenario = first.scenario
        """That of the first candidate."""
        self.lattice = Lattice([self._axis(key) for key in vary], _day_cost(first.scenario))
        self._cells: dict[Candidate, GridCell] = {}

    def cell(self, candidate: Candidate) -> GridCell:
        """Raises InputError if its values do not go together."""
        if candidate not in self._cells:
            self._cells[candidate] = self.changed(candidate, {})
        return self._cells[candidate]

    def changed(self, candidate: Candidate, further: Mapping[str, object]) -> GridCell:
        return self._cell_with(self.lattice.changes(candidate) | dict(further))

    def scenario_with(self, values: Mapping[str, object], seed: int) -> Scenario:
        return self._cell_with(values).scenario.model_copy(update={"seed": seed})

    def _cell_with(self, values: Mapping[str, object]) -> GridCell:
        changes = {key: value for key, value in self.changes.items() if key not in values}
        grid = {key: [value] for key, value in values.items()}
        return cells_of(self._source, grid, changes, self._names, is_part=True)[0]

    def _axis(self, key: str) -> Axis:
        """A count's cost is linear, so its ends tell it all."""
        values = self._vary[key]
        is_count = bool(_COUNTS.fullmatch(key)) and are_numbers(values)
        is_whole = is_count and all(type(value) is int for value in values)
        checked = list(dict.fromkeys([values[0], values[-1]])) if is_whole else values
        try:
            cells = self._beside(self._first, key, checked)
        except InputError:  # Perhaps a value is wrong only beside the other keys' first.
            cells = self._beside({k: each[-1:] for k, each in self._vary.items()}, key, checked)
        for cell in cells:
            self._check(cell.scenario)
        first_cost, *others = (_day_cost(cell.scenario) for cell in cells)
        costs = [0.0, *(cost - first_cost for cost in others)]
        if is_whole:
            costs = np.interp(np.array(values), np.array(checked), costs).tolist()
        # With one more UAV, operators' pads move, and kinds are dealt afresh.
        is_mixed = any(len(cell.scenario.fleet.kinds) > 1 for cell in cells)
        keeps_the_rest = key.startswith("depots") or (key == "fleet.uavs" and not is_mixed)
        return Axis(key, values, costs, is_count and keeps_the_rest)

    def _beside(self, others: Grid, key: str, values: Sequence[object]) -> list[GridCell]:
        grid = {**others, key: values}
        return cells_of(self._source, grid, self.changes, self._names, is_part=True)

    def _check(self, scenario: Scenario) -> None:
        if scenario.operators and "fleet.uavs" in self._vary:
            raise InputError(
                f"{self._names.grid} fleet.uavs: operators replace it, so vary operators.0.uavs"
            )
        prices = [price for key, price in scenario.costs if key != "currency"]
        prices += [wheels.cost_per_day for wheels in scenario.cells_on_wheels]
        if not any(prices):
            raise InputError(
                f"scenario {printable(scenario.name)}: costs: a plan needs prices, "
                "such as costs.per_uav_day = 150"
            )


def _in_order(values: Sequence[object]) -> Sequence[object]:
    return [values[i] for i in np.argsort(np.array(values))] if are_numbers(values) else values


def _day_cost(scenario: Scenario) -> float:
    world = World(scenario)
    return sum(day_costs(world.header("plan"), world.uavs, scenario.length_s).values())
