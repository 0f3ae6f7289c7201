"""Which candidates to run, and on how many seeds.

A candidate *qualifies* if, on all the search's seeds, the cautious end of its 95% interval meets
every target. The answer is the cheapest found that qualifies, and does so again on fresh seeds.

The search is Bayesian optimisation with constraints. The *leader* is the cheapest candidate that is
likely to pass. While a cheaper one may pass too, a run goes to the one whose expected saving is
greatest. Then the leader gets the rest of its seeds. A model only chooses the runs, and never
decides whether a target is met.

Each step depends only on the earlier ones' results. So it resumes by going over them again, and its
answer does not depend on the number of workers.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from math import isnan
from statistics import fmean
from typing import Protocol

import numpy as np

from skylease.planner.lattice import Candidate, Lattice
from skylease.planner.outlook import Outlook
from skylease.planner.surrogate import MarginModel, Samples, predicted_costs
from skylease.planner.target import Target
from skylease.results.intervals import interval_of
from skylease_models.base.arrays import Bools, Ints
from skylease_orchestrator.analysis.summary import Summary

Trial = tuple[Candidate, int]
"""A candidate, and the number of a replication."""

FIRST_FRESH = 1_000_000
"""The replications from this one on are never shown to the search."""
RUNS_IN_A_STEP = 4

_MOST_FINALS = 6
"""The search ends once leaders have had the runs of this many candidates."""
_MOST_CONFIRMATIONS = 5
_MOST_ALTERNATIVES, _SEEDS_OF_AN_ALTERNATIVE = 4, 2


class Screen(Protocol):
    """Keeps out the candidates that are not worth a run."""

    def examine(self, candidates: Sequence[Candidate]) -> None: ...

    def allows(self, candidates: Ints) -> Bools:
        """As far as is known."""


class Search:
    def __init__(
        self,
        lattice: Lattice,
        targets: Sequence[Target],
        replications: int,
        effort: int,
        run: Callable[[Sequence[Trial]], Sequence[Summary]],
        screen: Screen,
    ) -> None:
        """`effort` is how many runs may go to candidates that do not lead."""
        self._lattice, self._targets, self._replications = lattice, targets, replications
        self._effort, self._run, self._screen = effort, run, screen
        self.runs: dict[Candidate, list[Summary]] = {}
        self.fresh_runs: dict[Candidate, list[Summary]] = {}
        self.was_cut_short = False
        """Whether the effort ran out while a cheaper candidate was still worth a run."""
        self._finals = 0.0

    def answer(self) -> Candidate | None:
        self._survey()
        has_compared = False
        while self.runs and self._finals < _MOST_FINALS and len(pool := self._allowed()):
            outlook = self._outlook(pool)
            if (leader := outlook.leader) is None:
                break
            if challengers := self._challengers(outlook):
                self._effort -= self._advance(challengers)
            elif missing := self._missing(leader):
                made = self._advance([leader] * min(missing, RUNS_IN_A_STEP))
                self._finals += made / self._replications
            elif not has_compared:
                has_compared = True
                self._advance(self._alternatives(outlook, leader))
            elif self._confirms(leader):
                return leader
            else:
                self._finals += 1
        return self._last_resort()

    def complete(self, candidate: Candidate) -> None:
        """Run it on all the search's seeds, whatever the screen says."""
        self._record([candidate] * self._missing(candidate))

    def meets(self, runs: Sequence[Summary]) -> bool:
        return all(target.is_met(runs) for target in self._targets)

    def _survey(self) -> None:
        """One seed for candidates all over the lattice, and a few for the nearest to a target."""
        lattice = self._lattice
        spread = lattice.spread(2 * sum(size > 1 for size in lattice.shape) + 1)
        self._effort -= self._advance(list(dict.fromkeys([*spread, lattice.most(spread[0])])))
        while not self.runs and len(pool := self._allowed()):
            self._advance([lattice.most(tuple(pool[0].tolist()))])
        if self.runs:
            margins = self._margins(self._targets[0])
            nearest = min(margins, key=lambda candidate: abs(margins[candidate][0]))
            self._effort -= self._advance([nearest] * min(2, self._missing(nearest)))

    def _outlook(self, pool: Ints) -> Outlook:
        costs = {c: [run["cost"] for run in runs] for c, runs in self.runs.items()}
        verdicts = {
            candidate: self.meets(runs) and candidate not in self.fresh_runs
            for candidate, runs in self.runs.items()
            if not self._missing(candidate)
        }
        models = [
            (MarginModel(self._lattice, self._margins(each), self._replications), self._luck(each))
            for each in self._targets
        ]
        # The more runs leaders have had, the surer the next must be.
        likely = 1 - 0.5 ** max(1.0, self._finals)
        return Outlook(pool, predicted_costs(self._lattice, costs, pool), models, verdicts, likely)

    def _challengers(self, outlook: Outlook) -> list[Candidate]:
        chosen: list[Candidate] = []
        while len(chosen) < RUNS_IN_A_STEP and (challenger := outlook.challenger()) is not None:
            if self._effort <= 0:
                self.was_cut_short = True
                break
            chosen.append(challenger)
            outlook.expect(
                challenger, is_last=chosen.count(challenger) == self._missing(challenger)
            )
        return chosen

    def _alternatives(self, outlook: Outlook, leader: Candidate) -> list[Candidate]:
        """Runs for the best with each other choice, such as no cell on wheels, to compare with."""
        others = (
            outlook.leader_with(number, index)
            for number, axis in enumerate(self._lattice.axes)
            for index in range(len(axis.values))
            if not axis.is_ordered and index != leader[number]
        )
        chosen = [each for each in dict.fromkeys(others) if each][:_MOST_ALTERNATIVES]
        seeds = range(_SEEDS_OF_AN_ALTERNATIVE)
        return [each for each in chosen for _ in seeds[len(self.runs.get(each, ())) :]]

    def _last_resort(self) -> Candidate | None:
        """With no likely candidate left, those that qualified, and then the best so far."""
        if self.runs:
            self.complete(self.closest())
        complete = (c for c in self.runs if not self._missing(c) and c not in self.fresh_runs)
        qualified = [candidate for candidate in complete if self.meets(self.runs[candidate])]
        qualified.sort(key=lambda candidate: interval_of(self.runs[candidate], "cost").mean)
        left = max(1, _MOST_CONFIRMATIONS - len(self.fresh_runs))
        return next(filter(self._confirms, qualified[:left]), None)

    def closest(self) -> Candidate:
        """The candidate whose worst target is nearest to being met, in shares of its spread."""
        levels = np.array([list(map(fmean, self._margins(t).values())) for t in self._targets])
        spreads = np.ptp(levels, axis=1, keepdims=True)
        return list(self.runs)[int((levels / np.where(spreads, spreads, 1)).min(axis=0).argmax())]

    def _confirms(self, candidate: Candidate) -> bool:
        """Each candidate gets seeds of its own. If only its means meet, it gets as many again."""
        count = self._replications
        first, runs = FIRST_FRESH + 2 * count * len(self.fresh_runs), list[Summary]()
        self.fresh_runs[candidate] = runs
        for start in (first, first + count):
            runs += self._run([(candidate, n) for n in range(start, start + count)])
            if self.meets(runs) or not all(t.is_met_on_average(runs) for t in self._targets):
                break
        return self.meets(runs)

    def _advance(self, candidates: Sequence[Candidate]) -> int:
        """Run each that the screen allows on its next seed, and say how many that was."""
        if not candidates:
            return 0
        self._screen.examine(list(dict.fromkeys(candidates)))
        is_allowed = self._screen.allows(np.array(candidates))
        self._record(allowed := [c for c, yes in zip(candidates, is_allowed, strict=True) if yes])
        return len(allowed)

    def _record(self, candidates: Iterable[Candidate]) -> None:
        trials, seeds = [], defaultdict(int, {c: len(runs) for c, runs in self.runs.items()})
        for candidate in candidates:
            trials.append((candidate, seeds[candidate]))
            seeds[candidate] += 1
        for (candidate, _), summary in zip(trials, self._run(trials), strict=True):
            self.runs.setdefault(candidate, []).append(summary)

    def _allowed(self) -> Ints:
        pool = self._lattice.pool(self.runs)
        return pool[self._screen.allows(pool)]

    def _missing(self, candidate: Candidate) -> int:
        return self._replications - len(self.runs.get(candidate, ()))

    def _margins(self, target: Target) -> Samples:
        """A run that has no value stands in as the worst that was seen, and as a miss."""
        values = {c: [run[target.name] for run in runs] for c, runs in self.runs.items()}
        known = [target.margin(v) for each in values.values() for v in each if v is not None]
        worst = min([*known, -max(map(abs, known), default=1.0)])
        return {
            c: [worst if v is None else target.margin(v) for v in vs] for c, vs in values.items()
        }

    def _luck(self, target: Target) -> float:
        """By how much the search's seeds flattered the candidates that failed on fresh ones."""
        gaps = (
            interval_of(self.runs[c], target.name).mean - interval_of(fresh, target.name).mean
            for c, fresh in self.fresh_runs.items()
        )
        return max(0.0, fmean([target.sign * gap for gap in gaps if not isnan(gap)] or [0.0]))
