"""What a plan must achieve, as in `relief>=0.8`."""

import math
import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import NamedTuple, Self

from skylease.results.intervals import interval_of
from skylease.results.metrics import SUMMARY_METRICS, metric, metric_name
from skylease_data.text import printable
from skylease_orchestrator.analysis.summary import Summary
from skylease_orchestrator.errors import InputError

_FORM = re.compile(
    r"\s*([\w.:]+)\s*(>=|<=|[≥≤<>])\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(%?)\s*", re.I
)
# It is shown as a percentage, and may pass 100%.
_NO_SHARE = "prediction_error"


class Target(NamedTuple):
    source: str
    """A metric's name, or a user's `module:function`."""
    sign: int
    """1 for a least value, and −1 for a greatest."""
    value: float

    @classmethod
    def parse(cls, text: object, origin: str = "target") -> Self:
        shown = f"{origin} {printable(str(text), 100)}"
        found = _FORM.fullmatch(text) if isinstance(text, str) else None
        if not found or not math.isfinite(value := float(found[3])):
            raise InputError(f"{shown}: expected 'relief>=0.8' or 'delay_s<=120', in quotes")
        target = cls(found[1], 1 if found[2][0] in ">≥" else -1, value / (100 if found[4] else 1))
        is_share = metric(target.name).unit == "%" and target.name != _NO_SHARE
        if is_share and target.value > 1:
            raise InputError(f"{shown}: {target.name} is a share, so 80% is written 0.8 or 80%")
        return target

    @property
    def name(self) -> str:
        return metric_name(self.source)

    def check(self, own: Collection[str], origin: str) -> None:
        """`own` names the user's metrics."""
        if self.name not in (known := [*SUMMARY_METRICS, *own]):
            near = get_close_matches(self.name, known, n=1)
            hint = f"did you mean {near[0]}?" if near else "take a number of summary.json"
            raise InputError(f"{origin} {printable(self.source)}: no such metric; {hint}")

    def margin(self, value: float) -> float:
        """By how much a value is on the right side."""
        return self.sign * (value - self.value)

    def is_met(self, runs: Sequence[Summary]) -> bool:
        """At the cautious end of the mean's interval. Every run must have a value."""
        return interval_of(runs, self.name).n == len(runs) and self.margin(self.cautious(runs)) >= 0

    def cautious(self, runs: Sequence[Summary]) -> float:
        interval = interval_of(runs, self.name)
        return interval.low if self.sign > 0 else interval.high

    def is_met_on_average(self, runs: Sequence[Summary]) -> bool:
        return self.margin(interval_of(runs, self.name).mean) >= 0

    @property
    def noun(self) -> str:
        title = metric(self.name).title
        return title if title[:2].isupper() else title[0].lower() + title[1:]

    def in_words(self) -> str:
        shown, side = metric(self.name), "least" if self.sign > 0 else "most"
        unit = shown.unit if shown.unit == "%" else f" {shown.unit}".rstrip()
        return f"{self.noun} of at {side} {self.value * shown.scale:,.10g}{unit}"

    def __str__(self) -> str:
        return f"{self.source}{'>=' if self.sign > 0 else '<='}{self.value:.15g}"
