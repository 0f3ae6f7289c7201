"""Both environments on a scenario with a depot."""

from copy import deepcopy

import pytest

from skylease.envs import BiddingEnv, StationEnv
from skylease_orchestrator.analysis.contracts import Contracts
from support.depot import DEPOT, depot_run


def test_honest_bidders_are_rewarded_as_in_the_simulation_for_whole_sorties():
    env, earned = BiddingEnv("stadium", deepcopy(DEPOT)), 0.0
    env.reset()
    while env.agents:
        earned += sum(env.step({uav: [0, 0, 0, 0] for uav in env.agents})[1].values())
    assert earned == pytest.approx(sum(row.uav_utility for row in Contracts(depot_run())))


def test_a_station_that_recalls_is_charged_for_every_way_home():
    env, energy_j, over = StationEnv("stadium", deepcopy(DEPOT) | {"duration_s": 300}), 0.0, False
    observation, info = env.reset()
    while not over:
        observation, _, _, over, info = env.step(
            [0, 1] if observation[5] > observation[6] else [1, 0]
        )
        energy_j += info["energy_j"]
    own = env.run.contracts.query(f"station == '{info['station']}'")
    assert "recalled" in set(own.status)
    assert energy_j == pytest.approx(own.energy_j.sum())
