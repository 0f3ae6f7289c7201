import json
import warnings

import numpy as np
import pandas as pd
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import skylease
from skylease import InputError
from skylease.cli import main
from skylease.envs import BiddingEnv, TrainedStrategy
from support.rivals import OPERATORS, WITHHOLDING
from support.small import SMALL, outage, partition

HONEST = np.zeros(4, np.float32)
CASES = {
    "contract": {},
    "auction": {"mechanism": "second-score", "contract.revenue_per_bit": 2e-7},
    "regional": {"channel": "regional", "fleet.reposition": True},
    "lossy": {"faults.loss": 0.3, "faults.duplicate": 0.3},
    "late": {"faults.jitter_s": 0.4, "faults.reorder": 0.3},
    "crash": outage("uav-1", 50, 60),
    "pause": outage("uav-3", 9, 11.5, "pause"),
    "cut off": partition("uav-1", 30, 150),
    "ends in a round": {"duration_s": 10.0025},
    "operators": {"operators": OPERATORS},
    "batch": {"mechanism": "batch", "contract.revenue_per_bit": 1e-6},
}


def play(env, act=lambda uav, observation: HONEST, seed=0):
    """Each UAV's total reward."""
    observations, infos = env.reset(seed=seed)
    totals = pd.Series(0.0, env.agents)
    while env.agents:
        assert all(env.observation_space(uav).contains(o) for uav, o in observations.items())
        actions = {uav: act(uav, observations[uav]) for uav in env.agents if infos[uav]["asked"]}
        observations, rewards, _, _, infos = env.step(actions)
        totals += pd.Series(rewards)
    return totals


def assert_rewards_are_utilities(totals, contracts):
    utilities = contracts.groupby("uav").uav_utility.sum().reindex(totals.index, fill_value=0.0)
    assert totals.to_dict() == pytest.approx(utilities.to_dict(), abs=1e-6)


def whim(observation):
    """Any action, which depends on all that is seen."""
    return np.sin(np.arange(1, 5) * 1000 * float(observation.sum())) * [0.7, 1, 0.1, 0.1]


def test_pettingzoo_accepts_it():
    with warnings.catch_warnings(action="error", category=UserWarning):
        parallel_api_test(BiddingEnv(SMALL))
        parallel_seed_test(lambda: BiddingEnv(SMALL))


@pytest.mark.parametrize("changes", CASES.values(), ids=CASES)
def test_honest_actions_give_the_run_of_simulate_and_rewards_add_up(changes):
    env = BiddingEnv(SMALL, changes=changes)
    totals, run = play(env, seed=3), skylease.simulate(SMALL, seed=3, changes=changes)
    pd.testing.assert_frame_equal(
        *(each.messages.query("type != 'welcome'") for each in (env.run, run))
    )
    assert_rewards_are_utilities(totals, run.contracts)


def test_real_data_works(real_data):
    scenario, changes = real_data / "melbourne" / "white-night.toml", {"duration_s": 300}
    totals = play(BiddingEnv(scenario, changes))
    assert totals.any()
    assert_rewards_are_utilities(totals, skylease.simulate(scenario, changes=changes).contracts)


@pytest.mark.parametrize("case", ["contract", "auction", "lossy", "batch"])
def test_a_policy_does_the_same_as_a_plug_in(case):
    class Wrapped(TrainedStrategy):
        act = staticmethod(whim)

    env = BiddingEnv(SMALL, CASES[case])
    totals = play(env, lambda uav, observation: whim(observation))
    run = skylease.simulate(SMALL, changes=CASES[case] | {"fleet.strategy": Wrapped})
    assert not np.allclose(run.contracts.claimed_travel_s, run.contracts.travel_s)
    pd.testing.assert_frame_equal(env.run.contracts, run.contracts)
    assert_rewards_are_utilities(totals, run.contracts)


@pytest.mark.parametrize("changes", [{}, {"channel": "regional"}, {"faults.delay_s": 0.1}], ids=str)
def test_a_step_asks_all_who_hear_a_request(changes):
    _, infos = BiddingEnv(SMALL, changes).reset()
    assert [info["asked"] for info in infos.values()] == [True] * 5


def test_an_observation_is_in_its_documented_units():
    env = BiddingEnv(SMALL)
    seen = env.reset()[0]["uav-1"]
    request = env.run.messages.query("type == 'request'").body.iloc[0]
    flight_s = np.linalg.norm(np.subtract(request["service_point_m"], (-40, 0, 0))) / 20
    link = np.log2(1 + request["gain"] * 20) / 10
    demand_gbps, power = request["demand_bits"] / 100e9, request["min_power_w"] / 20
    assert seen == pytest.approx([1, flight_s / 10, 1.5, demand_gbps, power, link, 1, 1.25])


def test_an_observation_holds_nothing_of_the_rivals():
    elsewhere = [[-40, 0], [0, 0], [1, 1], [2, 2], [3, 3]]
    one, other = (BiddingEnv(SMALL, c).reset()[0] for c in ({}, {"fleet.positions_m": elsewhere}))
    assert one["uav-1"].tolist() == other["uav-1"].tolist()
    assert one["uav-2"].tolist() != other["uav-2"].tolist()


def first_reply(action, mechanism):
    env = BiddingEnv(SMALL, CASES["auction"] | {"mechanism": mechanism}, agents=["uav-1"])
    env.reset()
    env.step({"uav-1": action})
    replies = env.run.messages.query("type == 'reply' and sender == 'uav-1'").body
    return next(iter(replies), None)


def test_each_entry_of_an_action_does_what_the_manual_says():
    truth = first_reply(HONEST, "second-score")
    assert first_reply([-0.6, 0, 0, 0], "second-score") is None
    assert first_reply([0, -0.5, 0, 0], "second-score")["travel_s"] == truth["travel_s"] / 2
    assert first_reply([0, 7, 0, 0], "second-score")["travel_s"] == pytest.approx(10)
    assert first_reply([0, 0, -1, 0], "second-score")["price"] < 0.7 * truth["price"]
    assert first_reply([0, 0, 0, -0.25], "max-energy")["battery_j"] == 0.75 * 1.5 * 3600


def test_the_other_uavs_keep_the_scenarios_strategy():
    env = BiddingEnv(SMALL, {"fleet.strategy": "underbid", "mechanism": "closest"}, agents="uav-5")
    assert list(play(env).index) == ["uav-5"]
    replies = env.run.messages.query("type == 'reply'")
    assert set(replies.sender[[body["travel_s"] > 0 for body in replies.body]]) == {"uav-5"}


def test_a_batch_asks_every_uav_about_one_lot_at_each_step():
    env = BiddingEnv(SMALL, CASES["batch"] | {"duration_s": 20})
    env.reset()
    _, _, _, _, infos = env.step({uav: [-1, 0, 0, 0] for uav in env.agents})
    assert all(info["asked"] for info in infos.values())
    env.step(dict.fromkeys(env.agents, HONEST))
    bids = env.run.messages.query("type == 'bids'").body.head(5)
    assert [list(body["replies"]) for body in bids] == [["station-2:1"]] * 5


def test_by_default_the_uavs_of_an_operator_with_a_strategy_are_left_to_it():
    env = BiddingEnv(SMALL, CASES["operators"] | {"operators.0.strategy": "withhold"})
    assert list(play(env).index) == ["uav-4", "uav-5"]


def test_seeds_start_from_the_scenarios_and_follow_from_the_last_one_given():
    env = BiddingEnv(SMALL, {"seed": 5, "duration_s": 1})

    def seed_after(given):
        env.reset(seed=given)
        return env.run.summary["seed"]

    first, second, again, third = map(seed_after, [None, None, np.int64(5), None])
    assert first == again == 5 != second == third


def test_an_episode_that_asks_nothing_has_one_step():
    env = BiddingEnv(SMALL, {"duration_s": 5})
    assert not any(observation.any() for observation in env.reset()[0].values())
    assert all(env.step({})[3].values())
    with pytest.raises(InputError, match="over: call reset"):
        env.step({})


def test_an_episode_is_a_run(tmp_path, capsys):
    env = BiddingEnv(SMALL)
    env.reset()
    with pytest.raises(InputError, match="has not ended"):
        env.save(tmp_path)
    totals = play(env, lambda uav, observation: whim(observation))
    env.save(tmp_path)
    assert_rewards_are_utilities(totals, pd.read_csv(tmp_path / "contracts.csv"))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["ended"] == "finished"
    assert "a learner chose for uav-1" in summary["notes"][0]
    assert main(["trace", "check", str(tmp_path)]) == 0
    assert main(["trace", "show", str(tmp_path), "--round=station-1:1"]) == 0
    with pytest.raises(InputError, match="already holds a run"):
        env.save(tmp_path)


@pytest.mark.parametrize(
    "action", [None, "near", [0, 0], [[0] * 4], [0, np.nan, 0, 0], {}], ids=str
)
def test_a_bad_action_is_refused_and_the_episode_goes_on(action):
    env = BiddingEnv(SMALL, {"duration_s": 20}, agents=["uav-1"])
    env.reset()
    with pytest.raises(InputError, match=r"uav-1's action should be 4 finite numbers \(bid, "):
        env.step({"uav-1": action})
    env.step({"uav-1": HONEST})
    assert env.run.contracts.uav[0] == "uav-1"


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda: BiddingEnv(SMALL, agents=["uav-6"]), "some of uav-1 to uav-5"),
        (lambda: BiddingEnv(SMALL, agents=[]), "some of uav-1 to uav-5"),
        (lambda: BiddingEnv(SMALL, agents=2), "some of uav-1 to uav-5"),
        (lambda: BiddingEnv(SMALL, {"fleet.uavs": 0}), "no UAV"),
        (
            lambda: BiddingEnv(SMALL, CASES["operators"] | WITHHOLDING, agents="uav-4"),
            "uav-4 cannot learn, since its operator 'birch' chooses its bids.* OperatorEnv",
        ),
        (lambda: BiddingEnv(SMALL, CASES["operators"] | WITHHOLDING), "uav-1 cannot learn"),
        (lambda: BiddingEnv(SMALL, {"uavs": 3}), r"did you mean fleet\.uavs"),
        (lambda: BiddingEnv(SMALL, render_mode="human"), "'rgb_array' or None"),
        (lambda: BiddingEnv(SMALL).reset(seed=-1), "a seed is a whole number"),
        (lambda: BiddingEnv(SMALL).step({}), "call reset"),
        (lambda: BiddingEnv(SMALL).step(HONEST), "a dict of actions"),
    ],
)
def test_a_mistake_is_explained(use, cause):
    with pytest.raises(InputError, match=cause):
        use()
