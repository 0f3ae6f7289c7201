"""What a learning station sees and chooses, alike in `StationEnv` and in a run."""

from math import log2

from skylease.envs.trained import Action, Observation, Trained, observation_of
from skylease_agents.policies.base import Orders, Policy
from skylease_agents.policies.situation import Situation

OBSERVED = (
    "load_now",
    "load",
    "load_before",
    "uncarried",
    "uncarried_soon",
    "hires",
    "flying",
    "vacancies",
    "time_left",
)
CHOSEN = "hire", "recall"

_STEPS_IN_A_WINDOW = 4


def observe(situation: Situation) -> Observation:
    """Only what a policy is handed: the station's own records and contracts."""
    rules, hires, staying = situation.rules, situation.hires, situation.staying
    steps_bps = situation.loads_bps(rules.learning_s / _STEPS_IN_A_WINDOW, 2 * _STEPS_IN_A_WINDOW)
    now_bps, before_bps = steps_bps[-1:].sum(), steps_bps[:-_STEPS_IN_A_WINDOW]
    demand = situation.demand()
    uncarried_bps = situation.uncarried_bps(demand, hires)
    loads_bps = (
        now_bps,
        demand.total_bps,
        before_bps.sum() / max(1, len(before_bps)),
        uncarried_bps,
        uncarried_bps if staying == hires else situation.uncarried_bps(demand, staying),
    )
    counts = len(hires), sum(not hire.arrived for hire in hires), situation.vacancies
    return observation_of(
        *(log2(1 + max(0.0, load_bps) / situation.capacity_bps) for load_bps in loads_bps),
        *(log2(1 + count) for count in counts),
        min((hire.end_s - situation.now_s for hire in hires), default=0.0) / rules.service_s,
    )


def orders_of(action: Action, situation: Situation) -> Orders:
    hire, recall = (max(0.0, entry) for entry in action)
    count = round(recall * len(situation.hires))
    if not hire and not count:
        return Orders()
    demand, kept, recalled = situation.demand(), list(situation.hires), []
    for _ in range(count):
        least_missed = min(
            kept, key=lambda one: situation.uncarried_bps(demand, [h for h in kept if h is not one])
        )
        kept.remove(least_missed)
        recalled.append(least_missed.round)
    return Orders(hire_bps=hire * demand.total_bps, recall=recalled, demand=demand)


class TrainedPolicy(Trained, Policy):
    """Hires and recalls as a policy that was trained in `StationEnv` would."""

    observed, chosen = OBSERVED, CHOSEN

    def decide(self, situation: Situation) -> Orders:
        return orders_of(self._choose(observe(situation)), situation)
