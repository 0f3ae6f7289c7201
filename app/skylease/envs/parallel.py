"""What the PettingZoo environments share: bidders, each of whom earns its contracts' utility."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike
from pettingzoo import ParallelEnv

from skylease.envs.base import BaseEnv, action_box, observation_box
from skylease.envs.trained import Grid, Observation, action_of
from skylease_data.text import printable
from skylease_orchestrator.errors import InputError

_Observations = dict[str, Observation]
_Infos = dict[str, dict[str, Any]]


class MarketEnv(BaseEnv, ParallelEnv):  # type: ignore[misc]
    _observed: ClassVar[tuple[str, ...]]
    _chosen: ClassVar[tuple[str, ...]]
    _agent_noun: ClassVar[str]
    agents: list[str]

    def observation_space(self, agent: str) -> "Box[Any]":
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> "Box[Any]":
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[_Observations, _Infos]:
        self._begin(seed)
        self.agents = list(self.possible_agents)
        return self._observe()

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[_Observations, dict[str, float], dict[str, bool], dict[str, bool], _Infos]:
        """Only the agents that were asked need an action. Any other's is ignored."""
        if not isinstance(actions, Mapping):
            noun = self._agent_noun
            raise InputError(f"step takes a dict of actions by {noun}, not {actions!r:.60}")
        episode = self._episode
        answers = {
            name: action_of(actions.get(name), self._chosen, printable(f"{name}'s"), grid)
            for name, grid in self._grids.items()
            if name in episode.questions
        }
        over = self._step(answers)
        rewards = self._rewards()
        observations, infos = self._observe()
        terminated, truncated = dict.fromkeys(self.agents, False), dict.fromkeys(self.agents, over)
        self.agents = [] if over else self.agents
        return observations, rewards, terminated, truncated, infos

    def _seat(self, grids: Mapping[str, Grid]) -> None:
        """Name the agents, and make their spaces."""
        self._grids, self.possible_agents = grids, list(grids)
        self.agents = []
        self.observation_spaces = {n: observation_box(self._observed, g) for n, g in grids.items()}
        self.action_spaces = {name: action_box(self._chosen, grid) for name, grid in grids.items()}

    def _rewards(self) -> dict[str, float]:
        episode, rewards = self._episode, dict.fromkeys(self.agents, 0.0)
        for contract, sign in episode.settlements():
            rewards[episode.learners[contract.uav]] += sign * (contract.uav_utility or 0.0)
        return rewards

    def _observe(self) -> tuple[_Observations, _Infos]:
        asked, time_s = self._episode.questions, self._episode.now_s
        blanks = {n: np.zeros(self.observation_spaces[n].shape, np.float32) for n in self.agents}
        return (
            blanks | asked,
            {name: {"asked": name in asked, "time_s": time_s} for name in self.agents},
        )


def chosen_agents(agents: Iterable[str], possible: Collection[str], in_words: str) -> list[str]:
    """One name stands for a list of it."""
    is_list = isinstance(agents, Iterable) and not isinstance(agents, str)
    names, known = list(agents) if is_list else [agents], set(possible)
    if not names or not all(isinstance(name, str) and name in known for name in names):
        raise InputError(f"agents should name some of {in_words}, not {names!r:.100}")
    return list(dict.fromkeys(map(str, names)))
