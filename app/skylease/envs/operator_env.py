"""Operators learn which of their UAVs should bid, and at what markup."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from skylease.envs.base import METADATA
from skylease.envs.episode import LEARNER, Episode
from skylease.envs.operator import CHOSEN, OBSERVED, columns_for, decide
from skylease.envs.parallel import MarketEnv, chosen_agents
from skylease.envs.trained import Ask
from skylease_agents.operators.strategies import Claims, Operator, Tender
from skylease_data.text import printable
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import Source
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.units import listing
from skylease_orchestrator.world.world import World


class OperatorEnv(MarketEnv):
    """A PettingZoo parallel environment, in which a step answers one request or one batch.

    `agents` names the operators that learn: by default, all that own a UAV. The others follow their
    `strategy`. An observation and an action have a row for each UAV and `lots` columns: by default
    4 under `batch`, and otherwise 1. A batch with more lots takes several steps. The reward is the
    operator's utility: each contract's as it is settled, and the cost of other flights at the end.
    An action of zeros is honest.
    """

    metadata = METADATA | {"name": "skylease_operator_v0"}
    _observed, _chosen, _agent_noun = OBSERVED, CHOSEN, "operator"

    def __init__(
        self,
        scenario: Source,
        changes: Mapping[str, object] | None = None,
        *,
        agents: Iterable[str] | None = None,
        lots: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(scenario, changes, render_mode)
        sizes = {each.name: each.uavs for each in self._scenario.operators if each.uavs}
        if not sizes:
            raise InputError("the scenario has no operator that could learn: add [[operators]]")
        try:
            self._columns = columns_for(lots, self._scenario.rules())
        except ValueError as error:
            raise InputError(str(error)) from None
        in_words = printable(f"the operators that own a UAV ({listing(list(sizes))})", 500)
        names = chosen_agents(sizes if agents is None else agents, sizes, in_words)
        self._seat({name: (sizes[name], self._columns) for name in names})

    def _rewards(self) -> dict[str, float]:
        """The last also charges what no contract did, such as repositioning."""
        if self._episode.closed:
            utilities = self.run.operators.set_index("operator").utility
            return {name: float(utilities[name]) - self._earned[name] for name in self.agents}
        rewards = super()._rewards()
        for name, reward in rewards.items():
            self._earned[name] += reward
        return rewards

    def _episode_of(self, scenario: Scenario) -> Episode:
        self._earned = dict.fromkeys(self.possible_agents, 0.0)
        seated = {"strategy": LEARNER, "strategy_options": {}}
        operators = tuple(
            each.model_copy(update=seated) if each.name in self.possible_agents else each
            for each in scenario.operators
        )
        world = World(scenario.model_copy(update={"operators": operators}))
        learners = {uav: name for name in self.possible_agents for uav in world.rules.uavs_of(name)}
        return Episode(world, learners, partial(_LearningOperator, self._columns), together=True)


class _LearningOperator(Operator):
    def __init__(self, columns: int, ask: Ask, *args: Any) -> None:
        super().__init__(*args)
        self._columns, self._ask = columns, ask

    def claims(self, tender: Tender) -> Claims:
        return decide(self, tender, self._columns, self._ask)
