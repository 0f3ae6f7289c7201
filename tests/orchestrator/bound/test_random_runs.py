"""No run of a random scenario passes `upper`, and its plan can be flown."""

from dataclasses import replace
from itertools import product
from random import Random

import numpy as np
import pytest

from skylease import Orders, Policy
from skylease.api.simulation import scenario_of
from skylease.chaos.random_scenario import draw
from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.policies import POLICIES
from skylease_orchestrator.analysis.throughput import accounts_of
from skylease_orchestrator.analysis.throughput.service_intervals import ServiceIntervals
from skylease_orchestrator.bound import bound_of, upper, upper_relief
from skylease_orchestrator.bound.instance import BoundInstance
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.session import Welcome
from support.plan_check import plan_flaws


class Restless(Policy):
    """It hires at once, and lets its UAVs go as soon as the minute's excess should be cleared."""

    sees_future = True

    def decide(self, situation):
        now_s = situation.now_s
        start_s = now_s // 60 * 60
        coming = situation.records(start_s, start_s + 60)
        excess_bps = coming.bits.sum() / 60 - situation.capacity_bps
        on_air = [hire for hire in situation.hires if hire.arrived]
        if (
            on_air
            and sum(hire.capacity_bps for hire in on_air) * (now_s - start_s) > 60 * excess_bps
        ):
            return Orders(recall=[hire.round for hire in on_air])
        return Orders(hire_bps=max(excess_bps, 0.0) * (len(situation.hires) < 2))


PAIRS = list(product(MECHANISMS, ["paper", "parked", *POLICIES, Restless]))


def random_world(seed):
    """The seeds go through every pair of a mechanism and a policy. Most fleets are made scarce."""
    keys = draw(seed)[0].model_dump(mode="json", exclude_unset=True, exclude_none=True)
    keys.pop("mechanism_options", None)
    random, (mechanism, policy) = Random(seed), PAIRS[seed % len(PAIRS)]
    changes = {"mechanism": mechanism, "station.policy": policy, "contract.revenue_per_bit": 1e-4}
    if policy is Restless:
        changes["station.review_s"] = 1.0
    if random.random() < 0.7:
        keys["backhaul"] = {"kind": "fixed", "capacity_bps": random.choice((40e6, 120e6))}
    if random.random() < 0.7:
        del keys["faults"]
        changes["fleet.strategy"] = "honest"
    return World(scenario_of(keys, changes))


def flaws_of_upper(seed):
    """Besides the total, the bound must allow what the run relieved in each cell and minute."""
    world = random_world(seed)
    with Simulator(world).run() as trace:
        accounts = accounts_of(trace, Plugins.of(world.scenario))
        welcomes = {welcome.name: welcome for _, welcome in trace.bodies(Welcome)}
        on_air = ServiceIntervals(trace, welcomes, world.scenario.length_s).on_air
    instance = BoundInstance(world)
    assert instance.excess_bits.sum() == pytest.approx(accounts.total("excess_bits"))
    if accounts.relief > upper_relief(world):
        yield "passes upper"
    own = [accounts.stations[name] for name in instance.stations]
    if own and not allows(
        instance, np.array([each.excess_bits - each.unserved_bits for each in own])
    ):
        yield "relieves what the relaxation rules out"
    for each in on_air:
        low_m, high_m = instance.service_boxes_m[instance.stations.index(each.station)]
        if not ((low_m <= each.position_m[:2]) & (each.position_m[:2] <= high_m)).all():
            yield "hovers outside its box"


def allows(instance, relieved_bits):
    relaxation = replace(upper.relaxation_of(instance), excess_bits=relieved_bits)
    return relaxation.bound_bits() >= relieved_bits.sum() * (1 - 1e-9)


def seeds(quick, slow):
    later = (
        pytest.param(seed, marks=pytest.mark.slow) for seed in range(slow) if seed not in quick
    )
    return [*quick, *later]


@pytest.mark.parametrize("seed", seeds(range(0, 24, 3), 240))
def test_no_run_passes_upper(seed):
    assert list(flaws_of_upper(seed)) == []


@pytest.mark.parametrize(
    ("wrong", "flaw"),
    [
        (lambda group: replace(group, rate_bps=group.rate_bps / 2), "passes upper"),
        (lambda group: replace(group, serving_w=group.serving_w * 10), "passes upper"),
        (lambda group: replace(group, earliest_s=group.earliest_s + 60), "relieves what"),
    ],
)
def test_a_bound_that_is_wrong_is_caught(monkeypatch, wrong, flaw):
    right = upper._group
    monkeypatch.setattr(upper, "_group", lambda *arguments: wrong(right(*arguments)))
    assert any(found.startswith(flaw) for seed in range(30) for found in flaws_of_upper(seed))


@pytest.mark.parametrize("seed", seeds((0, 3), 40))
def test_the_plan_can_be_flown_and_is_within_the_bound(seed):
    found = bound_of(world := random_world(seed))
    assert plan_flaws(found.header, found.uavs) == []
    assert found.schedule <= found.upper
    relieved_bits = np.array(list(found.relieved_bits.values()))
    assert not found.excess_bits or allows(BoundInstance(world), relieved_bits)
