"""UAVs learn what to claim."""

from collections.abc import Iterable, Mapping
from typing import Any

from skylease.envs.base import METADATA
from skylease.envs.bidder import CHOSEN, OBSERVED, claim_of, observe
from skylease.envs.episode import LEARNER, Episode
from skylease.envs.parallel import MarketEnv, chosen_agents
from skylease.envs.trained import Ask
from skylease_agents.mechanisms.base import Claim
from skylease_agents.strategies import Strategy
from skylease_data.text import printable
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import DEFAULT, Source
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.hiring import Request
from skylease_protocol.names import Owner, Role
from skylease_protocol.world import UavSetup


class BiddingEnv(MarketEnv):
    """A PettingZoo parallel environment, in which a step answers one request, or one lot.

    `agents` names the UAVs that learn: by default, all but those whose operator chooses their bids.
    The others follow their scenario. Each is rewarded with its contracts' `uav_utility` as they are
    settled. An action of zeros is honest.
    """

    metadata = METADATA | {"name": "skylease_bidding_v0"}
    _observed, _chosen, _agent_noun = OBSERVED, CHOSEN, "UAV"

    def __init__(
        self,
        scenario: Source = DEFAULT,
        changes: Mapping[str, object] | None = None,
        *,
        agents: Iterable[str] | None = None,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(scenario, changes, render_mode)
        if self._scenario.uavs is None:  # The default may differ by seed, and the agents may not.
            fleet = self._scenario.fleet.model_copy(update={"uavs": World(self._scenario).uavs})
            self._scenario = self._scenario.model_copy(update={"fleet": fleet})
        self._seat(dict.fromkeys(_learners(agents, self._scenario), ()))

    def _episode_of(self, scenario: Scenario) -> Episode:
        uavs = self.possible_agents
        return Episode(_BiddingWorld(scenario, uavs), {uav: uav for uav in uavs}, _LearningBidder)


def _learners(agents: Iterable[str] | None, scenario: Scenario) -> list[str]:
    fleet, rules = [_name(index) for index in range(scenario.uavs or 0)], scenario.rules()
    if not fleet:
        key = "operators.0.uavs" if scenario.operators else "fleet.uavs"
        raise InputError(f"the scenario has no UAV that could learn: set {key}")
    instructed = {
        uav: operator
        for operator in scenario.operators
        if operator.strategy != "honest"
        for uav in rules.uavs_of(operator.name)
    }
    if agents is None:
        agents = [uav for uav in fleet if uav not in instructed] or fleet
    learners = chosen_agents(agents, fleet, f"uav-1 to {fleet[-1]}")
    for uav in learners:
        if operator := instructed.get(uav):
            raise InputError(
                f"{uav} cannot learn, since its operator {printable(repr(operator.name))} chooses "
                "its bids. Make that operator's strategy 'honest', or use OperatorEnv."
            )
    return learners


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
