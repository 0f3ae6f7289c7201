"""How numbers become a verdict. A claim is a set of quantities, each of which has a range.

A claim `holds` if each quantity's whole 95% interval is in its range, and `fails` if one is wholly
outside it. It `depends` if it holds at one load and antenna gain and fails at another.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import Any, Literal, NamedTuple

from skylease.results.intervals import Interval

Verdict = Literal["holds", "fails", "depends", "inconclusive", "untested"]


def exact(value: float) -> Interval:
    """A quantity that is worked out, and has no sampling error."""
    return Interval(value, value, value, 1)


@dataclass(frozen=True)
class Check:
    """For the claim to hold, this quantity must be strictly between `above` and `below`."""

    quantity: str
    measured: Interval
    above: float = -math.inf
    below: float = math.inf

    @property
    def verdict(self) -> Verdict:
        """It takes the whole interval, on one side or the other, to decide."""
        _, low, high, _ = self.measured
        if self.above < low and high < self.below:
            return "holds"
        return "fails" if high <= self.above or low >= self.below else "inconclusive"

    def as_json(self) -> dict[str, Any]:
        mean, low, high, _ = self.measured
        bounds = {"must_be_above": self.above, "must_be_below": self.below}
        return {
            "value": _number(mean),
            "interval": [_number(low), _number(high)],
            **{name: bound for name, bound in bounds.items() if math.isfinite(bound)},
            "verdict": self.verdict,
        }


class Point(NamedTuple):
    """A value for each of the two things that the paper leaves unstated."""

    antenna_gain: float
    load_bps: float


@dataclass(frozen=True)
class PaperClaim:
    """With no checks, the claim is about data that the run did not have."""

    claim: str
    paper: str
    checks: Sequence[Check]
    across: Mapping[Point, Sequence[Check]] = field(default_factory=dict)
    """The same checks at each load and antenna gain, if the claim may turn on them."""

    @property
    def verdict(self) -> Verdict:
        found = {verdict_of(checks) for checks in (self.checks, *self.across.values())}
        return "depends" if {"holds", "fails"} <= found else verdict_of(self.checks)

    @property
    def where(self) -> str:
        """The loads and gains at which it holds, in words."""
        gains_by_loads = defaultdict(list)
        for gain, points in groupby(sorted(self.across), attrgetter("antenna_gain")):
            held = {p.load_bps: verdict_of(self.across[p]) == "holds" for p in points}
            gains_by_loads[_loads(held)].append(f"{gain:g}")
        places = [
            f"at {loads} with "
            + ("any gain" if len(gains_by_loads) == 1 else f"a gain of {' or '.join(gains)}")
            for loads, gains in gains_by_loads.items()
            if loads
        ]
        return (
            f"It holds {', and '.join(places)}." if places else "No load or gain shows it to hold."
        )

    def as_json(self) -> dict[str, Any]:
        document = {"claim": self.claim, "paper": self.paper, **_judged(self.checks)}
        if self.across:
            points = [point._asdict() | _judged(checks) for point, checks in self.across.items()]
            document |= {"verdict": self.verdict, "where": self.where, "range": points}
        return document


def verdict_of(checks: Sequence[Check]) -> Verdict:
    verdicts = {check.verdict for check in checks}
    worst_first: tuple[Verdict, ...] = ("fails", "inconclusive", "holds")
    return next((verdict for verdict in worst_first if verdict in verdicts), "untested")


def _judged(checks: Sequence[Check]) -> dict[str, Any]:
    measured = {check.quantity: check.as_json() for check in checks}
    return {"measured": measured, "verdict": verdict_of(checks)}


def _loads(held: Mapping[float, bool]) -> str:
    """Each unbroken span of the loads at which a claim held."""
    if all(held.values()):
        return "any load"
    spans = [list(span) for holds, span in groupby(held, held.get) if holds]
    ends = (dict.fromkeys(f"{bps / 1e6:g}" for bps in (span[0], span[-1])) for span in spans)
    return " and ".join(map(" to ".join, ends)) + " Mb/s" if spans else ""


def _number(value: float) -> float | None:
    return float(f"{value:.6g}") if math.isfinite(value) else None
