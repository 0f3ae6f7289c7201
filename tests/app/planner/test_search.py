"""The search, on made-up surfaces whose cheapest good candidate is known."""

from itertools import product

import numpy as np
import pytest

from skylease.planner.lattice import Axis, Lattice
from skylease.planner.record import SearchRecord
from skylease.planner.search import FIRST_FRESH, PlanSearch
from skylease.planner.surrogate import SeedModel
from skylease.planner.target import Target

RELIEF = Target.parse("relief>=0.7")


class NoScreen:
    def examine(self, candidates):
        pass

    def allows(self, candidates):
        return np.ones(len(candidates), dtype=bool)


def counted(key, values, price):
    return Axis(key, list(values), [price * value for value in values], is_resource=True)


UAVS, SPARES = counted("uavs", range(1, 21), 150), counted("spares", range(11), 8)
DEPOT = Axis("depot", ["far", "near", "nowhere"], [0, 40, 0])


def relief_of(uavs, spares=0, depot="far", **others):
    flying = uavs * (1 - 0.5 * np.exp(-spares / 3)) * {"far": 1, "near": 1.5, "nowhere": 0}[depot]
    return 0.95 * (1 - np.exp(-flying / 6))


class Surface:
    """Seeds are hard or easy for all candidates alike, and add some noise to each besides."""

    def __init__(self, *axes, measure=None, noise=0.005):
        self.lattice, self.noise, self.trials = Lattice(axes), noise, []
        self._measure = measure or (lambda values, replication: {"relief": relief_of(**values)})

    def cost(self, candidate):
        return float(self.lattice.day_costs(np.array([candidate]))[0])

    def summary(self, candidate, replication):
        draws = (
            np.random.default_rng([replication, *own]).normal() for own in ((), (1, *candidate))
        )
        error, found = (
            self.noise * sum(draws),
            self._measure(self.lattice.changes(candidate), replication),
        )
        return {k: v and v + error for k, v in found.items()} | {"cost": self.cost(candidate)}

    def answer(self, *targets, replications=10, effort=40):
        def run(trials):
            self.trials += trials
            return [self.summary(*each) for each in trials]

        self.record = SearchRecord(targets or [RELIEF], replications)
        return PlanSearch(self.lattice, self.record, effort, run, NoScreen()).answer()

    def cheapest(self, target):
        """By trying them all."""
        every = sorted(product(*map(range, self.lattice.shape)), key=self.cost)
        return next(c for c in every if target.is_met([self.summary(c, n) for n in range(10)]))


@pytest.mark.parametrize("relief", [0.5, 0.7, 0.85])
def test_it_comes_near_the_cheapest_from_a_small_share_of_the_runs(relief):
    surface, target = Surface(UAVS, SPARES, DEPOT), Target("relief", 1, relief)
    answer = surface.answer(target)
    assert surface.cost(answer) <= 1.05 * surface.cost(surface.cheapest(target))
    assert relief_of(**surface.lattice.changes(answer)) >= relief
    assert len(set(surface.trials)) == len(surface.trials) < 10 * surface.lattice.size / 50


def test_a_candidate_that_is_good_only_on_the_searchs_seeds_is_refuted():
    def lucky(values, replication):
        return {"relief": relief_of(**values) + 0.08 * (replication < FIRST_FRESH)}

    surface = Surface(UAVS, measure=lucky)
    answer = surface.answer()
    assert relief_of(**surface.lattice.changes(answer)) >= 0.7
    assert surface.cheapest(RELIEF) in surface.record.fresh_runs.keys() - {answer}
    fresh = [number for _, number in surface.trials if number >= FIRST_FRESH]
    assert len(fresh) == len(set(fresh))


def test_a_mean_that_meets_the_target_is_not_enough():
    def swinging(values, replication):
        return {"relief": 0.71 + 0.1 * (-1) ** replication}

    assert Surface(UAVS, measure=swinging, noise=0).answer() is None


@pytest.mark.parametrize("relief", [0.9, 0.99])
def test_it_gives_up_on_a_target_out_of_reach_and_knows_the_nearest(relief):
    surface = Surface(counted("uavs", range(1, 11), 150), SPARES)
    assert surface.answer(Target("relief", 1, relief)) is None
    assert surface.lattice.changes(surface.record.ranked()[0])["uavs"] == 10
    assert len(surface.trials) < 60


def test_every_target_holds_even_where_more_is_worse():
    def both(values, replication):
        return {"relief": relief_of(**values), "waste": 1 + abs(values["uavs"] - 14) / 10}

    surface = Surface(UAVS, SPARES, measure=both)
    answer = surface.answer(RELIEF, Target.parse("waste<=1.15"))
    assert surface.lattice.changes(answer)["uavs"] == 13


def test_a_run_with_no_value_is_a_miss():
    def sometimes(values, replication):
        return {"relief": None if values["uavs"] < 6 and replication % 5 == 4 else 0.9}

    surface = Surface(UAVS, measure=sometimes)
    assert surface.lattice.changes(surface.answer())["uavs"] >= 6


@pytest.mark.parametrize("relief", [0.7, 1.0])
def test_a_metric_that_never_changes_gives_the_cheapest(relief):
    surface = Surface(UAVS, SPARES, measure=lambda *_: {"relief": relief}, noise=0)
    assert surface.answer(Target("relief", 1, 0.625 if relief < 1 else 1.0)) == (0, 0)


@pytest.mark.parametrize("replications", [2, 3])
def test_one_candidate_and_few_seeds_are_enough(replications):
    surface = Surface(counted("uavs", [40], 150), noise=1e-4)
    assert surface.answer(replications=replications) == (0,)
    assert len(surface.trials) == 2 * replications


@pytest.mark.slow
def test_it_searches_more_candidates_than_it_could_list():
    extras = [counted(f"extra{n}", range(40), 1) for n in range(4)]
    surface, plain = Surface(UAVS, SPARES, *extras), Surface(UAVS, SPARES)
    assert surface.lattice.size > 10**8
    assert surface.cost(surface.answer(effort=60)) <= 1.1 * plain.cost(plain.cheapest(RELIEF))


def test_the_same_results_lead_to_the_same_runs():
    first, second = Surface(UAVS, DEPOT), Surface(UAVS, DEPOT)
    assert (first.answer(), first.trials) == (second.answer(), second.trials)


def test_another_choice_is_searched_too():
    surface = Surface(UAVS, Axis("depot", ["far", "near"], [0, 5000]))
    assert surface.answer()[1] == 0
    near = [uavs + 1 for uavs, depot in surface.record.runs if depot == 1]
    assert min(n for n in near if relief_of(n, depot="near") >= 0.7) <= 12


def test_a_seeds_effect_is_taken_out_of_a_single_run():
    seeds = SeedModel({(0,): [1.0, 3.0, 5.0], (1,): [11.0]})
    assert seeds.levels == pytest.approx([3, 13])


def test_one_erratic_candidate_does_not_hide_the_steady_ones():
    def erratic(values, replication):
        swing = 0.4 * (-1) ** replication if values["uavs"] <= 4 else 0
        return {"relief": (0.35 if swing else 0.75) + swing}

    surface = Surface(UAVS, measure=erratic)
    assert surface.lattice.changes(surface.answer())["uavs"] == 5
