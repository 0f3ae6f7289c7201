"""Where runs are kept. A new run never overwrites an old one."""

import secrets
import sqlite3
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.files import folder_name, make_folder
from skylease_orchestrator.trace.header import FILE
from skylease_orchestrator.trace.reader import Trace

RUNS = Path("runs")

RESULT_FILES = "contracts.csv", "operators.csv", "summary.json"


def new_run_id(scenario_name: str) -> str:
    return (
        f"{folder_name(scenario_name)[:40]}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
    )


def folder_for(out: Path | None, scenario_name: str) -> Path:
    folder = out or RUNS / new_run_id(scenario_name)
    check_unused(folder)
    return folder


def copy_trace(trace: Trace, folder: Path) -> None:
    """Whole or not at all. Copying the file itself would miss what is still in SQLite's log."""
    check_unused(folder)
    make_folder(folder)
    try:
        with TemporaryDirectory(prefix=".copy-", dir=folder) as scratch:
            trace.back_up(draft := Path(scratch, FILE))
            draft.replace(folder / FILE)
    except OSError as error:
        raise InputError(f"cannot write a run to {folder}: {error.strerror}") from None
    except sqlite3.Error as error:
        raise RunError(f"cannot copy {trace.path} to {folder}: {error}") from None


def check_unused(folder: Path) -> None:
    try:
        if any((folder / name).exists() for name in (FILE, *RESULT_FILES)):
            raise InputError(f"{folder} already holds a run; choose another folder")
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, and a run needs a folder")
    except OSError as error:
        raise InputError(f"cannot write a run to {folder}: {error.strerror}") from None
