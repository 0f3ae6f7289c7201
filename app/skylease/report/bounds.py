"""Bounds for the runs of a report. Their scenarios are rebuilt from what the runs recorded."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from itertools import product
from typing import Any, TypeVar

from skylease.report.paths import unflattened
from skylease.report.runs import ReportedRun
from skylease.sweeps.bounds import with_bounds, without_methods
from skylease.sweeps.tables import Finished
from skylease.sweeps.task import Task
from skylease_data.text import printable
from skylease_orchestrator import workers
from skylease_orchestrator.analysis.summary import Summary
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.keys import assign, drop_other_way, value_at
from skylease_orchestrator.scenario.kinds import RADIO_MODEL
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.scenario.schema import Scenario

_Key = TypeVar("_Key")


def bound_runs(runs: Sequence[ReportedRun]) -> None:
    """Give each run's summary its bound, or else a note of why it has none."""

    def scenario_of(number: int) -> Scenario:
        header = (run := runs[number]).header
        if header.duration_s is None:
            raise InputError("the run has no set end")
        if run.summary["ended"] != "finished":
            raise InputError("the run has not covered its whole scenario")
        return _recorded(header.scenario, run.plugins or Plugins())

    summaries = {number: run.summary for number, run in enumerate(runs)}
    for number, summary in _bounded(summaries, scenario_of).items():
        runs[number].summary = summary


def bound_sweep(about: Mapping[str, Any], finished: Finished, plugins: Plugins) -> Finished:
    """The same for a sweep's runs. Its folder stays as it is."""
    combinations = list(product(*about["grid"].values()))

    @cache
    def cell(number: int) -> Scenario:
        if "base" in about["grid"] or not isinstance(about.get("scenario"), dict):
            raise InputError("the sweep's folder lacks its scenario: repeat the sweep with --bound")
        keys = without_methods(about["scenario"])
        for key in about["grid"]:
            drop_other_way(keys, key)
        for key, value in zip(about["grid"], combinations[number], strict=True):
            assign(keys, key, unflattened(value), key)
        return _recorded(keys, plugins)

    def scenario_of(run: tuple[int, int]) -> Scenario:
        return cell(run[1]).model_copy(update={"seed": finished[run]["seed"]})

    lacking = {run: summary for run, summary in finished.items() if "upper" not in summary}
    return {**finished, **_bounded(lacking, scenario_of)}


def _bounded(
    summaries: Mapping[_Key, Summary], scenario_of: Callable[[_Key], Scenario]
) -> dict[_Key, Summary]:
    runs, results = {}, dict[_Key, Summary | workers.Failure]()
    for key, summary in summaries.items():
        try:
            runs[key] = Task(scenario_of(key)), summary
        except InputError as error:
            results[key] = workers.Failure(str(error))
    results |= with_bounds(runs, partial(workers.in_processes, jobs=None))
    return {
        key: _noted(summaries[key], result) if isinstance(result, workers.Failure) else result
        for key, result in results.items()
    }


def _noted(summary: Summary, failure: workers.Failure) -> Summary:
    note = f"There is no bound: {printable(failure.cause, 500).rstrip('.')}."
    return summary | {"notes": [*summary.get("notes", ()), note]}


def _recorded(scenario: Mapping[str, Any], plugins: Plugins) -> Scenario:
    """A recorded name loads no class, and no recorded folder is searched for one."""
    keys = without_methods(scenario) | {"plugin_path": None}
    if model := value_at(keys, RADIO_MODEL.key):
        plugins.find(RADIO_MODEL, str(model))
    return load_scenario(keys)
