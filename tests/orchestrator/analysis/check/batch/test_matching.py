"""The checker's own solver, against one that it shares nothing with."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from skylease_orchestrator.analysis.check.batch.matching import BestMatching


def optimum(surplus):
    return pytest.approx(surplus[linear_sum_assignment(surplus, maximize=True)].sum())


def surpluses():
    """With missing bids, exact ties, and ties but for rounding."""
    random = np.random.default_rng(0)
    for case in range(150):
        lots, uavs = random.integers(1, 9, size=2)
        kinds = (
            random.random((lots, uavs)),
            random.integers(3, size=(lots, uavs)).astype(float),
            random.random((lots, 1)) + random.random(uavs),
        )
        yield kinds[case % 3] * (random.random((lots, uavs)) < random.choice((0.4, 1.0)))


def test_it_finds_the_greatest_surplus():
    for surplus in surpluses():
        assert BestMatching.of(surplus).total == optimum(surplus)


def test_it_finds_the_greatest_without_some_uavs():
    for surplus in surpluses():
        others = BestMatching.of(surplus).without_uavs(range(0, surplus.shape[1], 2))
        assert others.total == optimum(surplus[:, 1::2])


def test_it_finds_the_greatest_without_a_uav_and_a_lot():
    for surplus in surpluses():
        others = BestMatching.of(surplus).without_uavs([0])
        assert others.total_without_lot(0) == optimum(surplus[1:, 1:])


def test_no_bids_make_no_surplus():
    assert BestMatching.of(np.zeros((3, 0))).total == 0
