"""Steps a second in the two environments and in mobile-env, and an episode against `simulate`.

Everything is timed in CPU seconds, resets included. `simulate` makes the very run of the episode,
with the same choices in a plug-in and, like the episode, without a journal.
"""

import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import gymnasium
import mobile_env  # noqa: F401 (registers its scenarios)
import numpy as np

import skylease
from skylease.envs import BiddingEnv, StationEnv, TrainedPolicy

_REPEATS = 5
_TOWN = Path(__file__).parents[1] / "examples" / "rl" / "town.toml"
_CASES = {"stadium": "stadium", "town": _TOWN}
_PEER = "mobile-small-central-v0"
_HONEST = np.zeros(4, np.float32)

_STEPS = "{} on {}, steps a second"
_RATIO = "{} on {}, an episode's time over that of simulate"
TARGETS = {
    _RATIO.format(env, case): "at most 1.3"
    for env in ("BiddingEnv", "StationEnv")
    for case in _CASES
}


def _keep_up(observation: np.ndarray) -> list[float]:
    """Hire whenever the staying UAVs leave an overload."""
    return [float(observation[4] > 1), 0.0]


class KeepUp(TrainedPolicy):
    def act(self, observation: np.ndarray) -> list[float]:
        return _keep_up(observation)


def measure() -> dict[str, list[float]]:
    skylease.simulate().summary  # noqa: B018 (pays for the imports)
    rows = defaultdict(list)
    for seed in range(_REPEATS):
        for row, value in _round(seed).items():
            rows[row].append(value)
    return rows


def _round(seed: int) -> dict[str, float]:
    peer = gymnasium.make(_PEER)
    peer.action_space.seed(seed)
    steps, took_s = _timed(_play, peer, lambda _: peer.action_space.sample(), seed)
    rows = {_STEPS.format("mobile-env", "its small scenario"): steps / took_s}
    bidding = {"journal": False}
    hiring = bidding | {"station.policy": KeepUp}
    for case, scenario in _CASES.items():
        for env, play, act, keys in (
            (BiddingEnv(scenario, bidding), _play_together, lambda _: _HONEST, bidding),
            (StationEnv(scenario, hiring), _play, _keep_up, hiring),
        ):
            steps, took_s = _timed(play, env, act, seed)
            run, simulate_s = _timed(skylease.simulate, scenario, seed=seed, changes=keys)
            if not run.contracts.equals(env.run.contracts):
                raise AssertionError(f"the episode and the simulation of {case} differ")
            rows[_STEPS.format(type(env).__name__, case)] = steps / took_s
            rows[_RATIO.format(type(env).__name__, case)] = took_s / simulate_s
    return rows


def _play(env: gymnasium.Env, act: Callable[..., object], seed: int) -> int:
    observation, _ = env.reset(seed=seed)
    steps, terminated, truncated = 0, False, False
    while not (terminated or truncated):
        observation, _, terminated, truncated, _ = env.step(act(observation))
        steps += 1
    return steps


def _play_together(env: BiddingEnv, act: Callable[..., object], seed: int) -> int:
    observations, _ = env.reset(seed=seed)
    steps = 0
    while env.agents:
        observations, *_ = env.step({uav: act(observations[uav]) for uav in env.agents})
        steps += 1
    return steps


def _timed(job: Callable[..., object], *args: object, **kwargs: object) -> tuple[object, float]:
    start_s = time.process_time()
    return job(*args, **kwargs), time.process_time() - start_s
