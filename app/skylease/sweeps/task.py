"""What a sweep hands to a worker."""

import pickle
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import reload
from pathlib import Path
from threading import Lock
from typing import Protocol

from skylease_orchestrator.analysis.summary import Summary
from skylease_orchestrator.runners.live.external_uavs import NOBODY, ExternalUavs
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.workers import Failure

_loaded_plugins: dict[str, str] = {}
_loading = Lock()


class ExtraMetrics(Protocol):
    """Numbers that a worker takes from each run's trace, besides its summary."""

    @property
    def digests(self) -> Mapping[str, str]:
        """By each one's name, what changes with its code."""

    def __call__(self, trace: Trace, plugins: Plugins, summary: Summary) -> Summary: ...


@dataclass(frozen=True)
class Task:
    """All that a worker needs for one run."""

    scenario: Scenario
    directory: str = field(default_factory=lambda: str(Path.cwd()))
    """The user's working directory, where plug-ins may be."""
    plugins: Mapping[str, str] = field(default_factory=dict)
    """The digest of each plug-in's module."""
    classes: bytes = pickle.dumps({})
    """The plug-ins that were given as classes, pickled."""
    outsiders: ExternalUavs = NOBODY
    metrics: ExtraMetrics | None = None

    def load(self) -> Scenario:
        """In the worker: the scenario, with its plug-ins as they are now."""
        with _loading:
            folders = self.scenario.plugin_path, self.directory
            sys.path += [folder for folder in folders if folder and folder not in sys.path]
            for module, digest in self.plugins.items():
                # A cluster's workers outlive a sweep, and the user may have edited the module.
                if _loaded_plugins.get(module, digest) != digest and module in sys.modules:
                    reload(sys.modules[module])
                _loaded_plugins[module] = digest
        return self.scenario.with_classes(pickle.loads(self.classes))


Runner = Callable[
    [Callable[[Task], Summary], Sequence[Task]], Iterator[tuple[int, Summary | Failure]]
]
