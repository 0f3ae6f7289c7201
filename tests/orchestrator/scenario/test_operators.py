from math import dist

import pytest

from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.registry import Registry
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.session import Join
from support.rivals import BATCH, RIVALS


def test_operators_have_their_own_craft_costs_and_depots():
    world = World(load_scenario(RIVALS, {"operators.2.per_flight_hour": 35}))
    rules, setups = world.rules, [world.uav_setup(index) for index in range(world.uavs)]
    owners = [rules.operator_of(f"uav-{number}") for number in range(1, 16)]
    assert owners == ["amber"] * 6 + ["birch"] * 4 + ["cedar"] * 4 + ["uav-15"]
    assert [setup.depot for setup in setups] == [0] * 6 + [1] * 4 + [2] * 4
    assert all(dist(s.position_m[:2], rules.flight.depots[s.depot].position_m) < 30 for s in setups)
    crafts = [setups[index].craft for index in (0, 6, 10)]
    assert [(c.energy_price, c.speed_mps, rules.cost_per_hour(c)) for c in crafts] == [
        (8.3e-8, 15, 20),
        (2e-6, 15, 20),
        (8.3e-8, 18, 35),
    ]


def test_a_uav_that_joins_later_has_the_fleets_craft_and_no_operator():
    world = World(load_scenario(RIVALS, {"operators.2.strategy": "withhold"}))
    assert world.uav_setup(13).operator.strategy == "withhold"
    assert (world.uav_setup(14).operator, world.uav_setup(14).craft) == (None, world.rules.fleet[0])


def test_an_operator_that_cannot_fly_is_an_error_only_if_none_can():
    def world(count):
        small = {f"operators.{number}.battery_wh": 200 for number in range(count)}
        return World(load_scenario(RIVALS, small | {"mechanism": "second-score"}))

    assert any(note.startswith("operators.0: no round trip") for note in world(1).notes)
    with pytest.raises(InputError, match="no round trip"):
        world(3)


def test_an_outside_uav_in_an_operators_place_is_not_told_its_strategy():
    world = World(load_scenario(BATCH, {"operators.0.strategy": "withhold"}))
    welcome = Registry(world, "run").admit("acme.uav-new", Join(instance="a", batch=True))
    assert (welcome.uav.operator, world.rules.operator_of(welcome.name)) == (None, "acme")


def test_an_operators_uavs_start_at_the_same_places_in_every_seed():
    for seed in range(3):
        world = World(load_scenario(BATCH, {"seed": seed, "operators.1.speed_mps": 9}))
        fourth = world.uav_setup(3)
        assert (fourth.position_m[:2], fourth.craft.speed_mps) == ((60, -90), 9)


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"operators.1.name": "amber"}, "operators.1.name: 'amber' is the name of operators.0"),
        ({"operators.1.name": "uav-3"}, "is a name for an agent"),
        ({"operators.1.depot": "Yard"}, r"operators.1.depot: 'Yard' is not .* 'South yard'"),
        ({"operators.1.uavs": -1}, "operators.1.uavs"),
        ({"operators.0.uavs": 100_000}, "100,008 UAVs, and the limit is 100,000"),
        ({"operators.2.strategy": "underbid"}, "operators.2.strategy: .* honest, withhold"),
        ({"operators.2.strategy_options.x": 1}, "operators.2.strategy_options.x would do nothing"),
        ({"contract.reserve_share": 1}, "reserve_share"),
        ({"contract.longest_s": 60}, r"longest_s \(60\) is under service_s"),
    ],
)
def test_a_mistake_is_named(changes, error):
    with pytest.raises(InputError, match=error):
        load_scenario(RIVALS, changes)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"fleet.uavs": 9}, "The operators' 5 UAVs take the place of fleet.uavs (9)."),
        ({"fleet.strategy": "underbid"}, "only to UAVs that no operator owns: fleet.strategy."),
        ({"contract.reserve": 5}, "do nothing: contract.reserve."),
        ({"mechanism": "contract", "contract.longest_s": 300}, "do nothing: contract.longest_s."),
    ],
)
def test_a_setting_that_does_nothing_gets_a_note(changes, note):
    assert any(note in each for each in World(load_scenario(BATCH, changes)).notes)
    assert not any(note in each for each in World(load_scenario(BATCH)).notes)
