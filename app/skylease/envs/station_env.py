"""A station learns when to hire and when to recall."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from skylease.envs.base import METADATA, BaseEnv, action_box, observation_box
from skylease.envs.episode import LEARNER, Episode
from skylease.envs.station import CHOSEN, OBSERVED, observe, orders_of
from skylease.envs.trained import Ask, Observation, action_of
from skylease_agents.policies.base import Orders, Policy
from skylease_agents.policies.situation import Situation
from skylease_orchestrator.analysis.throughput.incremental import ReliefMeter
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import DEFAULT, Source
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.units import listing
from skylease_orchestrator.world.world import World
from skylease_protocol.world import Rules, StationSetup


class StationEnv(BaseEnv, gymnasium.Env[Observation, ArrayLike]):
    """A Gymnasium environment, in which a step is one review by one station.

    `station` names it: by default, the busiest. The others follow `station.policy`. The reward is
    `relief_weight` for each gigabit of its excess that UAVs removed, less `cost_weight` for each
    unit that it paid, less `energy_weight` for each kilojoule that its contracts took.
    """

    metadata = dict(METADATA)  # noqa: RUF012 (Gymnasium declares it)

    def __init__(
        self,
        scenario: Source = DEFAULT,
        changes: Mapping[str, object] | None = None,
        *,
        station: str | None = None,
        relief_weight: float = 1.0,
        cost_weight: float = 0.001,
        energy_weight: float = 0.0,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(scenario, changes, render_mode)
        self._wanted = station
        self._weights = {
            "relieved_bits": _finite("relief_weight", relief_weight) / 1e9,
            "paid": -_finite("cost_weight", cost_weight),
            "energy_j": -_finite("energy_weight", energy_weight) / 1e3,
        }
        self.observation_space = observation_box(OBSERVED)
        self.action_space = action_box(CHOSEN)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        self._begin(seed)
        super().reset(seed=None if seed is None else int(seed))
        self._relief = ReliefMeter(lambda: self._episode.trace, self._station, self._plugins)
        self._seen = np.zeros(len(OBSERVED), np.float32)
        return self._observe(), {"station": self._station, "time_s": self._episode.now_s}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """The info has the reward's three terms, unweighted."""
        episode = self._episode
        over = self._step(dict.fromkeys(episode.questions, action_of(action, CHOSEN, "the")))
        with self._one_thread():
            terms = {
                "relieved_bits": self._relief.read_bits(episode.now_s),
                "paid": 0.0,
                "energy_j": 0.0,
            }
        for contract, sign in episode.settlements():
            terms["paid"] += sign * (contract.payment or 0.0)
            terms["energy_j"] += sign * (contract.energy_j or 0.0)
        reward = sum(weight * terms[name] for name, weight in self._weights.items())
        info = {"station": self._station, "time_s": episode.now_s, **terms}
        return self._observe(), reward, False, over, info

    def _observe(self) -> Observation:
        """After the last review there is nothing new to see."""
        self._seen = self._episode.questions.get(self._station, self._seen)
        return self._seen.copy()

    def _episode_of(self, scenario: Scenario) -> Episode:
        world = _StationWorld(scenario, self._wanted)
        self._station = world.learner
        return Episode(world, {world.learner: world.learner}, _LearningPolicy)


def _finite(name: str, value: object) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} should be a finite number, not {value!r:.60}")
    return float(value)


class _StationWorld(World):
    """That of a scenario whose stations have a policy, but only one of them has the learner."""

    def __init__(self, scenario: Scenario, wanted: str | None) -> None:
        self._others = scenario.station.policy
        keys = scenario.station.model_copy(update={"policy": LEARNER})
        super().__init__(scenario.model_copy(update={"station": keys}))
        if not self.busy:
            raise InputError(
                f"With seed {scenario.seed}, there is nothing to learn. {self.notes[0]}"
            )
        if wanted is not None and wanted not in self.busy:
            busy = listing(self.busy)
            raise InputError(f"station should be one that overloads ({busy}), not {wanted!r:.60}")
        self.learner = wanted or self.busy[0]

    @property
    def _parks(self) -> bool:
        return self._others == "parked"

    def station_setup(self, name: str) -> StationSetup:
        setup = super().station_setup(name)
        if name == self.learner:
            return setup.model_copy(update={"policy_options": None})
        if self._others == "paper":
            return setup.model_copy(update=dict.fromkeys(("policy", "policy_options", "reviews")))
        return setup.model_copy(update={"policy": self._others})


class _LearningPolicy(Policy):
    def __init__(self, ask: Ask, rules: Rules) -> None:
        super().__init__(rules)
        self._ask = ask

    def decide(self, situation: Situation) -> Orders:
        action = self._ask(lambda: observe(situation))
        return Orders() if action is None else orders_of(action, situation)
