from dataclasses import replace
from math import inf

import pytest

from skylease_models.planning.optimum.search import best_itineraries
from support.tiny_fleets import BITS, TinyFleet, TinyUav, brute_force_bits, drawn


def searched(fleet, time_left_s=lambda: inf):
    return best_itineraries(fleet.problem(), time_left_s)


@pytest.mark.parametrize("seed", range(16))
def test_it_finds_the_optimum_by_brute_force(seed):
    fleet = drawn(seed)
    assert searched(fleet).relieved_bits == pytest.approx(brute_force_bits(fleet))


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_optimum_with_a_spare_and_no_charger(seed):
    fleet = replace(drawn(seed, spares=1), chargers=0)
    assert searched(fleet).relieved_bits == pytest.approx(brute_force_bits(fleet))


def test_a_spare_is_swapped_in_again_only_after_its_refill():
    fleet = TinyFleet(((1.0,) * 40,), (1,), (TinyUav(6, 6),), spares=1, recharge=9)
    [itinerary] = searched(fleet).uavs
    swaps = [step.start_s / 60 for step in itinerary.steps if step.kind == "swap"]
    assert len(swaps) > 2
    for index, minute in enumerate(swaps):
        assert sum(refill < minute for refill in itinerary.refills) >= 9 * index


def test_a_uav_that_would_add_nothing_stays_at_home():
    found = searched(TinyFleet(((0.0, 0.0, 0.9, 0.9),), (1,), (TinyUav(9, 9),) * 3))
    assert found.relieved_bits == pytest.approx(1.8 * BITS)
    assert sum(bool(itinerary.steps) for itinerary in found.uavs) == 1


def test_it_gives_the_best_so_far_when_the_time_runs_out():
    fleet, clock = TinyFleet(((3.0,) * 9,), (1,), (TinyUav(20, 20),) * 3), iter([1.0])
    assert searched(fleet, lambda: next(clock, 0.0)).relieved_bits == pytest.approx(8 * BITS)
