"""Which candidates to run, and on how many seeds.

A candidate *qualifies* if, on all the search's seeds, the cautious end of its 95% interval meets
every target. The answer is the cheapest found that qualifies, and does so again on fresh seeds.

The search is Bayesian optimisation with constraints. The *leader* is the cheapest candidate that is
likely to qualify. While a cheaper one may too, a run goes to the one whose expected saving is
greatest. Then the leader gets the rest of its seeds, and its cheaper neighbours are tried whatever
the model says of them. The model only chooses runs, and never decides whether a target is met.

Each step depends only on the earlier ones' results. So a search resumes by going over them again,
and its answer does not depend on the number of workers.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from skylease.planner.lattice import Candidate, Lattice
from skylease.planner.outlook import SearchOutlook
from skylease.planner.record import SearchRecord
from skylease.planner.surrogate import MarginModel, predicted_costs
from skylease.results.intervals import interval_of
from skylease_models.base.arrays import Bools, Ints
from skylease_orchestrator.analysis.summary import Summary

Trial = tuple[Candidate, int]
"""A candidate, and the number of a replication."""

FIRST_FRESH = 1_000_000
"""The replications from this one on are never shown to the search."""

_RUNS_IN_A_STEP = 4
_MOST_FINALS = 6
"""The search ends once leaders have had the runs of this many candidates."""
_MOST_CONFIRMATIONS = 5
_MOST_ALTERNATIVES, _STEPS_FOR_ALTERNATIVES = 4, 3


class Screen(Protocol):
    """Keeps out the candidates that are not worth a run."""

    def examine(self, candidates: Sequence[Candidate]) -> None: ...

    def allows(self, candidates: Ints) -> Bools:
        """As far as is known."""


class PlanSearch:
    def __init__(
        self,
        lattice: Lattice,
        record: SearchRecord,
        effort: int,
        run: Callable[[Sequence[Trial]], Sequence[Summary]],
        screen: Screen,
    ) -> None:
        """`effort` is how many runs may go to the model's choices that do not lead."""
        self._lattice, self._record, self._run, self._screen = lattice, record, run, screen
        self._effort, self._effort_for_neighbours = effort, max(record.replications, effort // 4)
        self._finals = 0.0
        self.was_cut_short = False
        """Whether the effort ran out while a cheaper candidate was still worth a run."""

    def answer(self) -> Candidate | None:
        self._survey()
        record, has_compared = self._record, False
        while record.runs and self._finals < _MOST_FINALS and len(pool := self._allowed()):
            outlook = self._outlook(pool)
            if (leader := outlook.leader or record.most_promising()) is None:
                break
            if outlook.leader and (challengers := self._challengers(outlook)):
                self._effort -= self._advance(challengers)
            elif missing := record.missing(leader):
                made = self._advance([leader] * min(missing, _RUNS_IN_A_STEP))
                self._finals += made / record.replications
            elif overlooked := self._overlooked(outlook, leader):
                self._effort_for_neighbours -= self._advance(overlooked)
            elif not has_compared:
                has_compared = True
                self._try_alternatives(leader)
            elif self._confirms(leader):
                return leader
            else:
                self._finals += 1
        return self._last_resort()

    def complete(self, candidate: Candidate) -> None:
        """Run it on all the search's seeds, whatever the screen says."""
        self._run_next([candidate] * self._record.missing(candidate))

    def _survey(self) -> None:
        """One seed for candidates all over the lattice, and a few for the nearest to a target."""
        lattice, record = self._lattice, self._record
        spread = lattice.spread(2 * sum(size > 1 for size in lattice.shape) + 1)
        self._effort -= self._advance(list(dict.fromkeys([*spread, lattice.most(spread[0])])))
        while not record.runs and len(pool := self._allowed()):
            self._advance([tuple(pool[-1].tolist())])
        if record.runs:
            margins = record.margins(record.targets[0])
            nearest = min(margins, key=lambda candidate: abs(margins[candidate][0]))
            self._effort -= self._advance([nearest] * min(2, record.missing(nearest)))

    def _outlook(self, pool: Ints) -> SearchOutlook:
        lattice, record = self._lattice, self._record
        verdicts = {
            c: record.status(c) == "qualified" for c in record.runs if not record.missing(c)
        }
        models = [
            (MarginModel(lattice, record.margins(target), record.replications), record.luck(target))
            for target in record.targets
        ]
        # The more runs leaders have had, the surer the next must be.
        likely = 1 - 0.5 ** max(1.0, self._finals)
        return SearchOutlook(
            pool, predicted_costs(lattice, record.costs(), pool), models, verdicts, likely
        )

    def _challengers(self, outlook: SearchOutlook) -> list[Candidate]:
        chosen: list[Candidate] = []
        while len(chosen) < _RUNS_IN_A_STEP and (each := outlook.challenger()) is not None:
            if self._effort <= 0:
                self.was_cut_short = True
                break
            chosen.append(each)
            outlook.expect(each, is_last=chosen.count(each) == self._record.missing(each))
        return chosen

    def _overlooked(self, outlook: SearchOutlook, leader: Candidate) -> list[Candidate]:
        """Cheaper neighbours and earlier tries, whose own runs do not yet speak against them."""
        record = self._record
        good = [c for c in outlook.well_below(leader, record.runs) if record.keeps_up(c, leader)]
        near = (each for centre in (leader, *good) for each in self._lattice.neighbours(centre))
        untried = outlook.well_below(leader, (each for each in near if each not in record.runs))
        still_open = [*filter(record.missing, good), *untried]
        self.was_cut_short |= bool(still_open) and self._effort_for_neighbours <= 0
        return still_open[:_RUNS_IN_A_STEP] if self._effort_for_neighbours > 0 else []

    def _try_alternatives(self, leader: Candidate) -> None:
        """A short search with each other choice, such as a cell on wheels, to set beside it."""
        choices = [
            (number, index)
            for number, axis in enumerate(self._lattice.axes)
            for index in range(len(axis.values))
            if not axis.is_ordered and index != leader[number]
        ]
        for _ in range(_STEPS_FOR_ALTERNATIVES):
            pool, chosen = self._allowed(), list[Candidate | None]()
            for number, index in choices[:_MOST_ALTERNATIVES]:
                if len(rows := pool[pool[:, number] == index]):
                    outlook = self._outlook(rows)
                    chosen += outlook.leader, outlook.challenger()
            self._advance([c for c in dict.fromkeys(chosen) if c and c not in self._record.runs])

    def _last_resort(self) -> Candidate | None:
        """With no likely candidate left, those that qualified, and the best so far."""
        record = self._record
        if record.runs:
            self.complete(record.ranked()[0])
        qualified = [each for each in record.runs if record.status(each) == "qualified"]
        qualified.sort(key=lambda each: interval_of(record.runs[each], "cost").mean)
        left = max(1, _MOST_CONFIRMATIONS - len(record.fresh_runs))
        return next(filter(self._confirms, qualified[:left]), None)

    def _confirms(self, candidate: Candidate) -> bool:
        """Each candidate gets seeds of its own. If only its means meet, it gets as many again."""
        record, count = self._record, self._record.replications
        first = FIRST_FRESH + 2 * count * len(record.fresh_runs)
        runs = record.fresh_runs[candidate] = []
        for start in (first, first + count):
            runs += self._run([(candidate, n) for n in range(start, start + count)])
            if record.meets(runs) or not record.meets_on_average(runs):
                break
        return record.meets(runs)

    def _advance(self, candidates: Sequence[Candidate]) -> int:
        """Run each that the screen allows on its next seed, and say how many that was."""
        if not candidates:
            return 0
        self._screen.examine(list(dict.fromkeys(candidates)))
        is_allowed = self._screen.allows(np.array(candidates))
        self._run_next(allowed := [c for c, yes in zip(candidates, is_allowed, strict=True) if yes])
        return len(allowed)

    def _run_next(self, candidates: Sequence[Candidate]) -> None:
        runs, trials = self._record.runs, []
        seeds = Counter({candidate: len(each) for candidate, each in runs.items()})
        for candidate in candidates:
            trials.append((candidate, seeds[candidate]))
            seeds[candidate] += 1
        for candidate, summary in zip(candidates, self._run(trials), strict=True):
            runs.setdefault(candidate, []).append(summary)

    def _allowed(self) -> Ints:
        pool = self._lattice.pool(self._record.runs)
        return pool[self._screen.allows(pool)]
