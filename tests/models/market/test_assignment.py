from itertools import combinations, permutations

import numpy as np
import pytest

from skylease_models.market.assignment import clear
from skylease_models.market.value_curve import ValueCurve


def optimum(surplus, lots, uavs):
    """By trying every assignment."""
    places = [*uavs, *[None] * len(lots)]
    return max(
        sum(surplus[lot, uav] for lot, uav in zip(lots, chosen, strict=True) if uav is not None)
        for chosen in set(permutations(places, len(lots)))
    )


def small_batch(seed):
    """Odd seeds have whole numbers, and so many ties."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 5), rng.integers(1, 6)
    surplus = (
        rng.integers(0, 4, shape) if seed % 2 else rng.random(shape) * (rng.random(shape) > 0.3)
    )
    return surplus.astype(float), rng.integers(0, 3, shape[1])


SEEDS = range(120)


def test_the_assignment_is_the_best_of_all():
    for surplus, operators in map(small_batch, SEEDS):
        found = sum(surplus[match.lot, match.uav] for match in clear(surplus, operators))
        assert found == pytest.approx(optimum(surplus, *map(range, surplus.shape)))


def test_an_operator_gains_what_it_adds_to_the_surplus():
    for surplus, operators in map(small_batch, SEEDS):
        lots, matches = range(len(surplus)), clear(surplus, operators)
        best = optimum(surplus, lots, range(len(operators)))
        for operator in set(operators):
            own = [match for match in matches if operators[match.uav] == operator]
            gain = sum(surplus[match.lot, match.uav] - match.charge for match in own)
            without = optimum(surplus, lots, np.flatnonzero(operators != operator))
            assert gain == pytest.approx(best - without, abs=1e-12)


def test_no_subset_of_an_operators_lots_is_charged_less_than_it_takes_from_the_others():
    for surplus, operators in map(small_batch, SEEDS):
        lots, matches = range(len(surplus)), clear(surplus, operators)
        for operator in set(operators):
            own = [match for match in matches if operators[match.uav] == operator]
            rivals = np.flatnonzero(operators != operator)
            for kept in (each for size in range(1, len(own)) for each in combinations(own, size)):
                rest = [lot for lot in lots if lot not in {match.lot for match in kept}]
                taken = optimum(surplus, lots, rivals) - optimum(surplus, rest, rivals)
                assert sum(match.charge for match in kept) >= taken - 1e-12


def test_a_lot_is_charged_the_gain_along_its_chain_of_replacements():
    surplus = np.array([[10.0, 9.0, 0.0], [0.0, 6.0, 4.0]])
    first, second = clear(surplus, np.arange(3))
    assert (first.replacements, first.charge) == ([(0, 1), (1, 2)], 9 - 6 + 4)
    assert (second.replacements, second.charge) == ([(1, 2)], 4)


def test_a_sole_operator_is_charged_nothing():
    matches = clear(np.array([[5.0, 4.0], [3.0, 1.0]]), np.zeros(2, dtype=int))
    assert [(match.uav, match.charge) for match in matches] == [(1, 0), (0, 0)]


@pytest.mark.parametrize("shape", [(0, 0), (3, 0), (2, 2)])
def test_a_batch_without_bids_hires_nobody(shape):
    assert clear(np.zeros(shape), np.arange(shape[1])) == []


@pytest.mark.parametrize(
    ("arrival_s", "end_s", "value"),
    [(0, 100, 280), (10, 100, 270), (50, 80, 120), (0, 30, 30), (0, 500, 280), (70, 60, 0)],
)
def test_a_value_is_the_area_under_its_steps(arrival_s, end_s, value):
    assert ValueCurve([(40, 1), (100, 4)]).value(arrival_s, end_s) == value
