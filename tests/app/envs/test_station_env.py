import warnings

import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import skylease
from skylease import InputError
from skylease.envs import StationEnv, TrainedPolicy
from support.rivals import OPERATORS, WITHHOLDING
from support.small import SMALL, outage, partition

TOWN = SMALL | {"station.review_s": 10}
ALONE = TOWN | {"sites": SMALL["sites"][:1], "crowds": SMALL["crowds"][:1]}
WAIT, HIRE, RECALL = [0, 0], [1, 0], [0, 1]
CASES = {
    "quiet": {},
    "all have a policy": {"station.policy": "proactive"},
    "the others are parked": {"station.policy": "parked"},
    "interference": {"radio.interference": True},
    "lossy": {"faults.loss": 0.2},
    "operators": {"operators": OPERATORS} | WITHHOLDING,
    "batch": {"operators": OPERATORS, "mechanism": "batch", "contract.revenue_per_bit": 1e-6},
    "a UAV crashes": outage("uav-1", 70, 200),
    "a UAV is cut off": partition("uav-1", 40, 150),
    "the station crashes": outage("station-1", 45, 130),
    "the station pauses": outage("station-1", 45, 75, "pause"),
}


def keep_up(observation):
    """Hire whenever the staying UAVs leave an overload."""
    return HIRE if observation[4] > 1 else WAIT


def play(env, act=keep_up, seed=0):
    """A row for each step."""
    observation, _ = env.reset(seed=seed)
    steps, over = [], False
    while not over:
        observation, reward, _, over, info = env.step(act(observation))
        assert env.observation_space.contains(observation)
        steps.append(info | {"reward": reward})
    return pd.DataFrame(steps)


def assert_terms_add_up(steps, run):
    station = steps.station[0]
    accounts, contracts = (t[t.station == station] for t in (run.accounts, run.contracts))
    assert steps.relieved_bits.sum() > 0
    assert steps[["relieved_bits", "paid", "energy_j"]].sum().tolist() == pytest.approx(
        [
            (accounts.excess_bits - accounts.unserved_bits).sum(),
            contracts.payment.sum(),
            contracts.energy_j.sum(),
        ]
    )


def test_gymnasium_accepts_it():
    with warnings.catch_warnings(action="error", category=UserWarning):
        check_env(StationEnv(TOWN), skip_render_check=True)


@pytest.mark.parametrize("changes", CASES.values(), ids=CASES)
def test_rewards_add_up_to_the_accounts_and_the_contracts(changes):
    env = StationEnv(TOWN, changes, relief_weight=2, cost_weight=0.01, energy_weight=0.5)
    steps = play(env)
    assert_terms_add_up(steps, env.run)
    weighted = 2 * steps.relieved_bits / 1e9 - 0.01 * steps.paid - 0.5 * steps.energy_j / 1e3
    assert steps.reward.tolist() == pytest.approx(weighted.tolist())
    assert env.run.check().violations == []


def test_real_data_works(real_data):
    env = StationEnv(real_data / "melbourne" / "white-night.toml", {"duration_s": 240})
    assert_terms_add_up(play(env), env.run)


@pytest.mark.parametrize("changes", [{}, CASES["lossy"]], ids=str)
def test_a_policy_does_the_same_as_a_plug_in(changes):
    class Wrapped(TrainedPolicy):
        def act(self, observation):
            return [keep_up(observation)[0], 0 < observation[8] < 0.5]

    env = StationEnv(ALONE, changes)
    play(env, Wrapped(None).act)
    run = skylease.simulate(ALONE, changes=changes | {"station.policy": Wrapped})
    assert len(run.contracts) > 2
    pd.testing.assert_frame_equal(
        *(each.messages.query("type != 'welcome'") for each in (env.run, run))
    )


def test_the_learner_has_one_station_and_the_others_go_on_by_themselves():
    env = StationEnv(TOWN, station="station-2")
    steps = play(env, lambda observation: WAIT)
    assert steps.time_s[:-1].tolist() == list(range(10, 260, 10))
    assert not steps.reward.any()
    assert set(env.run.contracts.station) == {"station-1"}


def test_an_observation_follows_a_hire_and_its_recall():
    env = StationEnv(ALONE, {"crowds.0.records_per_s": 200})
    assert not env.reset()[0].any()
    env.step(WAIT)
    overloaded, hired, recalled = (env.step(action)[0] for action in (WAIT, HIRE, RECALL))
    assert 2 ** overloaded[:5] - 1 == pytest.approx([2.1] * 5, rel=0.15)
    assert hired[3] < 1
    assert hired[5:] == pytest.approx([1, 0, 0, 0.91], abs=0.001)
    assert recalled[3] > 1
    assert not recalled[5:].any()
    assert env.run.contracts.status.tolist() == ["recalled"]


@pytest.mark.parametrize(
    ("east", "west", "statuses"),
    [
        ({"end_s": 32}, {"start_s": 32}, ["recalled", "open"]),
        ({}, {"start_s": 32, "end_s": 55}, ["open", "recalled"]),
    ],
)
def test_a_recall_takes_the_uav_that_is_missed_least(east, west, statuses):
    crowd = SMALL["crowds"][0]
    crowds = [crowd | {"centre_m": [90, 0]} | east, crowd | {"centre_m": [-90, 0]} | west]
    # With interference, each UAV serves only its own crowd.
    env = StationEnv(ALONE, {"crowds": crowds, "radio.interference": True, "radio.carriers": 2})
    env.reset()
    for action in WAIT, WAIT, HIRE, WAIT, WAIT, [0.4, 0], WAIT, [0, 0.5]:
        env.step(action)
    assert env.run.contracts.status.tolist() == statuses


def test_an_observation_holds_nothing_of_the_future():
    later = SMALL["crowds"][0] | {"start_s": 60, "rate_bps": 900e6}
    seen = []
    for crowds in [*ALONE["crowds"], later], [*ALONE["crowds"], later | {"rate_bps": 1e6}]:
        env = StationEnv(ALONE, {"crowds": crowds})
        env.reset()
        seen.append([env.step(WAIT)[0].tolist() for _ in range(7)])
    assert seen[0][:-1] == seen[1][:-1]
    assert seen[0][-1] != seen[1][-1]


def test_render_gives_a_map_that_changes():
    env = StationEnv(TOWN, render_mode="rgb_array")
    env.reset()
    before = env.render()
    for action in WAIT, HIRE:
        env.step(action)
    after = env.render()
    assert (after.shape, after.dtype) == ((600, 600, 3), np.uint8)
    assert (before != after).any(axis=2).mean() > 0.002


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda: StationEnv(TOWN, station="West").reset(), "station-1 and station-2"),
        (lambda: StationEnv(TOWN, {"station.capacity_bps": 1e12}).reset(), "No station overloads"),
        (lambda: StationEnv(TOWN, cost_weight=np.nan), "cost_weight should be a finite number"),
        (lambda: play(StationEnv(TOWN), lambda _: 1), r"2 finite numbers \(hire, recall\)"),
    ],
)
def test_a_mistake_is_explained(use, cause):
    with pytest.raises(InputError, match=cause):
        use()
