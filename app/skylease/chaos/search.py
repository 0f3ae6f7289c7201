"""Tries seeds, on as many cores as asked, and keeps what fails."""

import json
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from traceback import extract_tb
from typing import Any, NamedTuple

from skylease.chaos.fault_injector import FaultInjector, FiniteEventQueue, Plans
from skylease.chaos.random_scenario import FAULTS_END_S, draw
from skylease.chaos.recovery import recovery_failures
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.trace import queries
from skylease_orchestrator.trace.folders import check_unused
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.workers import Failure, in_processes
from skylease_orchestrator.world.world import World

_SEEDS_IN_A_BATCH = 20
# A search may have a billion seeds, which cannot all be queued at once.
_BATCHES_QUEUED = 5000
_MOST_PLANS = 2000
_plans: Plans = {}


class ChaosTrial(NamedTuple):
    seed: int
    scenario: Scenario
    """With the faults that were triggered, so that `simulate` repeats the run."""
    problems: list[str]
    contracts: int = 0
    faults: int = 0


def try_seed(seed: int) -> ChaosTrial:
    if len(_plans) > _MOST_PLANS:
        _plans.clear()
    scenario, triggers = draw(seed)
    world = World(scenario)
    try:
        trace = FaultInjector(world, triggers, _plans).run()
    except Exception as error:  # An agent that raises has failed, as one that breaks a rule has.
        frame = extract_tb(error.__traceback__)[-1]
        where = f"{Path(frame.filename).name}:{frame.lineno}"
        return ChaosTrial(seed, world.scenario, [f"error: {error!r} at {where}"])
    with trace:
        return _judge(seed, world.scenario, trace)


def search(seeds: range, jobs: int = 1) -> Iterator[ChaosTrial]:
    """A trial for each seed, in order."""
    jobs = min(jobs, len(seeds[::_SEEDS_IN_A_BATCH]))
    if jobs <= 1:
        yield from map(try_seed, seeds)
        return
    starts = range(0, len(seeds), _SEEDS_IN_A_BATCH)
    for wave in range(0, len(starts), _BATCHES_QUEUED):
        batches = [seeds[i : i + _SEEDS_IN_A_BATCH] for i in starts[wave:][:_BATCHES_QUEUED]]
        yield from _in_order(batches, jobs)


def _in_order(batches: list[range], jobs: int) -> Iterator[ChaosTrial]:
    early: dict[int, list[ChaosTrial]] = {}
    told = 0
    with closing(in_processes(_try_seeds, batches, jobs)) as results:
        for index, result in results:
            if isinstance(result, Failure):
                seeds = batches[index]
                raise RunError(f"seeds {seeds[0]} to {seeds[-1]} were not tried: {result.cause}")
            early[index] = result
            while told in early:
                yield from early.pop(told)
                told += 1


def _try_seeds(seeds: range) -> list[ChaosTrial]:
    return [try_seed(seed) for seed in seeds]


def keep(trial: ChaosTrial, folder: Path) -> None:
    """Write the trial's scenario file, and the trace that it gives."""
    check_unused(folder)
    keys = trial.scenario.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "scenario.toml").open("x", encoding="utf-8") as file:
            file.write(_toml(keys))
    except OSError as error:
        raise InputError(f"cannot write a scenario to {folder}: {error.strerror}") from None
    simulation = Simulator(World(trial.scenario), folder)
    simulation.event_queue = FiniteEventQueue()
    with suppress(Exception):  # The trial has reported it, and the trace runs up to it.
        simulation.run().close()


def _judge(seed: int, scenario: Scenario, trace: Trace) -> ChaosTrial:
    report, faults = check(trace), scenario.faults
    problems = [*map(str, report.violations), *recovery_failures(trace, FAULTS_END_S)]
    if all(window.end_s <= FAULTS_END_S for window in (*faults.outages, *faults.partitions)):
        problems += [f"recovery: round {name} is left unsettled" for name in report.unsettled]
    return ChaosTrial(seed, scenario, problems, report.contracts, queries.count_of(trace, "fault"))


def _toml(keys: dict[str, Any]) -> str:
    tables = {name: table for name, table in keys.items() if isinstance(table, dict)}
    lines = [f"{key} = {_value(value)}" for key, value in keys.items() if key not in tables]
    for name, table in tables.items():
        lines += ["", f"[{name}]", *(f"{key} = {_value(value)}" for key, value in table.items())]
    return "\n".join(lines) + "\n"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_value(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        return "[\n" + "".join(f"  {_value(each)},\n" for each in value) + "]"
    return json.dumps(value)
