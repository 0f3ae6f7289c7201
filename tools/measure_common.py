"""What the measure_*.py scripts share: the seeds, the runs and the form of a table."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from inspect import signature
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

import skylease
from skylease.results.intervals import Interval, mean_interval, paired_difference, paired_ratio

Changes = dict[str, Any]
Row = Sequence[str]
Runs = Sequence[Mapping[str, Any]]
"""The summary of each seed's run, in the order of `SEEDS`."""

SEEDS = range(30)
"""As `skylease simulate --seed N` takes them, so that a reader can look at any one run."""
WORST = "worst (seed)"


class Measure(NamedTuple):
    """One number of a summary, as a table shows it."""

    title: str
    key: str
    scale: float = 1.0
    digits: int = 1
    worse: Callable[..., int] = min

    def values(self, runs: Runs) -> list[float]:
        return [run[self.key] * self.scale for run in runs]

    def mean(self, runs: Runs) -> str:
        return shown(mean_interval(self.values(runs)), self.digits)

    def worst(self, runs: Runs) -> str:
        values = self.values(runs)
        seed = self.worse(range(len(values)), key=values.__getitem__)
        return f"{number(values[seed], self.digits)} ({seed})"

    def with_worst(self, runs: Runs) -> Row:
        return self.mean(runs), self.worst(runs)

    def difference(self, first: Runs, second: Runs) -> str:
        return shown(paired_difference(self.values(first), self.values(second)), self.digits, "+")

    def ratio(self, first: Runs, second: Runs) -> str:
        return "×" + shown(paired_ratio(self.values(first), self.values(second)), 2)


RELIEF = Measure("relief, %", "relief", 100)
ENERGY = Measure("J/Gb relieved", "energy_j_per_relieved_bit", 1e9, 0, max)
NET_BENEFIT = Measure("net benefit, thousands", "net_benefit", 1e-3, 0)
PROFIT = Measure("stations' profit, thousands", "station_profit", 1e-3, 0)
LINK = Measure("Mb/s a UAV", "link_bps", 1e-6, 0)


def summary(scenario: str, changes: Changes, seed: int) -> Mapping[str, Any]:
    with skylease.simulate(scenario, seed=seed, changes=changes | {"journal": False}) as run:
        return run.summary


def simulated(scenario: str, changes: Changes, seeds: range = SEEDS) -> Runs:
    return [summary(scenario, changes, seed) for seed in seeds]


def number(value: float, digits: int, sign: str = "-") -> str:
    return f"{value:{sign}z,.{digits}f}".replace("-", "−")


def shown(interval: Interval, digits: int, sign: str = "-") -> str:
    margin = interval.high - interval.mean
    return f"{number(interval.mean, digits, sign)} ±{number(margin, digits)}"


def main(usage: str | None, *studies: Callable[..., Iterator[Row]]) -> None:
    """Print the study that the command line names."""
    name, *arguments = sys.argv[1:] or [""]
    try:
        study = {each.__name__: each for each in studies}[name]
        signature(study).bind(*arguments)
    except (KeyError, TypeError):
        sys.exit(usage)
    print_table(study(*arguments))


def print_table(rows: Iterator[Row]) -> None:
    """As Markdown, and each row as soon as it is measured. The first is the header."""
    try:
        with threadpool_limits(limits=1):
            for index, row in enumerate(rows):
                print(f"| {' | '.join(row)} |", flush=True)
                if index == 0:
                    print("|---" * len(row) + "|")
    except (skylease.InputError, skylease.RunError) as error:
        sys.exit(str(error))
