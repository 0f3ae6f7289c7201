"""A strategy hears one payoff for each claim, as soon as its UAV can know it."""

from statistics import median
from typing import NamedTuple

import pytest

from skylease import Strategy
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support.small import SMALL


class Call(NamedTuple):
    time_s: float
    payoff: float | None


def tallied(scenario, changes=None):
    """The trace, and the calls for each UAV and round. A claim has no payoff."""
    calls = {}

    class Tally(Strategy):
        def claim(self, round_id, request, truth):
            self.learn(round_id, None)
            return truth

        def learn(self, round_id, payoff):
            calls.setdefault((self, round_id), []).append(Call(simulation.now_s, payoff))

    world = World(load_scenario(scenario, {"fleet.strategy": Tally} | (changes or {})))
    simulation = Simulator(world)
    return simulation.run(), calls


def assert_paired(calls):
    assert len(calls) > 10
    for made in calls.values():
        assert [call.payoff is None for call in made] == [True, False] * (len(made) // 2 or 1)


@pytest.fixture(scope="module")
def stadium():
    return tallied("stadium")


def test_each_claim_has_one_payoff(stadium):
    assert len(stadium[1]) == 155
    assert_paired(stadium[1])


@pytest.mark.parametrize(
    "changes",
    [
        {"faults.loss": 0.3},
        {"faults.duplicate": 0.5, "faults.reorder": 0.3},
        {"channel": "regional", "mechanism": "second-score", "contract.revenue_per_bit": 2e-7},
        {"duration_s": 121.5},  # The run ends in the middle of a round.
    ],
    ids=str,
)
def test_claims_and_payoffs_pair_off_whatever_happens(changes):
    assert_paired(tallied(SMALL, changes)[1])


def test_a_win_is_heard_at_its_settlement_and_is_the_contracts_utility(stadium):
    trace, calls = stadium
    wins = {round_id: made[-1] for (_, round_id), made in calls.items() if made[-1].payoff}
    assert wins == {
        row.round: (pytest.approx(row.end_s, abs=0.01), pytest.approx(row.uav_utility))
        for row in Contracts(trace)
    }


def test_a_loss_is_heard_by_the_next_request_or_once_no_award_can_come(stadium):
    trace, calls = stadium
    asked_s = [entry.time_s for entry in trace.entries("request")]
    losses = [(claim.time_s, end.time_s) for claim, end in calls.values() if not end.payoff]
    for claim_s, heard_s in losses:
        next_s = min((at_s for at_s in asked_s if at_s > claim_s), default=float("inf"))
        assert heard_s < min(next_s, claim_s + 81) + 0.01
    assert median(heard_s - claim_s for claim_s, heard_s in losses) < 2
