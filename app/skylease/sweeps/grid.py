"""From a grid of settings to the checked scenario of each cell."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from skylease_data.text import printable
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.keys import spelling, tidy
from skylease_orchestrator.scenario.kinds import kinds_for
from skylease_orchestrator.scenario.load import Source, load_scenario, options_changed, parse_value
from skylease_orchestrator.scenario.plugins import name_of
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.world import World

MAX_CELLS = 10_000
MAX_RANGE = 1000

Grid = Mapping[str, Sequence[object]]

# Building a world may read a large table, so cells that differ only in these share one check.
_NO_PART_IN_THE_LAYOUT = {
    *("mechanism", "mechanism_options", "predictor", "predictor_options"),
    *("fleet", "contract", "radio", "timeouts"),
}


class OptionNames(NamedTuple):
    """What messages call the changes and the grid."""

    changes: str
    grid: str
    both: str


FLAGS = OptionNames("--set", "--grid", "--set and --grid")
ARGUMENTS = OptionNames("changes:", "grid:", "changes and grid")


@dataclass(frozen=True)
class GridCell:
    values: dict[str, object]
    """Its value of each key of the grid, with lists and tables as JSON and classes by name."""
    scenario: Scenario

    def __str__(self) -> str:
        return printable(" ".join(f"{key}={value}" for key, value in self.values.items()), 300)


def parse_grid(options: Iterable[str], flag: str = FLAGS.grid) -> Grid:
    """The meaning of each `--grid KEY=V1,V2`. A value is what `--set` would take, or `4..30`."""
    grid: dict[str, list[object]] = {}
    for option in options:
        key, _, text = option.partition("=")
        key, origin, pieces = spelling(key), f"{flag} {printable(option)}", _split(text)
        if not key or not all(piece.strip() for piece in pieces):
            raise InputError(f"{origin}: expected KEY=V1,V2 with no spaces and no empty value")
        _add_axis(grid, key, [v for piece in pieces for v in _values(piece, origin)], origin)
    return grid


def _values(text: str, origin: str) -> Sequence[object]:
    if not (ends := re.fullmatch(r"\s*(-?\d[\d.]{0,17}?)\.\.(-?\d[\d.]{0,17})\s*", text)):
        return [parse_value(text)]
    if "." in ends[1] + ends[2] or not 0 <= int(ends[2]) - int(ends[1]) < MAX_RANGE:
        raise InputError(
            f"{origin}: a range such as 4..30 has up to {MAX_RANGE:,} whole numbers, and begins "
            "with the lowest. List any other values with commas."
        )
    return range(int(ends[1]), int(ends[2]) + 1)


def checked_grid(given: Mapping[str, Iterable[object]], name: str = "grid") -> Grid:
    """A grid from Python, whose values may come as any sequence."""
    if not isinstance(given, Mapping):
        raise InputError(f"{name} is a dict, such as {{'fleet.uavs': [6, 14]}}, not {given!r:.60}")
    grid: dict[str, list[object]] = {}
    for key, values in given.items():
        origin = f"{name}: {printable(str(key))}"
        listed = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        if not (plain := [tidy(each, origin, respell=False) for each in values] if listed else []):
            raise InputError(f"{origin}: expected a list of values, not {values!r:.60}")
        _add_axis(grid, spelling(str(key)), plain, origin)
    return grid


def _add_axis(grid: dict[str, list[object]], key: str, values: list[object], origin: str) -> None:
    if key == "seed":
        raise InputError(f"{origin}: --replications varies the seed, and --seed starts them")
    if key in grid:
        raise InputError(f"{origin}: {key} is given twice; list all its values at once")
    if len(values) > MAX_CELLS:
        raise InputError(f"{origin}: it has {len(values):,} values, and the limit is {MAX_CELLS:,}")
    if any(value in values[:index] for index, value in enumerate(values)):
        raise InputError(f"{origin}: a value is given twice")
    grid[key] = values


def cells_of(
    source: Source,
    grid: Grid,
    changes: Mapping[str, object],
    names: OptionNames = FLAGS,
    is_part: bool = False,
) -> list[GridCell]:
    """Every combination of the grid's values, each checked as far as it can be without a run.

    If the grid `is_part` of a larger one, an option that no cell takes may be for another cell.
    """
    if both := sorted(grid.keys() & map(spelling, changes)):
        raise InputError(f"{printable(both[0])} is in both {names.both}")
    if (count := math.prod(map(len, grid.values()))) > MAX_CELLS:
        raise InputError(f"the grid has {count:,} combinations, and the limit is {MAX_CELLS:,}")
    cells, given, layouts = [], [], set()
    labels = product(*map(_labels, grid.values()))
    for combination, label in zip(product(*grid.values()), labels, strict=True):
        values = dict(zip(grid, combination, strict=True))
        try:
            scenario = load_scenario(
                source, {**changes, **values}, given_as=names.changes, compared=grid
            )
            layout = scenario.model_dump_json(exclude=_NO_PART_IN_THE_LAYOUT)
            if (layout, scenario.radio.buildings) not in layouts:
                layouts.add((layout, scenario.radio.buildings))
                World(scenario)
        except InputError as error:
            raise InputError(_explained(str(error), source, values, changes, names)) from None
        cells.append(GridCell(dict(zip(grid, label, strict=True)), scenario))
        given.append({**changes, **values})
    if not is_part:
        _refuse_unused_options(cells, given)
    return cells


def _refuse_unused_options(cells: list[GridCell], given: Sequence[Mapping[str, object]]) -> None:
    for kind in kinds_for(min((cell.scenario.operators for cell in cells), key=len, default=())):
        wanted = {name for changes in given for name in options_changed(kind, changes)}
        used = {name for cell in cells for name in kind.options_in(cell.scenario)}
        if unused := sorted(wanted - used):
            classes = ", ".join(dict.fromkeys(kind.name_in(cell.scenario) for cell in cells))
            cause = f"none of {classes} takes the option {unused[0]}"
            raise InputError(f"{kind.options_key}: {printable(cause, 500)}")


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


def _labels(values: Sequence[object]) -> list[object]:
    """Classes that one function made share a name, so each after the first gets a number."""
    labels, seen = [], Counter[object]()
    for label in map(_flat, values):
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return labels


def _flat(value: object) -> object:
    if isinstance(value, type):
        return name_of(value)
    return value if isinstance(value, str | int | float) else json.dumps(value, default=str)


def _explained(
    problem: str,
    source: Source,
    values: Mapping[str, object],
    changes: Mapping[str, object],
    names: OptionNames,
) -> str:
    """The problem, put down to the right option, and with a hint for the usual slips."""
    for key, value in values.items():
        in_grid = printable(f"{names.grid} {key}={_flat(value)}:")
        problem = problem.replace(f"{names.changes} {key}:", in_grid)
    if names.changes != FLAGS.changes:
        return problem
    for key, value in values.items():
        if ends := re.fullmatch(r"(\d+)[-–:](\d+)", str(value)):
            return f"{problem}\nA range has two dots: {printable(key)}={ends[1]}..{ends[2]}"
    for key, value in changes.items():
        if isinstance(value, str) and len(_split(value)) > 1:
            setting = printable(f"{key}={value}")
            return f"{problem}\n--set takes one value. To compare several: {names.grid} {setting}"
    if isinstance(source, str) and "=" in source and "no such file" in problem:
        return f"{problem}\nEach key needs an option of its own: {names.grid} {printable(source)}"
    return problem
