import json
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import skylease
from skylease import InputError, PluginError
from skylease.cli import main
from skylease.envs import OperatorEnv, TrainedOperator
from support.rivals import BATCH, DEPOT_BATCH, RIVALS
from support.small import SMALL, outage
from support.testbed import COMMAND, TINY

AUCTION = {"mechanism": "second-score"}
BRIEF = {"duration_s": 20, "contract.revenue_per_bit": 1e-5}  # Both lots are worth a bid.
CASES = {
    "batch": (BATCH, {}),
    "auction": (BATCH, AUCTION),
    "contract": (BATCH, {"mechanism": "contract"}),
    "depot batch": (DEPOT_BATCH, {}),
    "depot auction": (DEPOT_BATCH, AUCTION),
    "flight hours": (BATCH, {"operators.0.per_flight_hour": 900}),
    "regional": (BATCH, {"channel": "regional", "fleet.reposition": True}),
    "lossy": (BATCH, {"faults.loss": 0.2, "faults.duplicate": 0.3}),
    "late": (BATCH, {"faults.jitter_s": 0.4, "faults.reorder": 0.3}),
    "coordinator dies": (BATCH, outage("uav-1", 50, 200)),
    "one UAV": (BATCH, {"operators.1.uavs": 1}),
    "ends in a batch": (BATCH, {"duration_s": 13.0045}),
}
FREE, VALID, LENGTH, SCORE = 0, 8, 9, 10


def honest(observation):
    return np.zeros((*observation.shape[:2], 2))


def whim(observation):
    """Any action, which depends on all that is seen."""
    seen = observation.sum(axis=2, keepdims=True, dtype=float) + observation.sum(dtype=float)
    return np.sin(seen * [1000, 2000]) * [0.6, 0.9]


class Whimsical(TrainedOperator):
    act = staticmethod(whim)


def play(env, act=honest, seed=0):
    """Each operator's total reward."""
    observations, infos = env.reset(seed=seed)
    totals = pd.Series(0.0, env.agents)
    while env.agents:
        assert all(env.observation_space(name).contains(o) for name, o in observations.items())
        actions = {name: act(observations[name]) for name in env.agents if infos[name]["asked"]}
        observations, rewards, _, _, infos = env.step(actions)
        totals += pd.Series(rewards)
    return totals.to_dict()


def utilities(run):
    return run.operators.set_index("operator").utility.to_dict()


def both(key, value):
    return {f"operators.{number}.{key}": value for number in (0, 1)}


@pytest.mark.parametrize("case", ["batch", "depot auction"])
def test_pettingzoo_accepts_it(case):
    with warnings.catch_warnings(action="error", category=UserWarning):
        parallel_api_test(OperatorEnv(*CASES[case]))
        parallel_seed_test(lambda: OperatorEnv(*CASES[case]))


@pytest.mark.parametrize(("scenario", "changes"), CASES.values(), ids=CASES)
def test_an_episode_is_the_run_of_the_same_policy_as_a_plug_in(scenario, changes):
    env = OperatorEnv(scenario, changes)
    play(env, whim, seed=3)
    run = skylease.simulate(scenario, seed=3, changes=changes | both("strategy", Whimsical))
    pd.testing.assert_frame_equal(
        *(each.messages.query("type != 'welcome'") for each in (env.run, run))
    )


@pytest.mark.parametrize(("scenario", "changes"), CASES.values(), ids=CASES)
def test_rewards_add_up_to_each_operators_utility(scenario, changes):
    env = OperatorEnv(scenario, changes)
    totals = play(env, whim)
    assert totals == pytest.approx(utilities(env.run), abs=1e-6)
    assert any(totals.values()) or "duration_s" in changes


@pytest.mark.slow
def test_a_seat_in_the_example_earns_its_operators_utility():
    env = OperatorEnv(RIVALS, agents="birch")
    totals = play(env, whim)
    assert totals == pytest.approx({"birch": utilities(env.run)["birch"]})
    assert totals["birch"] > 0


@pytest.mark.parametrize("case", ["batch", "flight hours", "depot batch"])
def test_a_contract_is_rewarded_as_it_is_settled(case):
    env, earned = OperatorEnv(*CASES[case]), 0.0
    observations, _ = env.reset()
    while not earned:
        observations, rewards, *_ = env.step({n: honest(o) for n, o in observations.items()})
        earned = sum(rewards.values())
    assert env.agents
    assert earned == pytest.approx(env.run.contracts.uav_utility.sum())


def test_flights_outside_contracts_are_charged_too():
    env = OperatorEnv(*CASES["regional"])
    assert sum(play(env).values()) < env.run.contracts.uav_utility.sum() - 1


@pytest.mark.parametrize("case", ["batch", "auction", "depot batch"])
def test_zeros_earn_what_an_honest_operator_does(case):
    scenario, changes = CASES[case]
    expected = utilities(skylease.simulate(scenario, changes=changes))
    assert play(OperatorEnv(scenario, changes)) == pytest.approx(expected, rel=1e-3)


def test_a_seed_fixes_an_episode_and_another_changes_it():
    env = OperatorEnv(BATCH)
    first, other, again = (play(env, whim, seed) for seed in (1, 2, 1))
    assert first == again != other


@pytest.mark.parametrize("changes", [{}, AUCTION], ids=str)
def test_a_step_asks_all_the_operators(changes):
    _, infos = OperatorEnv(BATCH, changes).reset()
    assert [info["asked"] for info in infos.values()] == [True, True]


def test_an_observation_has_a_row_for_each_uav_and_is_padded_with_zeros():
    seen = OperatorEnv(BATCH).reset()[0]["amber"]
    assert seen[:, :, FREE].tolist() == [[1, 1, 0, 0]] * 3
    assert not seen[:, 2:].any()


def test_a_busy_uav_keeps_its_row_and_sees_zeros():
    env = OperatorEnv(BATCH, AUCTION, agents="amber")
    seen = env.step({"amber": honest(env.reset()[0]["amber"])})[0]["amber"]
    assert list(env.run.contracts.uav) == ["uav-1"]
    assert seen.any(axis=(1, 2)).tolist() == [False, True, True]


def test_an_observation_holds_nothing_of_a_rival():
    rival = {"operators.0.speed_mps": 9, "operators.0.energy_price": 1.5}
    one, other = (OperatorEnv(BATCH, AUCTION | c).reset()[0] for c in ({}, rival))
    assert one["birch"].tolist() == other["birch"].tolist()
    assert one["amber"].tolist() != other["amber"].tolist()


def first_bids(action, lots=None):
    """What amber saw at first, and then its bids by UAV and round. `action` is for each step."""
    env = OperatorEnv(BATCH, BRIEF, agents=["amber"], lots=lots)
    seen = env.reset()[0]["amber"]
    for each in action:
        env.step({"amber": np.broadcast_to(each, env.action_space("amber").shape)})
    bids = env.run.messages.query("type == 'bids' and sender < 'uav-4' and time_s < 14")
    return seen, {
        (uav, round_id): reply
        for uav, body in zip(bids.sender, bids.body, strict=True)
        for round_id, reply in body["replies"].items()
    }


def test_each_pair_is_withheld_by_itself():
    action = np.zeros((3, 4, 2))
    action[0, 0, 0] = action[2, :, 0] = -0.6
    assert set(first_bids([[0, 0]])[1]) - set(first_bids([action])[1]) == {
        ("uav-1", "station-1:1"),
        ("uav-3", "station-1:1"),
        ("uav-3", "station-2:1"),
    }


def test_a_markup_adds_that_share_of_the_score_that_is_observed():
    (seen, true), (_, marked) = first_bids([[0, 0]]), first_bids([[0, 0.5]])
    score = (2 ** seen[0, 0, SCORE] - 1) * 1.2 * 16 * 100
    key = "uav-1", "station-1:1"
    assert marked[key]["price"] - true[key]["price"] == pytest.approx(score / 2, rel=1e-5)


def test_a_negative_markup_takes_off_that_share_of_the_cost():
    true, cut = first_bids([[0, 0]])[1], first_bids([[0, -0.25]])[1]
    assert {key: reply["price"] for key, reply in cut.items()} == pytest.approx(
        {key: 0.75 * reply["price"] for key, reply in true.items()}
    )


def test_the_observation_says_which_true_bids_are_valid_and_how_long():
    env = OperatorEnv(BATCH, BRIEF | {"fleet.positions_m": [[-40, 0], [900, 0]]})
    seen = env.reset()[0]["amber"]
    assert seen[:2, 0, [FREE, VALID, LENGTH]].tolist() == [[1, 1, 1], [1, 0, 1]]


def test_a_batch_with_more_lots_than_columns_takes_a_step_for_each_part():
    bids = first_bids([[-1, 0], [0, 0]], lots=1)[1]
    assert set(bids) == {(f"uav-{n}", "station-2:1") for n in (1, 2, 3)}


def test_the_other_operators_keep_their_strategy():
    env = OperatorEnv(BATCH, AUCTION | both("strategy", "withhold"), agents="birch")
    assert list(play(env)) == ["birch"]
    replies = env.run.messages.query("type == 'reply' and round == 'station-1:1'")
    assert sorted(replies.sender) == ["uav-1", "uav-4", "uav-5"]


def test_an_episode_is_saved_as_a_run_that_keeps_the_rules(tmp_path):
    env = OperatorEnv(BATCH)
    play(env, whim)
    env.save(tmp_path)
    notes = json.loads((tmp_path / "summary.json").read_text())["notes"]
    assert "a learner chose for amber" in notes[0]
    assert main(["trace", "check", str(tmp_path)]) == 0


@pytest.mark.parametrize("action", [None, [0, 0], np.zeros((4, 3, 2)), np.full((3, 4, 2), np.inf)])
def test_a_bad_action_is_refused_and_the_episode_goes_on(action):
    env = OperatorEnv(BATCH, BRIEF, agents="amber")
    seen = env.reset()[0]["amber"]
    with pytest.raises(InputError, match=r"amber's action .* \(bid, markup\) .* \(3, 4, 2\)"):
        env.step({"amber": action})
    env.step({"amber": honest(seen)})
    assert "uav-1" in set(env.run.contracts.uav)


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda: OperatorEnv(SMALL), r"no operator that could learn: add \[\[operators"),
        (lambda: OperatorEnv(BATCH, agents=["uav-1"]), "operators that own a UAV .amber"),
        (lambda: OperatorEnv(BATCH, {"operators.1.uavs": 0}, agents="birch"), r"\(amber\), not"),
        (lambda: OperatorEnv(BATCH, lots=0), "lots should be a whole number from 1 to 128"),
        (lambda: OperatorEnv(BATCH, lots=2.5), "lots should be a whole number"),
        (lambda: OperatorEnv(BATCH).step([0, 0]), "a dict of actions by operator"),
    ],
)
def test_a_mistake_is_explained(use, cause):
    with pytest.raises(InputError, match=cause):
        use()


def network(pairs, seed=0):
    rng = np.random.default_rng(seed)
    sizes = (3, 11 * pairs), (3,), (2 * pairs, 3), (2 * pairs,)
    first, first_biases, last, last_biases = (rng.normal(0, 0.2, size) for size in sizes)
    return [[first, first_biases], [last, last_biases]]


def trained(layers, **options):
    return {
        "operators.0.strategy": "skylease.envs:TrainedOperator",
        "operators.0.strategy_options": {"layers": layers, **options},
    }


@pytest.mark.parametrize("pairs", [1, 6], ids=["a pair at a time", "all at once"])
def test_a_network_does_the_same_as_a_plug_in(pairs):
    (first, first_biases), (last, last_biases) = layers = network(pairs)

    def act(observation):
        hidden = np.tanh(observation.astype(float).reshape(-1, 11 * pairs) @ first.T + first_biases)
        return (hidden @ last.T + last_biases).reshape(3, 2, 2)

    env = OperatorEnv(BATCH, agents="amber", lots=2)
    assert play(env, act) != play(OperatorEnv(BATCH, agents="amber"))
    run = skylease.simulate(BATCH, changes=trained(layers, lots=2))
    pd.testing.assert_frame_equal(env.run.contracts, run.contracts)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (trained([[[[0] * 12], [0]]]), "layer 1 needs a row of 11 weights"),
        (trained([network(6)[0], network(1)[1]]), "the last layer should give 12 numbers"),
        (trained(network(1), lots="all"), "lots should be a whole number"),
    ],
)
def test_a_network_of_the_wrong_shape_is_refused_as_the_scenario_loads(changes, cause):
    with pytest.raises(InputError, match=rf"operators\.0\.strategy_options: {cause}"):
        skylease.Simulation(BATCH, changes=changes)


def test_a_network_for_another_fleet_ends_the_run():
    with pytest.raises(PluginError, match="takes 66 numbers, but 3 UAVs and 4 lots make 132"):
        skylease.simulate(BATCH, changes=trained(network(6)))


@pytest.mark.slow
def test_a_network_runs_live(tmp_path):
    only_free_of_charge = [[[[0] * 11] * 2, [0, -1]]]
    changes = {"mechanism": "batch", "contract.revenue_per_bit": 1e-4, "duration_s": 200}
    settings = [
        "--set=operators=[{name='amber', uavs=2, strategy='skylease.envs:TrainedOperator'}]",
        f"--set=operators.0.strategy_options.layers={only_free_of_charge}",
        *(f"--set={key}={value}" for key, value in changes.items()),
    ]
    (tmp_path / "tiny.toml").write_text(TINY)
    command = [*COMMAND, "run", "tiny.toml", "--processes=2", "--out=run", *settings]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with skylease.open_run(tmp_path / "run") as run:
        bids = run.messages.query("type == 'bids'").body
    prices = [reply["price"] for body in bids for reply in body["replies"].values()]
    assert prices
    assert max(prices) < 1e-6
