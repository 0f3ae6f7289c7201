"""Makes a plan: the search, and then what a reader needs besides its answer."""

from collections.abc import Iterator, Sequence
from math import sqrt

import numpy as np

from skylease.planner.lattice import Candidate
from skylease.planner.limits import limits_of
from skylease.planner.record import SearchRecord
from skylease.planner.result import EventPlan, PlanOption, plain
from skylease.planner.screening import BoundScreen
from skylease.planner.search import PlanSearch, Trial
from skylease.planner.settings import PlanSettings
from skylease.planner.target import Target
from skylease.planner.trials import Trials, Wanted
from skylease.results.metrics import metric
from skylease.sweeps.folder import FinishedRuns
from skylease.sweeps.progress import ShowProgress
from skylease.sweeps.task import ExtraMetrics, Runner
from skylease_orchestrator.analysis.summary import Summary
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.units import count

_REPORTED = (
    *("cost", "relief", "cost_per_relieved_gb", "satisfied_share", "satisfied_share_alone"),
    *("sorties", "flight_hours"),
)
_BOUNDS_SHOWN, _LONG_EVENT_S = 4, 6 * 3600


def usual_replications(settings: PlanSettings) -> int:
    """Long events take long to simulate, and differ less from seed to seed, so they get fewer."""
    return 10 if settings.scenario.length_s <= _LONG_EVENT_S else 6


def usual_effort(settings: PlanSettings) -> int:
    """So many runs for each key, and fewer for a long event."""
    for_each = min(20, max(6, round(24 / sqrt(settings.scenario.length_s / 3600))))
    return for_each * (1 + sum(size > 1 for size in settings.lattice.shape))


class Planning:
    def __init__(
        self,
        settings: PlanSettings,
        targets: Sequence[Target],
        metrics: ExtraMetrics | None,
        replications: int,
        effort: int,
        saved: FinishedRuns,
        runner: Runner,
        show: ShowProgress,
    ) -> None:
        self._settings, self._lattice, self._targets = settings, settings.lattice, targets
        self._replications, self._effort = replications, effort
        own = metrics.digests if metrics else ()
        self._reported = list(dict.fromkeys([*_REPORTED, *(each.name for each in targets), *own]))
        self._trials = Trials(saved, runner, metrics, show, effort + 3 * replications)
        self._screen = BoundScreen(settings, targets, self._trials, replications)
        self._record = SearchRecord(targets, replications)
        self._search = PlanSearch(self._lattice, self._record, effort, self._run, self._screen)

    def plan(self) -> EventPlan:
        lattice, scenario = self._lattice, self._settings.scenario
        answer, ruled_out = self._search.answer(), self._screen.count_ruled_out()
        is_refused = ruled_out == lattice.size
        chosen = self._closest() if answer is None else answer
        limits = list(self._limits(chosen, is_refused)) if answer is None else []
        options = self._options(chosen)
        runs, bounds = self._trials.counts
        return EventPlan(
            scenario=scenario.name,
            targets=list(map(str, self._targets)),
            best=None if answer is None else options[answer],
            closest=options[chosen] if answer is None else None,
            is_refused_by_bound=is_refused,
            limits=limits,
            notes=list(self._notes(answer)),
            currency=self._settings.cell(chosen).scenario.costs.currency,
            runs=runs,
            bounds=bounds,
            candidates=lattice.size,
            ruled_out=ruled_out,
            vary={axis.key: list(axis.values) for axis in lattice.axes},
            changes={k: v for k, v in self._settings.changes.items() if k != "seed"},
            seed=scenario.seed,
            replications=self._replications,
            effort=self._effort,
            tried=sorted(options.values(), key=lambda option: option.cost),
        )

    def _run(self, trials: Sequence[Trial]) -> list[Summary]:
        return self._trials.runs([(self._settings.cell(each), number) for each, number in trials])

    def _closest(self) -> Candidate:
        """If nothing was worth a run, the candidate with the highest bound gets some."""
        record, ruled_out = self._record, self._screen.ruled_out
        if not record.runs and not ruled_out:
            raise InputError(next(iter(self._screen.invalid.values())))
        closest = record.ranked()[0] if record.runs else max(ruled_out, key=ruled_out.__getitem__)
        self._search.complete(closest)
        return closest

    def _limits(self, closest: Candidate, is_refused: bool) -> Iterator[str]:
        settings, record = self._settings, self._record
        runs = record.fresh_runs.get(closest) or record.runs[closest]
        target = next((t for t in self._targets if not t.is_met(runs)), self._targets[0])
        if is_refused:
            upper = metric("upper").text(max(self._screen.ruled_out.values()))
            yield f"With these candidates, no policy or mechanism can pass {upper} relief."
            relief = max(each for each in self._targets if each.name == "relief" and each.sign > 0)
            yield from limits_of(settings, closest, relief, "the bound", self._trials.uppers)
        elif lacking := sum(run[target.name] is None for run in runs):
            why = "" if all(run["excess_bits"] for run in runs) else ": no station was overloaded"
            yield f"In {lacking} of {count(len(runs), 'run')}, {target.name} has no value{why}."
        else:
            if target.is_met_on_average(runs):
                yield "Its mean meets the target, but not with confidence. Try more replications."

            def measure(wanted: Wanted) -> list[float | None]:
                return [run[target.name] for run in self._trials.runs(wanted)]

            yield from limits_of(settings, closest, target, target.noun, measure)
        if all(run[target.name] is not None for run in runs):
            reached = metric(target.name).text(target.cautious(runs))
            yield f"With confidence, the nearest candidate's {target.noun} reaches {reached}."

    def _options(self, chosen: Candidate) -> dict[Candidate, PlanOption]:
        record = self._record
        options = {
            each: PlanOption.of(
                self._lattice.changes(each),
                record.status(each),
                record.fresh_runs.get(each, runs),
                self._reported,
            )
            for each, runs in record.runs.items()
        }
        shown = list(dict.fromkeys([chosen, *_along_the_frontier(options)]))
        uppers = self._trials.uppers([(self._settings.cell(each), 0) for each in shown])
        pairs = zip(shown, uppers, strict=True)
        return options | {c: options[c].model_copy(update={"upper": upper}) for c, upper in pairs}

    def _notes(self, answer: Candidate | None) -> Iterator[str]:
        if self._search.was_cut_short:
            yield (
                f"The search spent its effort of {self._effort} runs while a cheaper candidate "
                "still had some chance. With more effort in the same folder, it goes on."
            )
        for axis, index in zip(self._lattice.axes, answer or (), strict=False):
            is_open = axis.is_resource and len(axis.values) > 1
            if is_open and index == 0 and axis.values[0] not in (0, 1):
                yield f"{axis.key} is at the foot of its range, and fewer may be enough."
            elif is_open and index == len(axis.values) - 1:
                yield f"{axis.key} is at the top of its range, and more might save on the rest."
        if invalid := self._screen.invalid:
            candidate, cause = next(iter(invalid.items()))
            yield (
                f"Left out {count(len(invalid), 'candidate')} whose values do not go together, "
                f"such as {plain(self._lattice.changes(candidate))}: {cause}"
            )


def _along_the_frontier(options: dict[Candidate, PlanOption]) -> list[Candidate]:
    """A few of the candidates that relieve more than any cheaper one."""
    frontier, most = [], -np.inf
    for candidate, option in sorted(options.items(), key=lambda pair: pair[1].cost):
        if option.relief is not None and option.relief > most:
            frontier.append(candidate)
            most = option.relief
    places = np.linspace(0, len(frontier) - 1, min(len(frontier), _BOUNDS_SHOWN))
    return [frontier[round(place)] for place in places]
