"""Train one UAV to bid against honest rivals, and see what it earns on seeds that it never met.

    pip install '.[rl]' stable-baselines3
    python examples/rl/train_bidder.py --mechanism contract --out trained.toml
    skylease run trained.toml --set duration_s=3600

The file that it writes is the scenario with the trained network in it, which needs no PyTorch.
"""

import argparse
import json
from pathlib import Path

import gymnasium
import numpy as np
import torch
from scipy import stats
from stable_baselines3 import PPO

import skylease
from skylease.envs import BiddingEnv

TOWN = Path(__file__).with_name("town.toml")
UAV = "uav-1"
# The environment draws its own training seeds from 2**63, after a first episode with this one.
TRAINING_SEED = 0
FIRST_TEST_SEED = 1000


class OneBidder(gymnasium.Env):
    """One UAV's view of the parallel environment, as Stable-Baselines3 wants it."""

    def __init__(self, mechanism):
        self.fleet = BiddingEnv(TOWN, {"mechanism": mechanism}, agents=[UAV])
        self.observation_space = self.fleet.observation_space(UAV)
        self.action_space = self.fleet.action_space(UAV)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        observations, infos = self.fleet.reset(seed=seed)
        return observations[UAV], infos[UAV]

    def step(self, action):
        seen, payoff, ended, cut_off, info = (each[UAV] for each in self.fleet.step({UAV: action}))
        return seen, payoff / 1000, ended, cut_off, info


def train(mechanism, steps):
    model = PPO(
        "MlpPolicy",
        OneBidder(mechanism),
        n_steps=256,
        learning_rate=1e-3,
        gamma=0.5,  # A payoff comes before the UAV's next bid, so it need not look far ahead.
        policy_kwargs={"net_arch": [32, 32], "log_std_init": -0.5},
        seed=TRAINING_SEED,
        device="cpu",
    )
    return model.learn(steps)


def layers_of(model):
    """The actor's network, as the option `layers` of `TrainedStrategy`."""
    actor = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
    linear = [layer for layer in actor if isinstance(layer, torch.nn.Linear)]
    return [
        [tensor.detach().double().numpy().round(6).tolist() for tensor in (each.weight, each.bias)]
        for each in linear
    ]


def earnings(env, act, seed):
    observation, _ = env.reset(seed=seed)
    over = False
    while not over:
        observation, _, _, over, _ = env.step(act(observation))
    return env.fleet.run.contracts.query("uav == @UAV").uav_utility.sum()


def evaluate(model, mechanism, seeds):
    env = OneBidder(mechanism)
    trained, honest = (
        np.array([earnings(env, act, seed) for seed in seeds])
        for act in (lambda seen: model.predict(seen, deterministic=True)[0], lambda _: np.zeros(4))
    )
    print(f"What {UAV} earns in an episode under {mechanism}, over {len(seeds)} new seeds:")
    for name, values in ("honest", honest), ("trained", trained), ("difference", trained - honest):
        margin = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
        print(f"  {name:<10} {values.mean():>9,.0f} ± {margin:,.0f}")


def write_scenario(path, mechanism, layers):
    """One UAV in five bids as trained, and the rest are honest."""
    keys = (
        '[fleet]\nstrategy = "skylease.envs:TrainedStrategy"\nstrategic_share = 0.2\n'
        f"strategy_options.layers = {json.dumps(layers)}\n"
    )
    town = TOWN.read_text().replace("[fleet]\n", keys)
    path.write_text(f"mechanism = {json.dumps(mechanism)}\n{town}")
    skylease.Simulation(path)  # Raises if the file is not a scenario that can be run.


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--mechanism", default="contract")
    parser.add_argument("--steps", type=int, default=6144, help="how many bids to train on")
    parser.add_argument("--seeds", type=int, default=20, help="how many new seeds to test on")
    parser.add_argument("--out", type=Path, default=Path("trained.toml"))
    given = parser.parse_args()
    torch.set_num_threads(1)
    model = train(given.mechanism, given.steps)
    write_scenario(given.out, given.mechanism, layers_of(model))
    evaluate(model, given.mechanism, range(FIRST_TEST_SEED, FIRST_TEST_SEED + given.seeds))


if __name__ == "__main__":
    main()
