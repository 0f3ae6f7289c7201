"""`skylease plan`: the cheapest setting that meets a target."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skylease.cli import common
from skylease.cli.report import Notes, Title
from skylease.cli.sweep import Jobs, Scheduler, runner_for
from skylease_orchestrator.errors import RunError

if TYPE_CHECKING:
    from skylease.planner.result import EventPlan


def plan(
    targets: Annotated[
        list[str],
        typer.Option(
            "--target",
            metavar="'METRIC>=VALUE'",
            help="What must hold, such as 'relief>=0.8' or 'module:function<=3'. Repeat for more.",
        ),
    ],
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES",
            help="A key with a range such as 4..30, or a list. Repeat it for more keys.",
        ),
    ],
    scenario: common.ScenarioName = "event",
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="A folder for the page and runs. Give it again to resume."
        ),
    ] = None,
    replications: Annotated[
        int | None,
        typer.Option(
            min=2, max=1000, help="Seeds for an interval. By default 10, or 6 for over 6 hours."
        ),
    ] = None,
    effort: Annotated[
        int | None,
        typer.Option(
            min=1, max=2000, metavar="RUNS", help="Runs for exploring. By default, 6 to 20 a key."
        ),
    ] = None,
    settings: common.Settings = None,
    seed: common.Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    title: Title = "",
    notes: Notes = "",
    as_json: common.AsJson = False,
) -> None:
    """Find the cheapest fleet that meets a target with confidence, or say why none can."""
    from skylease.api.plan import PlanRequest
    from skylease.cli.terminal import print_rows
    from skylease.planner.target import Target
    from skylease.report.rendering import Preface
    from skylease.sweeps.grid import OptionNames, parse_grid
    from skylease_orchestrator.scenario.load import parse_changes

    request = PlanRequest(
        scenario,
        [Target.parse(each, "--target") for each in targets],
        parse_grid(vary, "--vary"),
        parse_changes(settings or (), seed),
        OptionNames("--set", "--vary", "--set and --vary"),
        "--target",
    )
    kept = f" Its runs are saved in {out}; repeat the command to go on." if out else ""
    with runner_for(jobs, scheduler) as runner:
        try:
            found = request.carry_out(replications, effort, runner, out, Preface(title, notes))
        except KeyboardInterrupt:
            raise RunError(f"The plan was interrupted.{kept}") from None
        except RunError as error:
            raise RunError(f"{error}\nThe plan has stopped.{kept}") from None
    if as_json:
        print(found.model_dump_json(indent=2))
    else:
        print_rows(_rows(found, out))


def _rows(found: "EventPlan", out: Path | None) -> dict[str, str]:
    from skylease.planner.folder import PAGE, RUN
    from skylease.planner.wording import PlanWords

    words = PlanWords(found)
    rows = {"Scenario": found.scenario, "Target": words.targets}
    if not found.best:
        rows["Answer"] = words.refusal
    rows |= {
        "Answer" if found.best else "Nearest": words.setting(found.shown),
        "Cost": words.cost(),
        **words.results(),
        "Limits": " ".join(found.limits),
        "Search": words.search(),
        "Note": " ".join(found.notes),
        "Saved": f"the page as {out / PAGE}, and one whole run in {out / RUN}" if out else "",
    }
    return {name: text for name, text in rows.items() if text}
