"""The two baselines, against the paper's rules for their choice, power and price."""

import pytest

from skylease_agents.mechanisms.base import Claim
from skylease_agents.mechanisms.event_driven import Closest, MaxEnergy
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.scenario.load import load_scenario
from skylease_protocol.messages.hiring import Reply, Request
from support.runs import simulated

RULES = load_scenario().rules()
BOTH = pytest.mark.parametrize("kind", [Closest, MaxEnergy])


def request(min_power_w=2.0):
    return Request.model_construct(demand_bits=3e11, min_power_w=min_power_w, kappa=0.1)


def claim(travel_s=80.0, battery_j=90_000.0):
    return Claim.of(RULES.fleet[0], travel_s, battery_j)


@BOTH
@pytest.mark.parametrize(
    ("needed_w", "battery_j", "power_w"),
    [(2.0, 90_000, 2.0), (35.0, 90_000, 20.0), (8.0, 20 * 80 + 16 * 1000 + 3000, 3.0)],
    ids=["demand", "limit", "battery"],
)
def test_power_is_the_least_of_demand_limit_and_battery(kind, needed_w, battery_j, power_w):
    mechanism, asked = kind(RULES), request(needed_w)
    [(_, offer)] = mechanism.rank(asked, {"uav-1": mechanism.bid(asked, claim(80.0, battery_j))})
    assert offer.power_w == pytest.approx(power_w)


@BOTH
@pytest.mark.parametrize("truth", [claim(travel_s=109.0), claim(battery_j=17_000.0)])
def test_a_uav_that_is_too_far_or_cannot_hover_for_long_enough_is_silent(kind, truth):
    assert kind(RULES).bid(request(), truth) is None


@pytest.mark.parametrize(
    ("kind", "order"),
    [(Closest, ["near", "between", "full"]), (MaxEnergy, ["full", "between", "near"])],
)
def test_each_baseline_ranks_by_its_own_rule(kind, order):
    mechanism = kind(RULES)
    fleet = {"near": claim(10.0, 4e4), "between": claim(50.0, 6e4), "full": claim(100.0, 9e4)}
    replies = {uav: mechanism.bid(request(), truth) for uav, truth in fleet.items()}
    assert [uav for uav, _ in mechanism.rank(request(), replies)] == order


def test_only_max_energy_learns_the_battery():
    assert Closest(RULES).bid(request(), claim()).battery_j is None
    assert MaxEnergy(RULES).bid(request(), claim()).battery_j == 90_000


@BOTH
def test_a_reply_that_withholds_what_the_rule_needs_is_not_valid(kind):
    assert "does not disclose" in kind(RULES).objection(request(), Reply(theta=1e8))


@pytest.mark.parametrize("mechanism", ["closest", "max-energy"])
def test_a_baseline_hires_at_the_overload_and_passes_on_what_users_pay(mechanism):
    with simulated({"mechanism": mechanism, "duration_s": 300, "journal": False}) as trace:
        rows = list(Contracts(trace))
    assert 30 < rows[0].start_s < 35
    assert sum(row.payment for row in rows) > 0
    assert [row.payment for row in rows] == pytest.approx([1e-7 * r.delivered_bits for r in rows])
