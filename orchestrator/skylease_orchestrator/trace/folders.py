"""Where runs are kept. A new run never overwrites an old one."""

import re
import secrets
import time
from pathlib import Path

from skylease_orchestrator.errors import InputError
from skylease_orchestrator.trace.header import FILE

RUNS = Path("runs")


def new_run_id(scenario_name: str) -> str:
    return (
        f"{folder_name(scenario_name)[:40]}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
    )


def folder_name(text: str) -> str:
    """Text that is safe as one component of a path."""
    return re.sub(r"[^A-Za-z0-9_-]+", "-", text).strip("-")[:100] or "run"


def folder_for(out: Path | None, scenario_name: str) -> Path:
    folder = out or RUNS / new_run_id(scenario_name)
    check_unused(folder)
    return folder


def check_unused(folder: Path) -> None:
    try:
        if any((folder / name).exists() for name in (FILE, "contracts.csv", "summary.json")):
            raise InputError(f"{folder} already holds a run; choose another folder")
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, and a run needs a folder")
    except OSError as error:
        raise InputError(f"cannot write a run to {folder}: {error.strerror}") from None
