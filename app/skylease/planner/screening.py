"""Rules out candidates with no run: by the bound, or because their values do not go together."""

from collections.abc import Iterable, Sequence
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

    Bounds take time. One that meets the target on the first seed lets in its candidate, and those
    that have more.
    """

    def __init__(
        self, settings: PlanSettings, targets: Sequence[Target], trials: Trials, replications: int
    ) -> None:
        self._settings, self._lattice = settings, settings.lattice
        self._trials, self._replications = trials, replications
        floors = (each.value for each in targets if each.name == "relief" and each.sign > 0)
        self._relief = max(floors, default=None)
        self._possible: set[Candidate] = set()
        self.ruled_out: dict[Candidate, float] = {}
        """The mean bound of each candidate that has too low a one."""
        self.invalid: dict[Candidate, str] = {}
        """Why each is no scenario."""

    def examine(self, candidates: Sequence[Candidate]) -> None:
        self._valid(candidates)
        if self._relief is None:
            return
        self._admit(map(self._lattice.least, self._undecided(candidates)))
        self._admit(candidates)
        self._rule_out(map(self._lattice.most, self._undecided(candidates)))
        self._rule_out(candidates)

    def allows(self, candidates: Ints) -> Bools:
        is_out = self.are_ruled_out(candidates)
        for each in self.invalid:
            is_out |= (candidates == each).all(axis=1)
        return ~is_out

    def are_ruled_out(self, candidates: Ints) -> Bools:
        return self._compared(candidates, self.ruled_out, -1)

    def _admit(self, candidates: Iterable[Candidate]) -> None:
        probes = self._undecided(candidates)
        for probe, upper in zip(probes, self._uppers(probes, [0]), strict=True):
            if not self._is_too_low(upper):
                self._possible.add(probe)

    def _rule_out(self, candidates: Iterable[Candidate]) -> None:
        self._admit(probes := list(candidates))
        probes = self._undecided(probes)
        for probe, upper in zip(
            probes, self._uppers(probes, range(self._replications)), strict=True
        ):
            if self._is_too_low(upper):
                self.ruled_out[probe] = upper
            else:
                self._possible.add(probe)

    def _is_too_low(self, upper: float) -> bool:
        return self._relief is not None and upper < self._relief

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
        is_known = self.are_ruled_out(rows) | self._compared(rows, self._possible, 1)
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
