"""UAVs learn what to claim."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike
from pettingzoo import ParallelEnv

from skylease.envs.base import METADATA, BaseEnv, action_box, observation_box
from skylease.envs.bidder import CHOSEN, OBSERVED, claim_of, observe
from skylease.envs.episode import LEARNER, Ask, Episode
from skylease.envs.trained import Observation, action_of
from skylease_agents.mechanisms.base import Claim
from skylease_agents.strategies import Strategy
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import DEFAULT, Source
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.hiring import Request
from skylease_protocol.names import Owner, Role
from skylease_protocol.world import UavSetup

_Observations = dict[str, Observation]
_Infos = dict[str, dict[str, Any]]


class BiddingEnv(BaseEnv, ParallelEnv):  # type: ignore[misc]
    """A PettingZoo parallel environment, in which a step answers one request.

    `agents` names the UAVs that learn: by default, all. The others follow `fleet.strategy`. Each
    is rewarded with its contracts' `uav_utility` as they are settled. An action of zeros is honest.
    """

    metadata = METADATA | {"name": "skylease_bidding_v0"}

    def __init__(
        self,
        scenario: Source = DEFAULT,
        changes: Mapping[str, object] | None = None,
        *,
        agents: Iterable[str] | None = None,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(scenario, changes, render_mode)
        fleet = self._scenario.fleet
        if fleet.uavs is None:  # Its default may differ from seed to seed, and the agents may not.
            fleet = fleet.model_copy(update={"uavs": World(self._scenario).uavs})
            self._scenario = self._scenario.model_copy(update={"fleet": fleet})
        self.possible_agents = _chosen(agents, fleet.uavs or 0)
        self.agents: list[str] = []
        self.observation_spaces = {name: observation_box(OBSERVED) for name in self.possible_agents}
        self.action_spaces = {name: action_box(CHOSEN) for name in self.possible_agents}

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
        """Only the UAVs that were asked need an action. Any other's is ignored."""
        if not isinstance(actions, Mapping):
            raise InputError(f"step takes a dict of actions by UAV, not {actions!r:.60}")
        asked = self._episode.questions
        over = self._step({uav: action_of(actions.get(uav), CHOSEN, f"{uav}'s") for uav in asked})
        rewards = dict.fromkeys(self.agents, 0.0)
        for contract, sign in self._episode.settlements():
            rewards[contract.uav] += sign * (contract.uav_utility or 0.0)
        observations, infos = self._observe()
        terminated, truncated = dict.fromkeys(self.agents, False), dict.fromkeys(self.agents, over)
        self.agents = [] if over else self.agents
        return observations, rewards, terminated, truncated, infos

    def _observe(self) -> tuple[_Observations, _Infos]:
        asked, time_s = self._episode.questions, self._episode.now_s
        blanks = np.zeros((len(self.agents), len(OBSERVED)), np.float32)
        return (
            dict(zip(self.agents, blanks, strict=True)) | asked,
            {uav: {"asked": uav in asked, "time_s": time_s} for uav in self.agents},
        )

    def _episode_of(self, scenario: Scenario) -> Episode:
        return Episode(
            _BiddingWorld(scenario, self.possible_agents), self.possible_agents, _LearningBidder
        )


def _chosen(agents: Iterable[str] | None, uavs: int) -> list[str]:
    fleet = dict.fromkeys(_name(index) for index in range(uavs))
    if not fleet:
        raise InputError("the scenario has no UAV that could learn: set fleet.uavs")
    if agents is None:
        return list(fleet)
    is_list = isinstance(agents, Iterable) and not isinstance(agents, str)
    names = list(agents) if is_list else [agents]
    if not names or not all(isinstance(name, str) and name in fleet for name in names):
        raise InputError(f"agents should name some of uav-1 to uav-{uavs}, not {names!r:.100}")
    return list(dict.fromkeys(map(str, names)))


def _name(index: int) -> str:
    return Owner(Role.UAV).name(index + 1)


class _BiddingWorld(World):
    def __init__(self, scenario: Scenario, learners: Iterable[str]) -> None:
        super().__init__(scenario)
        self._learners = frozenset(learners)

    def uav_setup(self, index: int) -> UavSetup:
        setup = super().uav_setup(index)
        if _name(index) not in self._learners:
            return setup
        return setup.model_copy(update={"strategy": LEARNER, "strategy_options": None})


class _LearningBidder(Strategy):
    def __init__(self, ask: Ask, *args: Any) -> None:
        super().__init__(*args)
        self._ask = ask

    def claim(self, round_id: str, request: Request, truth: Claim) -> Claim | None:
        action = self._ask(lambda: observe(self.rules, request, truth))
        return truth if action is None else claim_of(action, self.rules, request, truth)
