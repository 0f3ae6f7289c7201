import pytest

from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.registry import Registry
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.session import Join, Refusal

WORLD = World(load_scenario())


@pytest.fixture
def registry():
    return Registry(WORLD, "run")


def join(registry, address, instance, **fields):
    return registry.admit(address, Join(instance=instance, **fields))


def test_a_repeated_join_is_not_a_new_life(registry):
    assert join(registry, "uav-a", "one") == join(registry, "uav-a", "one")


def test_a_restarted_agent_gets_its_name_back_even_from_a_restarted_orchestrator(registry):
    join(registry, "uav-a", "one")
    join(registry, "uav-b", "two")
    restarted = Registry(WORLD, "run", registry.identities.values())
    again, newcomer = join(restarted, "uav-c", "one"), join(restarted, "uav-d", "three")
    assert (again.name, again.life, again.tenure, newcomer.name) == ("uav-1", 2, 1, "uav-3")


def test_an_outsider_cannot_claim_an_identity_by_guessing_its_instance(registry):
    join(registry, "uav-a", "one")
    assert join(registry, "acme.uav-a", "one").name == "acme.uav-2"


def test_overloaded_stations_are_given_out_first_and_then_there_are_no_more(registry):
    answers = [join(registry, "station-a", str(number)) for number in range(7)]
    assert [answer.name for answer in answers[:4]] == WORLD.busy
    assert registry.vacancies() == 0
    assert isinstance(answers[6], Refusal)


def test_a_station_that_has_left_goes_to_a_newcomer_in_a_new_tenure(registry):
    first = join(registry, "station-a", "one")
    assert isinstance(join(registry, "station-b", "two", wants=first.name), Refusal)
    registry.leave(first.name, first.life)
    second = join(registry, "station-b", "two")
    assert (second.name, second.life, second.tenure) == (first.name, 2, 2)
    assert join(registry, "station-c", "one").name != first.name


def test_a_station_is_told_nothing_of_where_uavs_are(registry):
    assert join(registry, "station-a", "one").uav is None
