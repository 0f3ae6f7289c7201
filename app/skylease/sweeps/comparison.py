"""A sweep's finished runs, as means and as paired differences from a baseline."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property
from itertools import compress, product

from skylease.results.intervals import Interval, mean_interval, paired_difference
from skylease.results.method import YARDSTICK, YARDSTICK_NOTE
from skylease.results.metrics import BOUND_METRICS, METRICS, bound_notes, headlines
from skylease.results.notes import routine_notes
from skylease.results.user_rates import UserRates
from skylease.sweeps.grid import Grid, parse_grid
from skylease.sweeps.sweep import USERS
from skylease.sweeps.tables import Finished, metrics_of
from skylease_data.text import printable
from skylease_orchestrator.analysis.summary import Summary
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.units import count

Combination = tuple[object, ...]
"""A value for each key of the grid."""


class Comparison:
    """Each combination is compared with the one that has the baseline's values in place of its own.

    By default the baseline is the first value of the first key that has several.
    """

    def __init__(
        self, grid: Grid, finished: Finished, baseline: Mapping[str, object] | None = None
    ) -> None:
        self.grid = grid
        self.varied = [key for key, values in grid.items() if len(values) > 1]
        self.baseline = dict(baseline or {key: grid[key][0] for key in self.varied[:1]})
        self.combinations: list[Combination] = list(product(*grid.values()))
        self.replications = sorted({replication for replication, _ in finished})
        self.has_yardstick = any(each.get("policy") == YARDSTICK for each in finished.values())
        told = dict(self._notes_of(finished))
        self.notes: list[str] = [*told, *[YARDSTICK_NOTE] * self.has_yardstick]
        self.routine_notes = [note for note, is_routine in told.items() if is_routine]
        """Those of `notes` that only say how files were read."""
        self.notes += bound_notes(finished.values())
        self._finished = finished
        self.replications_with_users = len({r for (r, _), run in finished.items() if USERS in run})
        self._earlier = sum("net_benefit" not in summary for summary in finished.values())
        if self._earlier:
            self.notes.append(
                f"An earlier release made {self._earlier:,} of the {count(len(finished), 'run')}. "
                "Net benefit and users' rates leave those out, since it did not measure them."
            )
        if 0 < (lacking := sum("fairness" not in run for run in finished.values())) < len(finished):
            self.notes.append(
                f"Fairness and operators' utility leave out {count(lacking, 'run')} of an earlier "
                "release, which did not measure them."
            )
        self._runs = {
            (replication, self.combinations[cell]): metrics_of(summary)
            for (replication, cell), summary in finished.items()
        }

    @cached_property
    def metrics(self) -> list[str]:
        """The names of all that the runs measured, the main ones first."""
        found = dict.fromkeys(name for run in self._runs.values() for name in run)
        return [name for name in METRICS | found if name in found]

    @property
    def headlines(self) -> list[str]:
        """With an earlier release's runs, its measure of money, which all the runs have."""
        stand_ins = {"net_benefit": "station_profit"} if self._earlier else {}
        names = (stand_ins.get(name, name) for name in headlines(self._finished.values()))
        return [name for name in names if name in self.metrics]

    @cached_property
    def user_rates(self) -> dict[Combination, UserRates]:
        """The mean of each combination that has runs with users' rates."""
        runs = defaultdict(list)
        for (_, cell), summary in sorted(self._finished.items()):
            with suppress(KeyError, ValueError):  # An earlier release's, or a later one's.
                rates = UserRates.model_validate_json(summary[USERS])
                runs[cell].append(rates)
        return {self.combinations[cell]: UserRates.mean(runs[cell]) for cell in sorted(runs)}

    def titled_runs(self) -> list[tuple[str, list[Summary]]]:
        """Each combination's summaries, under its values of the keys that vary."""
        runs: dict[Combination, list[Summary]] = {each: [] for each in self.combinations}
        for (_, cell), summary in sorted(self._finished.items()):
            runs[self.combinations[cell]].append(summary)
        varies = [key in self.varied for key in self.grid]
        return [(", ".join(map(spelled, compress(each, varies))), runs[each]) for each in runs]

    @property
    def baseline_label(self) -> str:
        return label(self.baseline)

    @cached_property
    def compared(self) -> list[Combination]:
        """The combinations that are not their own baseline."""
        return [each for each in self.combinations if self._base(each) != each]

    def mean(self, combination: Combination, metric: str) -> Interval:
        return mean_interval(self._samples(combination, metric))

    def difference(self, combination: Combination, metric: str) -> Interval:
        """The combination less its baseline, over the replications in which both have a value."""
        pair = combination, self._base(combination)
        return paired_difference(*(self._samples(each, metric) for each in pair))

    def check(self, metrics: Iterable[str]) -> None:
        for name in metrics:
            if name not in self.metrics:
                near = get_close_matches(name, self.metrics, n=1)
                hint = f"did you mean {near[0]}?" if near else "results.csv lists them"
                hint = "it needs --bound" if name in BOUND_METRICS else hint
                raise InputError(f"--metric {printable(name)}: no such metric; {hint}")

    def _notes_of(self, finished: Finished) -> Iterator[tuple[str, bool]]:
        """One of each kind, with a combination that gave it, and whether it is routine.

        Notes are of one kind if their first two sentences, the fact and its main cause, differ
        only in figures.
        """
        kinds: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
        routine = {note for summary in finished.values() for note in routine_notes(summary)}
        for (_, cell), summary in sorted(finished.items()):
            for note in summary.get("notes", ()):
                opening = ". ".join(note.split(". ")[:2]).rstrip(".")
                kinds[re.sub(r"\d[\d,.]*( [kMG])?", "", opening)][note].add(cell)
        for (note, cells), *others in map(dict.items, kinds.values()):
            values = dict(zip(self.grid, self.combinations[min(cells)], strict=True))
            source = f"With {label({key: values[key] for key in self.varied})}: "
            more = f" {count(len(others), 'note')} like it gave other figures."
            text = source * (len(cells) < len(self.combinations)) + note + more * bool(others)
            yield text, note in routine

    def _base(self, combination: Combination) -> Combination:
        values = zip(self.grid, combination, strict=True)
        return tuple(self.baseline.get(key, value) for key, value in values)

    def _samples(self, combination: Combination, metric: str) -> list[float]:
        runs = (self._runs.get((each, combination), {}) for each in self.replications)
        return [float("nan") if run.get(metric) is None else run[metric] for run in runs]


def label(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key}={spelled(value)}" for key, value in values.items())


def spelled(value: object) -> str:
    """A value of the grid, as it would be typed: a rate is 200e6."""
    if isinstance(value, float) and 1e6 <= value < 1e15 and value % 1000 == 0:
        power = 9 if value >= 1e9 else 6
        return f"{value / 10**power:.15g}e{power}"
    return str(value).lower() if isinstance(value, bool) else printable(str(value), 80)


def parse_baseline(options: Iterable[str], grid: Grid) -> dict[str, object]:
    """The meaning of each `--baseline KEY=VALUE`, which must be in the grid."""
    try:
        chosen = parse_grid(options)
    except InputError:
        raise InputError("--baseline: expected KEY=VALUE, once for each key") from None
    baseline = {}
    for key, (value, *others) in chosen.items():
        origin = f"--baseline {printable(key)}"
        if key not in grid:
            raise InputError(f"{origin}: the grid's keys are {', '.join(grid) or 'none'}")
        # A sweep keeps lists and tables as JSON.
        found = [each for each in grid[key] if each in (value, json.dumps(value, default=str))]
        if others or not found:
            raise InputError(f"{origin}: give one of {', '.join(map(spelled, grid[key]))}")
        baseline[key] = found[0]
    return baseline
