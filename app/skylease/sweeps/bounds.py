"""Adds `upper` and `share_of_bound` to runs' summaries, and works out each bound only once."""

import copy
from collections import defaultdict
from collections.abc import Generator, Mapping
from dataclasses import replace
from math import isclose
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from skylease.sweeps.progress import tracked
from skylease.sweeps.task import Runner, Task
from skylease_orchestrator.analysis.summary import Summary
from skylease_orchestrator.scenario.keys import table_of
from skylease_orchestrator.scenario.kinds import RADIO_MODEL, kinds_for
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.workers import Failure
from skylease_orchestrator.world.world import World

_Key = TypeVar("_Key")

_SAME_BITS = 1e-6


def without_methods(keys: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's keys, but for its policy, mechanism, predictor and strategies.

    The bound holds whatever those are.
    """
    left = copy.deepcopy(dict(keys))
    for kind in kinds_for(left.get("operators")):
        for key in (kind.key, kind.options_key) if kind is not RADIO_MODEL else ():
            table, name = table_of(left, key)
            table.pop(name, None)
    return left


def with_bounds(
    runs: Mapping[_Key, tuple[Task, Summary]], runner: Runner
) -> Generator[tuple[_Key, Summary | Failure], None, None]:
    """Each run that had no bound, with its summary now, or with why it gets none."""
    alike: dict[tuple[str, bytes], list[_Key]] = defaultdict(list)
    for key, (task, _) in runs.items():
        settings = _neutral(task.scenario).model_dump_json(exclude={"name", "journal"})
        # Two radio models that were given as classes may share a name.
        alike[settings, task.classes if task.scenario.radio.model else b""].append(key)
    wanted = []
    for keys in alike.values():
        if known := next((runs[key][1] for key in keys if "upper" in runs[key][1]), None):
            yield from ((k, _added(runs[k][1], known)) for k in keys if "upper" not in runs[k][1])
        else:
            wanted.append(keys)
    results = runner(solve_task, [runs[first][0] for first, *_ in wanted])
    try:
        for index, found in tracked(results, "Bounds", len(wanted)):
            for key in wanted[index]:
                yield key, found if isinstance(found, Failure) else _added(runs[key][1], found)
    finally:
        if isinstance(results, Generator):
            results.close()


def _neutral(scenario: Scenario) -> Scenario:
    return Scenario.model_validate(without_methods(scenario.model_dump(mode="json")))


def solve_task(task: Task) -> Summary:
    from skylease_orchestrator.bound import TIME_LIMIT_S  # It brings in SciPy's solvers.
    from skylease_orchestrator.bound.instance import BoundInstance
    from skylease_orchestrator.bound.upper import upper_of

    with threadpool_limits(1):
        instance = BoundInstance(World(replace(task, scenario=_neutral(task.scenario)).load()))
        upper = upper_of(instance, TIME_LIMIT_S)
    return {
        "upper": upper.relief,
        "upper_timed_out": not upper.is_solved,
        "excess_bits": float(instance.unaided_excess_bits.sum()),
        "uavs": len(instance.uavs),
    }


def _added(summary: Summary, found: Summary) -> Summary | Failure:
    """A bound is of one traffic and one fleet, and says nothing about a run that had others."""
    if "relief" not in summary:
        return Failure("an earlier release made the run, and did not measure its relief")
    if not isclose(summary["excess_bits"], found["excess_bits"], rel_tol=_SAME_BITS):
        return Failure("the traffic is not the run's: its data or libraries have changed")
    if summary["uavs"] > found["uavs"]:
        return Failure("more UAVs joined the run than its scenario has")
    relief, upper = summary["relief"], found["upper"]
    return summary | {
        "upper": upper,
        "share_of_bound": relief / upper if upper and upper > 0 and relief is not None else None,
        "upper_timed_out": found["upper_timed_out"],
    }
