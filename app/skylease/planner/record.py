"""The runs that a search has seen, and what they show with no model."""

from collections.abc import Sequence
from math import isnan
from statistics import fmean

import numpy as np

from skylease.planner.lattice import Candidate
from skylease.planner.result import Status
from skylease.planner.surrogate import Samples
from skylease.planner.target import Target
from skylease.results.intervals import interval_of, mean_interval
from skylease_orchestrator.analysis.summary import Summary


class SearchRecord:
    def __init__(self, targets: Sequence[Target], replications: int) -> None:
        self.targets, self.replications = targets, replications
        self.runs: dict[Candidate, list[Summary]] = {}
        """On the search's seeds, which every candidate takes in the same order."""
        self.fresh_runs: dict[Candidate, list[Summary]] = {}

    def missing(self, candidate: Candidate) -> int:
        return self.replications - len(self.runs.get(candidate, ()))

    def meets(self, runs: Sequence[Summary]) -> bool:
        return all(target.is_met(runs) for target in self.targets)

    def meets_on_average(self, runs: Sequence[Summary]) -> bool:
        return all(target.is_met_on_average(runs) for target in self.targets)

    def status(self, candidate: Candidate) -> Status:
        if fresh := self.fresh_runs.get(candidate):
            return "confirmed" if self.meets(fresh) else "refuted"
        if not self.missing(candidate):
            return "qualified" if self.meets(self.runs[candidate]) else "missed"
        return "promising" if self.meets_on_average(self.runs[candidate]) else "unpromising"

    def costs(self) -> Samples:
        return {each: [run["cost"] for run in runs] for each, runs in self.runs.items()}

    def margins(self, target: Target) -> Samples:
        """For a model, a run with no value is a clear miss, and one on the target a clear hit."""
        values = {c: [run[target.name] for run in runs] for c, runs in self.runs.items()}
        known = [target.margin(v) for each in values.values() for v in each if v is not None]
        sizes = [abs(margin) for margin in known if margin] or [1.0]
        return {
            c: [-max(sizes) if v is None else target.margin(v) or min(sizes) / 2 for v in each]
            for c, each in values.items()
        }

    def keeps_up(self, candidate: Candidate, leader: Candidate) -> bool:
        """Whether it would qualify, if it stayed as far from the leader as on its seeds so far."""
        pairs = ((each[candidate], each[leader]) for each in map(self.margins, self.targets))
        return all(
            fmean(own) - fmean(other[: len(own)]) + mean_interval(other).low >= 0
            for own, other in pairs
        )

    def luck(self, target: Target) -> float:
        """By how much the search's seeds flattered the candidates that failed on fresh ones."""
        gaps = (
            interval_of(self.runs[c], target.name).mean - interval_of(fresh, target.name).mean
            for c, fresh in self.fresh_runs.items()
        )
        return max(0.0, fmean([target.sign * gap for gap in gaps if not isnan(gap)] or [0.0]))

    def most_promising(self) -> Candidate | None:
        return next((each for each in self.ranked() if self.status(each) == "promising"), None)

    def ranked(self) -> list[Candidate]:
        """From the best, by the mean margin on each one's worst target, as a share of its range."""
        levels = np.array([list(map(fmean, self.margins(t).values())) for t in self.targets])
        ranges = np.ptp(levels, axis=1, keepdims=True)
        scores = dict(
            zip(self.runs, (levels / np.where(ranges, ranges, 1)).min(axis=0), strict=True)
        )
        return sorted(scores, key=lambda each: -scores[each])
