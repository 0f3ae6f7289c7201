"""The value that a station announces for a lot in a batch."""

from collections.abc import Sequence
from typing import NamedTuple


class ValueCurve(NamedTuple):
    """Each step is a time from the contract's start, and what a second is worth until then."""

    steps: Sequence[tuple[float, float]]

    @property
    def longest_s(self) -> float:
        return self.steps[-1][0]

    def value(self, arrival_s: float, end_s: float) -> float:
        """Of a service between these times. It falls with a later arrival or an earlier end."""
        total = 0.0
        for until_s, per_s in self.steps:
            if (to_s := min(until_s, end_s)) > arrival_s:
                total += per_s * (to_s - arrival_s)
                arrival_s = to_s
        return total
