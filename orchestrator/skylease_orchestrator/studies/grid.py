"""From `--grid` options to the checked scenario of each cell."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from skylease_orchestrator.data.text import printable
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import load_scenario, parse_value
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.world import World

MAX_CELLS = 10_000

Grid = Mapping[str, Sequence[object]]

# Building a world may read a large table, so cells that differ only in these share one check.
_NO_PART_IN_THE_LAYOUT = {"mechanism", "predictor", "fleet", "contract", "radio", "timeouts"}


@dataclass(frozen=True)
class Cell:
    values: dict[str, object]
    """This cell's value of each key of the grid, with lists and tables as JSON."""
    scenario: Scenario

    def __str__(self) -> str:
        return printable(" ".join(f"{key}={value}" for key, value in self.values.items()), 300)


def parse_grid(options: Iterable[str]) -> Grid:
    """The meaning of each `--grid KEY=V1,V2`. A value is what `--set` would take."""
    grid: dict[str, list[object]] = {}
    for option in options:
        key, _, text = option.partition("=")
        key, origin, pieces = _spelling(key), f"--grid {printable(option)}", _split(text)
        if not key or not all(piece.strip() for piece in pieces):
            raise InputError(f"{origin}: expected KEY=V1,V2 with no spaces and no empty value")
        if key == "seed":
            raise InputError(f"{origin}: --replications varies the seed, and --seed starts them")
        if key in grid:
            raise InputError(f"{origin}: {key} is given twice; list all its values at once")
        grid[key] = values = [parse_value(piece) for piece in pieces]
        if any(value in values[:index] for index, value in enumerate(values)):
            raise InputError(f"{origin}: a value is given twice")
    return grid


def cells_of(source: str, grid: Grid, changes: Mapping[str, object]) -> list[Cell]:
    """Every combination of the grid's values, each checked as far as it can be without a run."""
    if both := sorted(grid.keys() & map(_spelling, changes)):
        raise InputError(f"{printable(both[0])} is in both --set and --grid")
    if (count := math.prod(map(len, grid.values()))) > MAX_CELLS:
        raise InputError(f"--grid: {count:,} combinations, and the limit is {MAX_CELLS:,}")
    cells, layouts = [], set()
    for combination in product(*grid.values()):
        values = dict(zip(grid, combination, strict=True))
        try:
            scenario = load_scenario(source, {**changes, **values})
            if (layout := scenario.model_dump_json(exclude=_NO_PART_IN_THE_LAYOUT)) not in layouts:
                layouts.add(layout)
                World(scenario)
        except InputError as error:
            raise InputError(_explained(str(error), source, values, changes)) from None
        cells.append(Cell({key: _flat(value) for key, value in values.items()}, scenario))
    return cells


def _spelling(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _split(text: str) -> list[str]:
    """Cut at the commas that are outside brackets and quotes."""
    pieces, depth = [""], 0
    for token in re.findall(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += token
    return pieces


def _flat(value: object) -> object:
    return value if isinstance(value, str | int | float) else json.dumps(value, default=str)


def _explained(
    problem: str, source: str, values: Mapping[str, object], changes: Mapping[str, object]
) -> str:
    """The problem, put down to the right option, and with a hint for the usual slips."""
    for key, value in values.items():
        problem = problem.replace(f"--set {key}:", printable(f"--grid {key}={_flat(value)}:"))
    for key, value in changes.items():
        if isinstance(value, str) and len(_split(value)) > 1:
            setting = printable(f"{key}={value}")
            return f"{problem}\n--set takes one value. To compare several: --grid {setting}"
    if "=" in source and "no such file" in problem:
        return f"{problem}\nEach key needs an option of its own: --grid {printable(source)}"
    return problem
