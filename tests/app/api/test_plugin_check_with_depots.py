"""`check_plugin` tries a mechanism on whole sorties when its changes add a depot."""

import warnings
from dataclasses import replace

import pytest

from skylease import check_plugin
from skylease_agents.mechanisms.second_score import SecondScore

YARD = {"duration_s": 200, "depots": [{"name": "Yard", "position_m": [200, -100], "chargers": 3}]}


class WholeSortie(SecondScore):
    pass


class OneWay(SecondScore):
    def bid(self, request, claim):
        return super().bid(request, replace(claim, return_j=0.0))


def test_a_mechanism_that_counts_the_way_home_passes():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_plugin(WholeSortie, changes=YARD)
    assert not caught


def test_one_that_forgets_it_is_warned():
    with pytest.warns(UserWarning, match="OneWay.bid replies for a UAV that could not fly home"):
        check_plugin(OneWay, changes=YARD)
