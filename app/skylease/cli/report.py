"""`skylease report`: one page that stands alone, for a run, several runs, a sweep or a plan."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skylease.cli import common
from skylease.cli.sweep import Baseline, Metrics, WithBound
from skylease_orchestrator.errors import InputError

if TYPE_CHECKING:
    from skylease.report.rendering import Preface

Title = Annotated[str, typer.Option(metavar="TEXT", help="The page's title.", show_default=False)]
Notes = Annotated[
    str,
    typer.Option(
        metavar="TEXT",
        help="Plain text for the top of the page. Blank lines make paragraphs.",
        show_default=False,
    ),
]


def report(
    runs: Annotated[
        list[Path],
        typer.Argument(
            metavar="RUN...",
            help="One run or several, a folder of runs for the newest, a sweep or a plan.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")] = Path(
        "report.html"
    ),
    baseline: Baseline = None,
    metrics: Metrics = None,
    plugin: common.PluginNames = None,
    bound: WithBound = False,
    title: Title = "",
    notes: Notes = "",
) -> None:
    """Write one page that opens offline, for a run, several runs, a sweep or a plan."""
    from skylease.planner.folder import holds_plan
    from skylease.report.rendering import Preface
    from skylease.results.metrics import metric_name
    from skylease.sweeps.folder import IDENTITY
    from skylease_data.text import printable
    from skylease_orchestrator.files import make_folder, replacing

    preface = Preface(title, notes)
    try:
        if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
            # A slip such as `--out run/trace.sqlite` must not cost a run.
            raise InputError(f"--out {out}: expected a file whose name ends in .html")
        sweeps = [path for path in runs if (path / IDENTITY).is_file()]
        if sweeps and len(runs) > 1:
            raise InputError(f"{sweeps[0]} holds a sweep, which needs a report of its own")
        plans = [path for path in runs if holds_plan(path)]
        if plans and len(runs) > 1:
            raise InputError(f"{plans[0]} holds a plan, which needs a report of its own")
        if not sweeps and (baseline or metrics):
            raise InputError("--baseline and --metric go with a sweep's folder")
        if sweeps:
            from skylease.report.sweeps import sweep_page

            names = list(map(metric_name, metrics or ()))
            page = sweep_page(sweeps[0], baseline or (), names, plugin or (), bound, preface)
        elif plans:
            from skylease.report.plans import plan_page
            from skylease_orchestrator.scenario.plugins import Plugins

            page = plan_page(plans[0], Plugins(tuple(plugin or ())), preface)
        else:
            page = _page_of_runs(runs, plugin or [], bound, preface)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    make_folder(out.parent)
    try:
        with replacing(out) as stream:
            stream.write(page.encode(errors="replace"))
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None
    print(f"Wrote {printable(str(out), 500)}.")


def _page_of_runs(paths: list[Path], plugins: list[str], bound: bool, preface: "Preface") -> str:
    from skylease.report.bounds import bound_runs
    from skylease.report.runs import ReportedRun, comparison_page, run_page
    from skylease_orchestrator.scenario.plugins import Plugins
    from skylease_orchestrator.trace.reader import Trace

    with ExitStack() as stack:
        traces = [stack.enter_context(Trace.open(path)) for path in paths]
        for trace in traces:
            trace.freeze()  # So that every part of the page sees a live run at the same moment.
        runs = [ReportedRun(trace, Plugins(tuple(plugins))) for trace in traces]
        if bound:
            bound_runs(runs)
        return run_page(runs[0], preface) if len(runs) == 1 else comparison_page(runs, preface)
