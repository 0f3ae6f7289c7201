from itertools import product

import numpy as np
import pytest

from skylease_models.planning.fixed_split import StationReliefs, best_split

EVEN = np.array([0.5, 0.5])


def always(positions):
    return np.ones(2)


@pytest.mark.parametrize("seed", range(10))
def test_no_other_split_relieves_more(seed):
    tables = np.random.default_rng(seed).uniform(0, 1, (4, 3)).cumsum(axis=1).tolist()

    def relief(counts):
        return sum(table[n - 1] for table, n in zip(tables, counts, strict=True) if n)

    counts = best_split([StationReliefs(table, EVEN) for table in tables], 5, always)
    assert relief(counts) == max(relief(c) for c in product(range(4), repeat=4) if sum(c) <= 5)


@pytest.mark.parametrize(("shares", "count"), [([1.0, 0.0], 2), ([0.0, 1.0], 1)])
def test_a_position_that_drains_the_fleet_is_held_only_if_the_excess_comes_first(shares, count):
    station = StationReliefs([10.0, 15.0], np.array(shares))
    assert best_split([station], 4, lambda n: np.array([1.0, n == 1])) == [count]


def test_a_large_fleet_holds_as_many_positions_as_it_can_keep_filled():
    stations = [StationReliefs([2000.0 - n], EVEN) for n in range(1000)]
    counts = best_split(stations, 900, lambda n: np.full(2, min(1.0, 417 / n)))
    assert counts == [1] * 417 + [0] * 583
