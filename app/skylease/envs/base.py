"""What the environments share: a scenario, its seeds, and the episode as a run."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from skylease.api.run import Run
from skylease.api.simulation import scenario_of, with_seed
from skylease.envs.episode import Episode
from skylease.envs.trained import HIGHEST, Action, Grid
from skylease_orchestrator.analysis.summary import write_results
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import Source
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.trace.folders import copy_trace

if TYPE_CHECKING:
    from skylease.figures.moment import MomentMap

METADATA = {"render_modes": ["rgb_array"], "render_fps": 4}
_SEEDS = 2**63


def observation_box(names: tuple[str, ...], grid: Grid = ()) -> "Box[Any]":
    return Box(0.0, HIGHEST, (*grid, len(names)), np.float32)


def action_box(names: tuple[str, ...], grid: Grid = ()) -> "Box[Any]":
    return Box(-1.0, 1.0, (*grid, len(names)), np.float32)


class BaseEnv(ABC):
    def __init__(
        self, scenario: Source, changes: Mapping[str, object] | None, render_mode: str | None
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise InputError(f"render_mode is 'rgb_array' or None, not {render_mode!r:.60}")
        self.render_mode = render_mode
        # No replay could know a learner's actions, so a journal would be of no use.
        self._scenario = scenario_of(scenario, with_seed(changes, None) | {"journal": False})
        self._plugins = Plugins.of(self._scenario)
        self._threads = ThreadpoolController()
        self._seeds: np.random.Generator | None = None
        self._current: Episode | None = None
        self._map: MomentMap | None = None
        self._told_of_end = False

    @property
    def run(self) -> Run:
        """The episode so far. It can still be read after the next `reset`."""
        episode = self._episode
        return Run(episode.trace, self._plugins, lambda: None if episode.closed else episode.now_s)

    def save(self, out: str | PathLike[str]) -> None:
        """Write the episode that has just ended as a run's folder."""
        if not self._episode.closed:
            raise InputError("the episode has not ended: step it to its end, and then save it")
        copy_trace(self._episode.trace, folder := Path(out).expanduser())
        write_results(self._episode.trace, folder, self._plugins)

    def render(self) -> NDArray[np.uint8]:
        """The map at this moment, as red, green and blue, with the shape (600, 600, 3)."""
        from skylease.figures.moment import MomentMap

        trace = self._episode.trace
        self._map = self._map or MomentMap(trace)
        return self._map.pixels(self._episode.now_s)

    @abstractmethod
    def _episode_of(self, scenario: Scenario) -> Episode: ...

    @property
    def _episode(self) -> Episode:
        if self._current is None:
            raise InputError("there is no episode yet: call reset() first")
        return self._current

    def _begin(self, seed: int | None) -> None:
        """With no seed, the first episode has the scenario's, and the next ones follow from it."""
        if seed is None and self._seeds is not None:
            seed = int(self._seeds.integers(_SEEDS))
        else:
            seed = self._scenario.seed if seed is None else seed
            if not isinstance(seed, Integral) or not 0 <= seed < _SEEDS:
                raise InputError(f"a seed is a whole number from 0 to 2**63 - 1, not {seed!r:.60}")
            self._seeds = np.random.default_rng(seed)
        self._current = self._episode_of(self._scenario.model_copy(update={"seed": int(seed)}))
        self._map, self._told_of_end = None, False
        self._go_on({})

    def _step(self, answers: Mapping[str, Action]) -> bool:
        """Whether the episode is now over. One that asked nothing at all has this one step."""
        if self._told_of_end:
            raise InputError("the episode is over: call reset() for another")
        episode = self._episode
        try:
            self._go_on(answers)
        finally:
            self._told_of_end = episode.closed
        return episode.closed

    def _go_on(self, answers: Mapping[str, Action]) -> None:
        if not self._episode.closed:
            with self._one_thread():
                self._episode.go_on(answers)

    def _one_thread(self) -> AbstractContextManager[object]:
        """As in `simulate`, for the same sums. A second thread would also spin between steps."""
        limit: AbstractContextManager[object] = self._threads.limit(limits=1)
        return limit
