"""Each operator's share of a market, in one run or over the replications of one setting."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import nan
from statistics import fmean
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from skylease.results.intervals import Interval, mean_interval
from skylease_orchestrator.analysis.operators import OperatorRow

SHARED = "contracts", "income", "utility"

_ROWS = TypeAdapter(list[OperatorRow])


class MarketShare(NamedTuple):
    operator: str
    means: dict[str, float]
    """Of each number in its row of operators.csv."""
    shares: dict[str, Interval]
    """Of each column in `SHARED`, over the runs in which there was something to share."""


def market_shares(summaries: Iterable[Mapping[str, Any]]) -> list[MarketShare]:
    """Runs without `[[operators]]` are left out.

    A share is of the sum of the amounts' sizes. So a loss has a negative share, and losses that
    cancel gains do not blow the shares up.
    """
    rows, shares = defaultdict(list), defaultdict(list)
    for summary in summaries:
        with suppress(ValueError):
            run = _ROWS.validate_python(summary.get("operators"))
            sizes = {name: sum(abs(getattr(row, name)) for row in run) for name in SHARED}
            for row in run:
                rows[row.operator].append(row)
                for name, size in sizes.items():
                    shares[row.operator, name].append(getattr(row, name) / size if size else nan)
    return [
        MarketShare(
            operator,
            {name: fmean(getattr(row, name) for row in own) for name in ("uavs", "cost", *SHARED)},
            {name: mean_interval(shares[operator, name]) for name in SHARED},
        )
        for operator, own in rows.items()
    ]
