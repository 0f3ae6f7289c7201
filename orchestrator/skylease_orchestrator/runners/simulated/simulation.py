"""A run in one process, in virtual time."""

from collections.abc import Callable
from pathlib import Path

from skylease_orchestrator.runners.common.event_scheduler import LATENCY_S, EventScheduler
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.writer import Writer
from skylease_orchestrator.world.world import World

__all__ = ["LATENCY_S", "Simulation", "Simulator"]


class Simulator(EventScheduler):
    """With no folder, the trace stays in memory. `on_time` is told the time now and then."""

    def __init__(
        self,
        world: World,
        folder: Path | None = None,
        on_time: Callable[[float], None] = lambda time_s: None,
        *,
        run: str | None = None,
    ) -> None:
        header = world.header(run or f"{world.scenario.name}-{world.scenario.seed}")
        self._writer = Writer.create(folder, header)
        self._writer.expect_large_commits()
        super().__init__(world, header, self._writer, on_time)

    @property
    def trace(self) -> Trace:
        """The run so far."""
        if not self.closed:
            self._writer.commit()
        return self._writer.trace

    def run(self) -> Trace:
        """Run to the end, and give the trace."""
        self.finish()
        return self.trace


Simulation = Simulator  # Its released name.
