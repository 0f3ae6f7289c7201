"""Rules out candidates with no run: by the bound, or because their values do not go together."""

from collections.abc import Iterable, Sequence
from math import prod
from statistics import fmean

import numpy as np

from skylease.planner.lattice import Candidate
from skylease.planner.settings import PlanSettings
from skylease.planner.target import Target
from skylease.planner.trials import Trials
from skylease_models.base.arrays import Bools, Ints
from skylease_orchestrator.errors import InputError


class BoundScreen:
    """No run passes its seed's bound. So a candidate cannot qualify if the mean of its bounds over
    the search's seeds misses the target, and nor can one that has fewer of each resource.

    Bounds take time, so they are worked out only for *probes*: candidates with the most of every
    resource but the dearest, which is usually the UAVs. A probe whose bound meets the target on the
    first seed is not examined further, and nor is any that has more.
    """

    def __init__(
        self, settings: PlanSettings, targets: Sequence[Target], trials: Trials, replications: int
    ) -> None:
        self._settings, self._lattice = settings, settings.lattice
        self._trials, self._replications = trials, replications
        floors = (each.value for each in targets if each.name == "relief" and each.sign > 0)
        self._relief = max(floors, default=None)
        self._possible: set[Candidate] = set()
        self._doubtful: set[Candidate] = set()
        self.ruled_out: dict[Candidate, float] = {}
        """The mean bound of each candidate that has too low a one."""
        self.invalid: dict[Candidate, str] = {}
        """Why each is no scenario."""

    def examine(self, candidates: Sequence[Candidate]) -> None:
        self._valid(candidates)
        if self._relief is None:
            return
        ends = (self._lattice.most(each, dearest) for dearest in (0, -1) for each in candidates)
        own = (self._lattice.most(each, each[self._lattice.dearest]) for each in candidates)
        probes = sorted({*ends, *own}, key=sum)
        while untried := [p for p in self._undecided(probes) if p not in self._doubtful][:2]:
            for probe, upper in zip(untried, self._uppers(untried, [0]), strict=True):
                (self._doubtful if upper < self._relief else self._possible).add(probe)
        while doubtful := self._undecided(probes)[-1:]:
            (upper,) = self._uppers(doubtful, range(self._replications))
            if upper < self._relief:
                self.ruled_out[doubtful[0]] = upper
            else:
                self._possible.update(doubtful)

    def allows(self, candidates: Ints) -> Bools:
        is_out = self._are_ruled_out(candidates)
        for each in self.invalid:
            is_out |= (candidates == each).all(axis=1)
        return ~is_out

    def count_ruled_out(self) -> int:
        """Of the probes with the same choices, the largest stands for all."""
        lattice = self._lattice
        largest = {lattice.most(each): each for each in sorted(self.ruled_out)}
        rows = (np.where(lattice.resources, np.add(each, 1), 1) for each in largest.values())
        return sum(prod(row.tolist()) for row in rows)

    def _are_ruled_out(self, candidates: Ints) -> Bools:
        return self._compared(candidates, self.ruled_out, -1)

    def _uppers(self, probes: Sequence[Candidate], replications: Sequence[int]) -> list[float]:
        """Each one's mean. A seed with no excess has no bound, and rules out nothing."""
        wanted = [(self._settings.cell(probe), n) for probe in probes for n in replications]
        uppers = [1.0 if upper is None else upper for upper in self._trials.uppers(wanted)]
        count = len(replications)
        return [fmean(uppers[first : first + count]) for first in range(0, len(uppers), count)]

    def _undecided(self, candidates: Iterable[Candidate]) -> list[Candidate]:
        if not (valid := self._valid(dict.fromkeys(candidates))):
            return []
        rows = np.array(valid)
        is_known = self._are_ruled_out(rows) | self._compared(rows, self._possible, 1)
        return [each for each, known in zip(valid, is_known, strict=True) if not known]

    def _valid(self, candidates: Iterable[Candidate]) -> list[Candidate]:
        valid = []
        for candidate in candidates:
            try:
                self._settings.cell(candidate)
                valid.append(candidate)
            except InputError as error:
                self.invalid[candidate] = str(error)
        return valid

    def _compared(self, candidates: Ints, others: Iterable[Candidate], sign: int) -> Bools:
        """Whether each is one of the others but for having more resources, or with −1 fewer."""
        found, resources = np.zeros(len(candidates), dtype=bool), self._lattice.resources
        for other in others:
            gaps = sign * (candidates - np.array(other))
            found |= np.where(resources, gaps >= 0, gaps == 0).all(axis=1)
        return found
