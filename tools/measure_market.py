"""Prints the tables of docs/results/market.md."""

import argparse
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from statistics import fmean

from measure_common import (
    RELIEF,
    SEEDS,
    WORST,
    Changes,
    Measure,
    Row,
    Runs,
    number,
    print_table,
    simulated,
)

EXAMPLES = Path(__file__).parents[1] / "examples"
UAVS = 12
OPERATORS = 1, 2, 3, UAVS
MECHANISMS: dict[str, Changes] = {
    "`general-menu`": {"mechanism": "general-menu"},
    "`second-score`": {"mechanism": "second-score"},
    "`batch`, apart": {"mechanism": "batch", "mechanism_options": {"by_operator": False}},
    "`batch`": {"mechanism": "batch"},
}
FAIRNESS = Measure("fairness", "fairness", digits=3)
MONEY = (
    Measure("net benefit", "net_benefit", digits=0),
    Measure("operators' utility", "operator_utility", digits=0),
)


def ownership(seeds: range) -> Iterator[Row]:
    """Each cell is for honest operators, and then for operators that all withhold."""
    runs = cache(partial(_runs, seeds))
    others = *MONEY, FAIRNESS
    yield "mechanism", "operators", RELIEF.title, "worst", *(each.title for each in others)
    for mechanism in MECHANISMS:
        for operators in OPERATORS:
            pair = [runs(*same_as(mechanism, operators, each)) for each in ("honest", "withhold")]
            relief, *rest = ([_mean(m, each) for each in pair] for m in (RELIEF, *others))
            worst = [number(min(RELIEF.values(each)), RELIEF.digits) for each in pair]
            yield mechanism, str(operators), *map("/".join, (relief, worst, *rest))


def one_for_two(seeds: range) -> Iterator[Row]:
    yield "mechanism", RELIEF.title, WORST, FAIRNESS.title
    for mechanism in ("second-score", "batch"):
        runs = simulated(str(EXAMPLES / "one-for-two.toml"), {"mechanism": mechanism}, seeds)
        yield f"`{mechanism}`", *RELIEF.with_worst(runs), _mean(FAIRNESS, runs)


def same_as(mechanism: str, operators: int, strategy: str) -> tuple[str, int, str]:
    """The one case that is run for all those that must give the same results.

    Only `batch` asks who owns a UAV, so elsewhere honest operators might as well have one each.
    Withholding leaves a UAV one lot and an operator one bid for it, so paying apart is the same.
    """
    is_batch = MECHANISMS[mechanism]["mechanism"] == "batch"
    if strategy == "honest":
        if mechanism != "`batch`":
            return "`batch`" if is_batch else mechanism, UAVS, strategy
    elif is_batch:
        return "`batch`", operators, strategy
    elif operators == UAVS:
        return mechanism, UAVS, "honest"
    return mechanism, operators, strategy


def changes_for(mechanism: str, operators: int, strategy: str) -> Changes:
    """With no craft or depot of its operator's, a UAV's own depend on its number alone."""
    owners = [
        {"name": f"operator {n + 1}", "uavs": UAVS // operators, "strategy": strategy}
        for n in range(operators)
    ]
    return MECHANISMS[mechanism] | {"operators": owners}


def _runs(seeds: range, mechanism: str, operators: int, strategy: str) -> Runs:
    changes = changes_for(mechanism, operators, strategy)
    return simulated(str(EXAMPLES / "rivals.toml"), changes, seeds)


def _mean(measure: Measure, runs: Runs) -> str:
    """Over the runs that have a value: one that relieves nobody has no fairness."""
    known = [run for run in runs if run[measure.key] is not None]
    return number(fmean(measure.values(known)), measure.digits) if known else "n/a"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=len(SEEDS), help="how many, from seed 0")
    if (count := parser.parse_args().seeds) < 2:
        parser.error("--seeds: give at least 2")
    print_table(ownership(range(count)))
    print()
    print_table(one_for_two(range(count)))
