"""Tries seeds, on as many cores as asked, and keeps what fails."""

import json
import signal
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from traceback import extract_tb
from typing import Any, NamedTuple

from skylease_orchestrator.chaos.draw import CALM_S, draw
from skylease_orchestrator.chaos.recovery import setbacks
from skylease_orchestrator.chaos.saboteur import FiniteAgenda, Plans, Saboteur
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.simulator.simulation import Simulation
from skylease_orchestrator.trace.check import check
from skylease_orchestrator.trace.folders import check_unused
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.world.world import World

_SEEDS_IN_A_BATCH = 20
_MOST_PLANS = 2000
_plans: Plans = {}


class Trial(NamedTuple):
    seed: int
    scenario: Scenario
    """With the faults that struck, so that `simulate` repeats the run."""
    problems: list[str]
    contracts: int = 0
    faults: int = 0


def try_seed(seed: int) -> Trial:
    if len(_plans) > _MOST_PLANS:
        _plans.clear()
    scenario, aims = draw(seed)
    world = World(scenario)
    try:
        trace = Saboteur(world, aims, _plans).run()
    except Exception as error:  # An agent that raises has failed, as one that breaks a rule has.
        frame = extract_tb(error.__traceback__)[-1]
        where = f"{Path(frame.filename).name}:{frame.lineno}"
        return Trial(seed, world.scenario, [f"error: {error!r} at {where}"])
    with trace:
        return _judge(seed, world.scenario, trace)


def search(seeds: range, jobs: int = 1) -> Iterator[Trial]:
    """A trial for each seed, in order."""
    jobs = min(jobs, len(seeds[::_SEEDS_IN_A_BATCH]))
    if jobs <= 1:
        yield from map(try_seed, seeds)
        return
    deaf = signal.SIGINT, signal.SIG_IGN  # Ctrl-C is for the parent, which ends the pool.
    with get_context("spawn").Pool(jobs, signal.signal, deaf) as pool:
        yield from pool.imap(try_seed, seeds, _SEEDS_IN_A_BATCH)


def keep(trial: Trial, folder: Path) -> None:
    """Write the trial's scenario file, and the trace that it gives."""
    check_unused(folder)
    keys = trial.scenario.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "scenario.toml").open("x", encoding="utf-8") as file:
            file.write(_toml(keys))
    except OSError as error:
        raise InputError(f"cannot write a scenario to {folder}: {error.strerror}") from None
    simulation = Simulation(World(trial.scenario), folder)
    simulation.agenda = FiniteAgenda()
    with suppress(Exception):  # The trial has told of it, and the trace runs up to it.
        simulation.run().close()


def _judge(seed: int, scenario: Scenario, trace: Trace) -> Trial:
    report, faults = check(trace), scenario.faults
    problems = [*map(str, report.violations), *setbacks(trace, CALM_S)]
    if all(window.end_s <= CALM_S for window in (*faults.outages, *faults.partitions)):
        problems += [f"recovery: round {name} is left unsettled" for name in report.unsettled]
    [(marks,)] = trace.rows("SELECT count(*) FROM messages WHERE type = 'fault'")
    return Trial(seed, scenario, problems, report.contracts, marks)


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
