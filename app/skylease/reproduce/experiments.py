"""Runs every experiment, and holds the results for the figures and the claims to read."""

import operator
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from skylease.reproduce import design, incentives
from skylease.reproduce.deployment import Setting, deploy, first_capacity
from skylease.reproduce.prediction import COUNTED, PredictionTrial, errors_of, steady_trial
from skylease.reproduce.sources import PaperData
from skylease.sweeps.progress import tracked
from skylease.sweeps.sweep import replication_seeds
from skylease_data.surges import Detection, detect_surges
from skylease_models.base.arrays import Floats
from skylease_orchestrator.errors import RunError
from skylease_orchestrator.workers import Failure, in_processes


@dataclass(frozen=True, eq=False)
class ExperimentResults:
    """Each list has an item for each replication, and items at one index share a seed."""

    source: PaperData
    detection: Detection
    hire_outcomes: list[incentives.HireOutcome]
    by_unevenness: Mapping[tuple[float, float], Sequence[PredictionTrial | None]]
    """By the sizes' coefficient of variation, and the unevenness."""
    by_sample: Mapping[tuple[float, int], Sequence[PredictionTrial | None]]
    """By that coefficient, and the records in τ."""
    deployments: Mapping[Setting, Sequence[Mapping[str, float]]]

    def error(self, predictor: str, unevenness: float, size_cv: float = 0.0) -> Floats:
        """The size of the relative error, in each replication."""
        return np.abs(errors_of(self.by_unevenness[size_cv, unevenness], predictor))

    def metric(
        self,
        name: str,
        mechanism: str,
        uavs: int,
        load_bps: float = design.LOAD_BPS,
        antenna_gain: float = 1.0,
    ) -> Floats:
        runs = self.deployments[Setting(mechanism, uavs, load_bps, antenna_gain)]
        return np.array([run[name] for run in runs])

    def over_fleets(self, name: str, mechanism: str) -> Floats:
        """Each replication's mean over the fleet sizes."""
        by_fleet = [self.metric(name, mechanism, uavs) for uavs in design.FLEETS]
        return np.asarray(np.mean(by_fleet, axis=0))


def run_experiments(
    source: PaperData, effort: design.Effort, seed: int, jobs: int | None
) -> ExperimentResults:
    seeds = replication_seeds(seed, 2 * max(effort.predictions, effort.deployments))
    cells, districts = seeds[::2][: effort.predictions], seeds[1::2][: effort.deployments]
    uneven = {
        (cv, level): [partial(steady_trial, s, source.records_in_window, level, cv) for s in cells]
        for cv, level in product(design.SIZE_CVS, design.UNEVENNESS)
    }
    sampled = {
        (cv, count): [partial(steady_trial, s, count, 1.0, cv, COUNTED) for s in cells]
        for cv, count in product(design.SIZE_CVS, design.SAMPLE_SIZES)
    }
    fleets = product(design.METHODS, design.FLEETS, [design.LOAD_BPS], [1.0])
    loads = product(design.METHODS, [design.FLEET_FOR_LOADS], design.LOADS_BPS, design.GAINS)
    widest = sorted(map(Setting._make, {*fleets, *loads}))
    always = [setting for setting in widest if setting.antenna_gain == 1]
    settings = [widest if n < effort.ranges else always for n in range(len(districts))]
    deployed = [
        partial(deploy, some, s, source.district)
        for some, s in zip(settings, districts, strict=True)
    ]
    done = gather({"deployment": deployed, **uneven, **sampled}, jobs)
    deployments = defaultdict(list)
    for some, runs in zip(settings, done["deployment"], strict=True):
        for setting, run in zip(some, runs, strict=True):
            deployments[setting].append(run)
    return ExperimentResults(
        source=source,
        detection=detect_surges(source.series),
        hire_outcomes=incentives.hire_outcomes(first_capacity(districts[0], source.district)),
        by_unevenness={key: done[key] for key in uneven},
        by_sample={key: done[key] for key in sampled},
        deployments=dict(deployments),
    )


def gather(calls: Mapping[Any, Sequence[Callable[[], Any]]], jobs: int | None) -> dict[Any, Any]:
    """The same mapping, with each call replaced by its result."""
    places = [(key, index) for key, group in calls.items() for index in range(len(group))]
    done: dict[Any, Any] = {key: [None] * len(group) for key, group in calls.items()}
    tasks = [calls[key][index] for key, index in places]
    with closing(in_processes(operator.call, tasks, jobs)) as results:
        for number, result in tracked(results, "Trials", len(tasks)):
            key, index = places[number]
            if isinstance(result, Failure):
                raise RunError(f"the experiment {key} failed: {result.cause}")
            done[key][index] = result
    return done
