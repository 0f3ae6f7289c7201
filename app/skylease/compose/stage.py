"""The volume through which the `scenario` container hands a run's settings to the services."""

import fcntl
import json
import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO


@dataclass(frozen=True)
class Setup:
    """One run's settings, and its copy of the user's files. Neither ever changes."""

    folder: Path

    @property
    def files(self) -> Path:
        return self.folder / "files"

    @property
    def settings(self) -> dict[str, str]:
        """As variables of the environment."""
        return dict(json.loads((self.folder / "settings.json").read_text()))

    def begin(self) -> bool:
        """Whether this is the first time that it is begun."""
        try:
            (self.folder / "begun").touch(exist_ok=False)
        except FileExistsError:
            return False
        return True


class SettingsVolume:
    """`current` is what the services run. `next` waits for the run in progress to be settled."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder or Path(os.environ.get("SKYLEASE_STAGE", "/stage"))

    @property
    def current(self) -> Setup | None:
        return self._linked("current")

    @property
    def next(self) -> Setup | None:
        return self._linked("next")

    def draft(self, settings: dict[str, str]) -> Setup:
        """A setup with no files yet, which no service sees until it is queued."""
        folder = Path(tempfile.mkdtemp(prefix="setup-", dir=self.folder))
        (folder / "settings.json").write_text(json.dumps(settings))
        return Setup(folder)

    def queue(self, setup: Setup) -> None:
        link = setup.folder / "link"
        link.symlink_to(setup.folder.name)
        link.replace(self.folder / "next")

    def advance(self) -> None:
        """Make `next` current, in one step. Whoever comes second finds it done."""
        try:
            (self.folder / "next").replace(self.folder / "current")
        except FileNotFoundError:
            return

    def tidy(self) -> None:
        """Remove the copies that no service will use again."""
        used = {self.next, self.current}
        for folder in self.folder.glob("setup-*"):
            if Setup(folder) not in used:
                shutil.rmtree(folder, ignore_errors=True)

    def hold_orchestrator_lock(self) -> TextIO:
        """Show that the orchestrator's container is up, for as long as this file stays open."""
        lock_file = (self.folder / "orchestrator.lock").open("a")
        fcntl.flock(lock_file, fcntl.LOCK_EX)
        return lock_file

    def has_orchestrator(self) -> bool:
        with (self.folder / "orchestrator.lock").open("a") as lock_file:
            try:
                fcntl.flock(lock_file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
            return False

    def _linked(self, name: str) -> Setup | None:
        try:
            return Setup(self.folder / (self.folder / name).readlink())
        except FileNotFoundError:
            return None
