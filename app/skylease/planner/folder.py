"""A plan's folder: its saved runs, its results, and one whole run of its answer."""

from pathlib import Path

from pydantic import ValidationError

from skylease.planner.result import EventPlan
from skylease.results.csv_rows import write_csv
from skylease.sweeps.folder import IDENTITY, SweepFolder
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.files import write_file
from skylease_orchestrator.trace.folders import RESULT_FILES
from skylease_orchestrator.trace.header import FILE

PLAN, CANDIDATES, PAGE, RUN = "plan.json", "candidates.csv", "plan.html", "run"

_SAVED = "saved"


def open_saved(folder: Path, scenario: str) -> SweepFolder:
    """The runs that earlier plans of this scenario left. It refuses to replace another's files."""
    if not holds_plan(folder):
        for path in (folder / name for name in (PLAN, CANDIDATES, PAGE, RUN, IDENTITY)):
            if path.exists():
                raise InputError(f"{path} is not from a plan; choose another folder")
    return SweepFolder(folder / _SAVED, {"scenario": scenario}, "plan")


def holds_plan(folder: Path) -> bool:
    return (folder / _SAVED / IDENTITY).is_file()


def clear_results(folder: Path) -> None:
    """So that a plan that is cut short never leaves one answer's page beside another's run."""
    of_the_run = (f"{RUN}/{name}" for name in (FILE, f"{FILE}-wal", f"{FILE}-shm", *RESULT_FILES))
    for name in (PLAN, CANDIDATES, PAGE, *of_the_run):
        (folder / name).unlink(missing_ok=True)


def save_plan(plan: EventPlan, folder: Path) -> None:
    write_csv(folder / CANDIDATES, [option.row() for option in plan.tried])
    write_file(folder / PLAN, plan.model_dump_json(indent=2).encode() + b"\n")


def read_plan(folder: Path) -> EventPlan:
    try:
        return EventPlan.model_validate_json((folder / PLAN).read_bytes())
    except FileNotFoundError:
        raise InputError(f"{folder}: this plan is unfinished; repeat its command") from None
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"]))
        raise InputError(f"{folder / PLAN} is damaged: {field or 'JSON'}: {first['msg']}") from None
