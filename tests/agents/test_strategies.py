from dataclasses import replace
from random import Random

import pytest

from skylease_agents.strategies import STRATEGIES, Learner
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_protocol.messages.hiring import Reply
from support.market import mechanism_for, request_under, uav_at
from support.small import small

CONTRACT = mechanism_for("contract")
REQUEST, TRUTH = request_under(CONTRACT), uav_at(CONTRACT, 40)


def strategy(name, seed=0):
    return STRATEGIES[name](CONTRACT.rules, Random(seed))


def claims_s(learner, payoff_of, rounds):
    made_s = []
    for number in range(rounds):
        made_s.append(learner.claim(str(number), REQUEST, TRUTH).travel_s)
        learner.learn(str(number), payoff_of(made_s[-1]))
    return made_s


@pytest.mark.parametrize(("name", "claimed_s"), [("honest", 40), ("underbid", 0), ("overbid", 74)])
def test_a_fixed_strategy_changes_only_the_flight_time(name, claimed_s):
    assert strategy(name).claim("r", REQUEST, TRUTH) == replace(TRUTH, travel_s=claimed_s)


@pytest.mark.parametrize("name", ["underbid", "overbid", "learner"])
def test_a_liar_out_of_reach_is_silent(name):
    assert strategy(name).claim("r", REQUEST, uav_at(CONTRACT, 109)) is None


@pytest.mark.parametrize("factor", Learner.FACTORS)
def test_a_learner_settles_on_the_claim_that_pays(factor):
    made_s = claims_s(strategy("learner"), lambda s: float(s == 40 * factor), 600)
    assert made_s[-100:].count(40 * factor) > 60


def test_a_learner_that_never_earns_prefers_the_truth():
    learner = strategy("learner")
    claims_s(learner, lambda s: 0.0, 100)
    assert learner.favourite == 1


def test_a_learner_never_claims_to_be_out_of_reach():
    learner, far = strategy("learner"), uav_at(CONTRACT, 100)
    assert max(learner.claim(str(n), REQUEST, far).travel_s for n in range(50)) == 108


def test_a_learner_ignores_a_payoff_for_a_round_that_it_does_not_remember():
    learner = strategy("learner")
    learner.learn("before a restart", 1e6)
    assert learner.favourite == 1


def test_a_seed_fixes_a_learner():
    first, again, other = (claims_s(strategy("learner", seed), abs, 30) for seed in (1, 1, 2))
    assert first == again != other


def test_a_liar_flies_at_its_true_speed():
    row = next(iter(Contracts(small({"fleet.strategy": "underbid"}))))
    assert row.claimed_travel_s == pytest.approx(0, abs=1e-9)
    assert row.travel_s > 2


def test_only_the_strategic_share_of_a_fleet_lies():
    changes = {"mechanism": "closest", "fleet.strategy": "underbid", "fleet.strategic_share": 0.4}
    replies = small(changes).bodies(Reply, round="station-1:1")
    assert sorted(reply.travel_s == 0 for _, reply in replies) == [False] * 3 + [True] * 2
