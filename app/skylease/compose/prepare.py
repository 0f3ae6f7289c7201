"""The `scenario` container: checks the settings, and stages them unless their run is under way."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from skylease.compose.serve import ADDRESS, command
from skylease.compose.stage import SettingsVolume, Setup
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.runners.live.home import state_folder
from skylease_orchestrator.runners.live.orchestrator import can_resume
from skylease_orchestrator.runners.live.state_store import StateStore
from skylease_protocol.link import Address
from skylease_protocol.names import Owner, Role

SETTINGS = (
    "SKYLEASE_FILES",
    "SKYLEASE_SCENARIO",
    "SKYLEASE_OPTIONS",
    "SKYLEASE_PLUGINS",
    "SKYLEASE_MAX_TRACE_MB",
    "SKYLEASE_LOG_FORMAT",
    "SKYLEASE_LOG_LEVEL",
)

_POLL_S = 0.25


def prepare(volume: SettingsVolume, files: Path, environment: Mapping[str, str]) -> int:
    """The exit status. Unless it is 0, a run in progress is left alone, and no other starts."""
    given = {name: value for name in SETTINGS if (value := environment.get(name))}
    staged = volume.next or volume.current
    if staged and given.items() <= staged.settings.items() and _is_under_way(volume):
        print(f"The run goes on: {_in_words(staged.settings)}.", flush=True)
        return 0
    try:
        setup = volume.draft(given | {ADDRESS: environment.get(ADDRESS, "")})
        _copy(files, setup.files)
        if status := _check(setup):
            return status
        print(f"A new run begins: {_in_words(given)}.", flush=True)
        volume.queue(setup)
    finally:
        volume.tidy()
    while volume.next and volume.has_orchestrator():
        time.sleep(_POLL_S)
    volume.advance()
    return 0


def _is_under_way(volume: SettingsVolume) -> bool:
    """Without its orchestrator, as after a kill or with a new image, a run may yet be resumed."""
    if volume.has_orchestrator():
        return True
    folder = state_folder(Owner(Role.ORCHESTRATOR), Address.parse(os.environ["SKYLEASE_BUS"]))
    with closing(StateStore(folder)) as store:
        return can_resume(store)


def _copy(source: Path, target: Path) -> None:
    """All but hidden files, keys and runs. What cannot be read is named, and may not be needed."""

    def unwanted(folder: str, names: list[str]) -> set[str]:
        paths = (Path(folder, name) for name in names)
        return {path.name for path in paths if not _is_wanted(path)}

    def copy(original: str, copied: str) -> None:
        if 2 * Path(original).stat().st_size > shutil.disk_usage(target).free:
            raise InputError(f"SKYLEASE_FILES: Docker has no room for a copy of {original}")
        shutil.copyfile(original, copied)

    try:
        shutil.copytree(source, target, symlinks=True, ignore=unwanted, copy_function=copy)
    except shutil.Error as errors:
        for _, _, cause in errors.args[0]:
            print(f"note: SKYLEASE_FILES: {cause}", file=sys.stderr)
    except OSError as error:
        reason = f"user {os.getuid()} cannot read the folder: {error.strerror}"
        raise InputError(f"SKYLEASE_FILES: {reason}") from None
    for folder, _, _ in os.walk(target):
        Path(folder).chmod(0o755)  # The copy of a read-only folder could never be removed.


def _is_wanted(path: Path) -> bool:
    private = path.name.startswith(".") or path.suffix == ".key"
    return not (private or path.name == "__pycache__" or os.access(path / "trace.sqlite", os.F_OK))


def _check(setup: Setup) -> int:
    """Have the orchestrator load the scenario, just as it will for the run."""
    settings = setup.settings
    limit = settings.get("SKYLEASE_MAX_TRACE_MB", "1")
    if not (limit.isdecimal() and int(limit) > 0):
        raise InputError(f"SKYLEASE_MAX_TRACE_MB: expected whole megabytes, and got {limit!r}")
    try:
        check = command(["orchestrator", "--check"], settings)
    except ValueError as error:
        raise InputError(f"SKYLEASE_OPTIONS: {error}") from None
    return subprocess.run(check, cwd=setup.files, env=os.environ | settings, check=False).returncode


def _in_words(settings: Mapping[str, str]) -> str:
    return (
        ", ".join(f"{name}={settings[name]}" for name in SETTINGS if name in settings) or "stadium"
    )


def main() -> int:
    try:
        return prepare(SettingsVolume(), Path.cwd(), os.environ)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
