"""What a plan found, as Python gives it and as `plan.json` holds it."""

import json
from collections.abc import Iterable, Sequence
from math import isfinite
from statistics import fmean
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, PlainSerializer

from skylease.results.csv_rows import Row
from skylease.results.intervals import mean_interval
from skylease_orchestrator.analysis.summary import Summary
from skylease_orchestrator.scenario.plugins import name_of

Status = Literal["confirmed", "refuted", "qualified", "missed", "promising", "unpromising"]
"""Met or missed: on fresh seeds, on all the search's seeds, or by the mean of only some."""


def plain(value: object) -> Any:
    """As JSON has it, with classes by name."""
    text = json.dumps(value, default=lambda v: name_of(v) if isinstance(v, type) else str(v))
    return json.loads(text)


_Changes = Annotated[dict[str, Any], PlainSerializer(plain, when_used="json")]


class MetricEstimate(BaseModel, frozen=True):
    """A metric over some seeds. What too few of them leave unknown is None."""

    mean: float | None
    low: float | None
    """With `high`, the 95% interval of the mean."""
    high: float | None
    least: float | None
    greatest: float | None
    n: int

    @classmethod
    def of(cls, values: Sequence[float | None]) -> Self:
        known = [value for value in values if value is not None]
        mean, low, high, n = (each if isfinite(each) else None for each in mean_interval(known))
        least, greatest = min(known, default=None), max(known, default=None)
        return cls(mean=mean, low=low, high=high, least=least, greatest=greatest, n=n)


class PlanOption(BaseModel, frozen=True):
    """A candidate that was run. If it was run on fresh seeds, its figures are from those alone."""

    changes: _Changes
    """Its values of the keys that were varied."""
    status: Status
    cost: float
    relief: float | None
    upper: float | None = None
    """The bound on its relief for the search's first seed, if that was worked out."""
    cost_breakdown: dict[str, float]
    seeds: list[int]
    metrics: dict[str, MetricEstimate]

    @classmethod
    def of(
        cls, changes: dict[str, Any], status: Status, runs: Sequence[Summary], names: Iterable[str]
    ) -> Self:
        metrics = {name: MetricEstimate.of([run[name] for run in runs]) for name in names}
        parts = runs[0]["cost_breakdown"]
        return cls(
            changes=changes,
            status=status,
            cost=fmean(run["cost"] for run in runs),
            relief=metrics["relief"].mean,
            cost_breakdown={key: fmean(r["cost_breakdown"][key] for r in runs) for key in parts},
            seeds=[run["seed"] for run in runs],
            metrics=metrics,
        )

    def row(self) -> Row:
        values = {
            k: v if isinstance(v, str | int | float) else json.dumps(v)
            for k, v in plain(self.changes).items()
        }
        figures = {
            f"{name}{ending}": getattr(estimate, part)
            for name, estimate in self.metrics.items()
            for part, ending in (("mean", ""), ("low", "_low"), ("high", "_high"))
        }
        return values | {
            "status": self.status,
            "n": len(self.seeds),
            **figures,
            "upper": self.upper,
        }


class EventPlan(BaseModel, frozen=True):
    """The cheapest setting found that meets the targets, or why there is none."""

    format: Literal[1] = 1
    scenario: str
    targets: list[str]
    best: PlanOption | None
    closest: PlanOption | None
    """With no `best`, the candidate that came nearest."""
    is_refused_by_bound: bool
    """Whether the bound shows that no candidate can meet the target."""
    limits: list[str]
    """With no `best`, sentences on why."""
    notes: list[str]
    currency: str | None
    runs: int
    """How many it made, with those that an earlier plan left in its folder."""
    bounds: int
    candidates: int
    ruled_out: int
    """At least this many candidates cannot meet the target, by the bound."""
    vary: _Changes
    changes: _Changes
    """What was set for all the candidates."""
    seed: int
    replications: int
    effort: int
    tried: list[PlanOption]
    """Every candidate that was run, from the cheapest."""

    @property
    def shown(self) -> PlanOption:
        """`best`, or else `closest`."""
        option = self.best or self.closest
        assert option is not None
        return option

    def __repr__(self) -> str:
        found = f"{self.best.changes} for {self.best.cost:,.2f}" if self.best else "nothing"
        return f"<EventPlan for {' and '.join(self.targets)}: {found}, from {self.runs} runs>"

    __str__ = __repr__
