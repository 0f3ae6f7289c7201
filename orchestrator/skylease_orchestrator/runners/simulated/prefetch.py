"""A simulation that fits on other cores, ahead of time.

A fit depends only on its window of records, and the simulator knows those when the window opens.
So a worker has τ of scenario time in which to do it, and the trace is the same to the byte.
"""

import gc
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import suppress
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

from skylease_orchestrator.runners.common.agent import Agent
from skylease_orchestrator.runners.common.event_queue import EventQueue
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.workers import become_worker, cores
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.observation import Plan

# Fewer fits than this take less time than the workers take to start.
_FITS_WORTH_SHARING = 500
# The messages stay on one core, and it cannot keep more than two others busy.
_MOST_JOBS = 3


def simulation_of(
    world: World, folder: Path, on_time: Callable[[float], None], jobs: int | None
) -> Simulator:
    if jobs is None:
        fits = len(world.busy) * world.scenario.length_s / world.rules.service_s
        jobs = min(cores(), _MOST_JOBS) if fits > _FITS_WORTH_SHARING else 1
    if jobs == 1:
        return Simulator(world, folder, on_time)
    return PrefetchingSimulator(world, folder, on_time, workers=jobs - 1)


class PrefetchingSimulator(Simulator):
    def __init__(
        self, world: World, folder: Path, on_time: Callable[[float], None], workers: int
    ) -> None:
        super().__init__(world, folder, on_time)
        self._pool = ProcessPoolExecutor(workers, get_context("spawn"), become_worker)
        self._fits: dict[Agent, Future[Plan | None]] = {}
        for _ in range(workers):  # They import while the agents join.
            self._pool.submit(_get_ready)

    def prefetch_fit(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        with suppress(BrokenExecutor):
            self._fits[agent] = self._pool.submit(compute)

    def fit(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        """Do here what no worker has begun, and what one failed at, so that its error shows."""
        begun = self._fits.pop(agent, None)
        if begun and not begun.cancel() and not begun.exception():
            compute = begun.result
        super().fit(agent, compute)

    def _close(self) -> None:
        if self._phase != "ended":  # It broke off, perhaps over a plug-in that never returns.
            for worker in self._pool._processes.values():  # `kill_workers` needs Python 3.14.
                worker.kill()
        self._pool.shutdown(cancel_futures=True)
        super()._close()
        # Free the stations' records, since the accounts come next and need the memory.
        self._agents, self._uavs, self._fits, self.event_queue = {}, {}, {}, EventQueue()
        gc.collect()


def _get_ready() -> None:
    import_module("skylease_agents.station.planner")
