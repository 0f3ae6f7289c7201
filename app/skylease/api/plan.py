"""Plans from Python, and what the command shares with them."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, nullcontext
from os import PathLike
from pathlib import Path

from threadpoolctl import threadpool_limits

from skylease.api.own_metrics import OwnMetric, OwnMetrics, listed
from skylease.api.simulation import with_seed
from skylease.api.sweeps import checked_count, checked_jobs
from skylease.planner import folder as files
from skylease.planner.planning import Planning, usual_effort, usual_replications
from skylease.planner.result import EventPlan
from skylease.planner.settings import PlanSettings
from skylease.planner.target import Target
from skylease.report.plans import plan_page
from skylease.report.rendering import NO_PREFACE, Preface
from skylease.sweeps.folder import FinishedRuns
from skylease.sweeps.grid import Grid, OptionNames, checked_grid
from skylease.sweeps.progress import progress
from skylease.sweeps.task import Runner
from skylease_orchestrator.analysis.summary import write_results
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.files import write_file
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import Source
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.workers import WorkerPool
from skylease_orchestrator.world.world import World

MAX_REPLICATIONS, MAX_EFFORT = 1000, 2000

_ARGUMENTS = OptionNames("changes:", "vary:", "changes and vary")


def plan(
    scenario: Source = "event",
    *,
    target: str | Iterable[str],
    vary: Mapping[str, Iterable[object]],
    changes: Mapping[str, object] | None = None,
    seed: int | None = None,
    replications: int | None = None,
    effort: int | None = None,
    metrics: Iterable[OwnMetric] = (),
    jobs: int | None = None,
    out: str | PathLike[str] | None = None,
    title: str = "",
    notes: str = "",
) -> EventPlan:
    """Search for the cheapest values of `vary` that meet each target, such as `"relief>=0.8"`.

    A target must hold at the cautious end of its 95% interval over `replications` seeds, and again
    on fresh ones. If none is found, `best` is None, and `limits` says why. `effort` is how many
    runs may go to exploring. Both default to fewer for a long event. `out` names a folder for all
    that `skylease plan` writes, and from which the same call resumes. The other arguments are those
    of `sweep`.
    """
    request = PlanRequest(
        scenario,
        [Target.parse(each, "target:") for each in listed(target)],
        checked_grid(vary, "vary"),
        with_seed(changes, seed),
        _ARGUMENTS,
        "target:",
        listed(metrics),
    )
    if replications is not None:
        replications = checked_count("replications", replications, MAX_REPLICATIONS, least=2)
    if effort is not None:
        effort = checked_count("effort", effort, MAX_EFFORT)
    folder = None if out is None else Path(out).expanduser()
    with closing(WorkerPool(checked_jobs(jobs))) as pool:
        return request.carry_out(replications, effort, pool.map, folder, Preface(title, notes))


class PlanRequest:
    """A plan's arguments, checked as far as they can be with no run."""

    def __init__(
        self,
        source: Source,
        targets: Sequence[Target],
        vary: Grid,
        changes: Mapping[str, object],
        names: OptionNames,
        origin: str,
        metrics: Iterable[OwnMetric] = (),
    ) -> None:
        """`origin` is what messages call a target."""
        if not targets:
            raise InputError(f"{origin} give at least one, such as 'relief>=0.8'")
        self._targets = targets
        self._settings = PlanSettings(source, vary, changes, names)
        functions = [*metrics, *(each.source for each in targets if ":" in each.source)]
        self._metrics = OwnMetrics.of(functions, self._settings.scenario.plugin_path, origin)
        for target in targets:
            target.check(self._metrics.digests if self._metrics else (), origin)

    def carry_out(
        self,
        replications: int | None,
        effort: int | None,
        runner: Runner,
        out: Path | None,
        preface: Preface = NO_PREFACE,
    ) -> EventPlan:
        settings, effort = self._settings, effort or usual_effort(self._settings)
        replications, name = replications or usual_replications(settings), settings.scenario.name
        with closing(files.open_saved(out, name)) if out else nullcontext(FinishedRuns()) as saved:
            with progress() as show:
                work = replications, effort, saved, runner, show
                found = Planning(settings, self._targets, self._metrics, *work).plan()
            if out:
                self._save(found, out, preface)
        return found

    def _save(self, found: EventPlan, out: Path, preface: Preface) -> None:
        """Runs keep no traces, so the answer's first is made again."""
        scenario = self._settings.scenario_with(found.shown.changes, found.shown.seeds[0])
        plugins = Plugins.of(scenario)
        files.clear_results(out)
        with threadpool_limits(1), Simulator(World(scenario), out / files.RUN).run() as trace:
            write_results(trace, out / files.RUN, plugins)
        files.save_plan(found, out)
        write_file(out / files.PAGE, plan_page(out, plugins, preface).encode(errors="replace"))
