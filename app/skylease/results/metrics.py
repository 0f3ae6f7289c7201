"""How each number of a run's summary is shown to people."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from skylease.results.intervals import Interval

HEADLINES = ("relief", "energy_j_per_relieved_bit", "net_benefit")
"""What a run is judged by: the overload removed, and what that cost."""


class Metric(NamedTuple):
    title: str
    unit: str = ""
    scale: float = 1.0
    """From the summary's unit to `unit`."""
    better: int = 0
    """1 if more is better, −1 if less is, and 0 if that depends on who asks."""
    decimals: int | None = None
    """By default, they suit the size of the number."""

    def unit_of(self, difference: bool) -> str:
        return "points" if difference and self.unit == "%" else self.unit

    def label(self, difference: bool = False) -> str:
        return ", ".join(filter(None, [self.title, self.unit_of(difference)]))

    def number(self, value: float | None) -> str:
        """A value in `unit`, without the unit."""
        if value is None or not math.isfinite(value):
            return "n/a"
        scaled = value * self.scale
        return f"{scaled:z,.{0 if isinstance(value, int) else self.decimals or _decimals(scaled)}f}"

    def text(self, value: float | None) -> str:
        if (number := self.number(value)) == "n/a" or not self.unit:
            return number
        return f"{number}%" if self.unit == "%" else f"{number} {self.unit}"

    def interval(self, interval: Interval, difference: bool = False) -> str:
        """As in `88.1 ±2.0`. A difference has a sign."""
        if not interval.n:
            return "n/a"
        mean, margin = self.scale * interval.mean, self.scale * (interval.high - interval.mean)
        form = f"z,.{self.decimals or _decimals(max(abs(mean), margin))}f"
        shown = format(mean, "+" + form if difference else form)
        return f"{shown} ±{margin:{form}}" if math.isfinite(margin) else shown


METRICS = {
    "relief": Metric("Relief", "%", 100, 1),
    "energy_j_per_relieved_bit": Metric("Energy", "J/Gb relieved", 1e9, -1),
    "net_benefit": Metric("Net benefit", better=1),
    "satisfied_share": Metric("Satisfied user-minutes", "%", 100, 1),
    "satisfied_share_alone": Metric("Satisfied without UAVs", "%", 100),
    "station_profit": Metric("Stations' profit by their own count", better=1),
    "offered_bits": Metric("Offered traffic", "Gb", 1e-9),
    "excess_bits": Metric("Excess over capacity", "Gb", 1e-9),
    "carried_bits": Metric("Carried by UAVs", "Gb", 1e-9),
    "unserved_bits": Metric("Unserved", "Gb", 1e-9, -1),
    "served_share": Metric("Served in hotspots", "%", 100),
    "prediction_error": Metric("Prediction error", "%", 100, -1),
    "capacity_bps": Metric("Capacity of a UAV", "Mb/s", 1e-6, 1),
    "link_bps": Metric("Rate of a UAV's links", "Mb/s", 1e-6, 1),
    "delay_s": Metric("Delay from the request", "s", better=-1),
    "overload_delay_s": Metric("Delay from the overload", "s", better=-1),
    "energy_j": Metric("Fleet's energy", "kJ", 1e-3, -1),
    "paid": Metric("Paid to UAVs"),
    "station_utility": Metric("Stations' utility", better=1),
    "uav_utility": Metric("UAVs' utility"),
    "contracts": Metric("Contracts"),
    "recalled": Metric("Recalled contracts"),
    "unmet_rounds": Metric("Rounds that hired nobody", better=-1),
    "messages_per_hire": Metric("Messages for each hire", better=-1),
}
"""The results that a reader is most likely to want, in the order in which they are shown."""

FLEET_METRICS = {
    "cost": Metric("Cost", better=-1),
    "cost_per_relieved_gb": Metric("Cost of a relieved gigabyte", better=-1),
    "sorties": Metric("Sorties"),
    "flight_hours": Metric("Flight hours"),
}
"""Those that are shown as well for a run that has a cost."""

MARKET_METRICS = {
    "fairness": Metric("Fairness among stations", better=1, decimals=3),
    "operator_utility": Metric("Operators' utility"),
}
"""How evenly stations were relieved, and what operators were left with."""

BOUND_METRICS = {
    "upper": Metric("Bound on relief", "%", 100),
    "share_of_bound": Metric("Share of the bound", "%", 100, 1),
}
"""Those that `--bound` adds: a relief that no run can pass, and the run's relief over that."""

_SHOWN_WITH = {
    "backhaul_limited_share": "backhaul_limited_share",
    "fairness": "fairness",
    "operator_utility": "operators",
}
_COST_PARTS = {"uavs": "UAVs", "batteries": "spare batteries"}

_DETAILS = {
    **FLEET_METRICS,
    **MARKET_METRICS,
    **BOUND_METRICS,
    "wheels_relieved_bits": Metric("Relieved by cells on wheels", "Gb", 1e-9),
    "free_hover_s": Metric("Free hover", "s", better=-1),
    "backhaul_limited_share": Metric("Time limited by backhaul", "%", 100, -1),
    "rate_p5_bps": Metric("5th percentile of rate", "kb/s", 1e-3, 1),
    "rate_p5_alone_bps": Metric("5th percentile of rate without UAVs", "kb/s", 1e-3),
    "share_p5": Metric("5th percentile of share", "%", 100, 1),
    "share_p5_alone": Metric("5th percentile of share without UAVs", "%", 100),
    "demand_bits": Metric("Traffic in hotspots", "Gb", 1e-9),
    "delivered_bits": Metric("Delivered in hotspots", "Gb", 1e-9),
    "energy_j_per_contract": Metric("Energy for each contract", "kJ", 1e-3, -1),
    "energy_j_per_bit": Metric("Energy", "J/Gb delivered", 1e9, -1),
    "market_share": Metric("Share", "%", 100, decimals=1),
    "completed": Metric("Completed contracts"),
    "recharges": Metric("Recharges"),
    "time_s": Metric("Length of the run", "s"),
    "uavs": Metric("UAVs"),
}

SUMMARY_METRICS = (
    *(name for name in METRICS | _DETAILS if name not in (*BOUND_METRICS, "market_share")),
    *("sites", "stations", "rounds", "messages", "bytes_per_hire", "faults", "violations"),
    *("missing_messages", "dropped_frames"),
)
"""Every number that a sweep takes from a run."""


def metric(name: str) -> Metric:
    """Any number of a summary. One that is not listed goes by its own name."""
    return METRICS.get(name) or _DETAILS.get(name) or Metric(name.replace("_", " ").capitalize())


def metric_name(given: str) -> str:
    """A metric of the user's own, given as `module:function`, has the function's name."""
    return given.rpartition(":")[2]


def main_metrics(summaries: Collection[Mapping[str, Any]]) -> list[str]:
    """The names in `METRICS`, and the others that mean something in any of the runs."""
    found = {key for each in summaries for key, value in each.items() if value is not None}
    return [*METRICS, *(name for name, key in _SHOWN_WITH.items() if key in found)]


def headlines(summaries: Collection[Mapping[str, Any]]) -> list[str]:
    """`HEADLINES`, with the bound after relief if any of the runs has one."""
    first, *others = HEADLINES
    return [first, *(BOUND_METRICS if any("upper" in each for each in summaries) else ()), *others]


def bound_notes(summaries: Collection[Mapping[str, Any]]) -> list[str]:
    notes = []
    if any(each.get("upper_timed_out") for each in summaries):
        notes.append("The time ran out for a bound. It holds, but may be loose.")
    if 0 < (known := sum("upper" in each for each in summaries)) < len(summaries):
        notes.append(f"The figures of the bound cover {known:,} of the {len(summaries):,} runs.")
    return notes


def cost_parts(summary: Mapping[str, Any]) -> dict[str, float]:
    """Each part of the cost by its name in words. It is empty for a run that has no cost."""
    parts = summary.get("cost_breakdown") or {}
    return {_COST_PARTS.get(key, key.replace("_", " ")): each for key, each in parts.items()}


def _decimals(value: float) -> int:
    size = abs(value)
    if size >= 1000:
        return 0
    return 1 if size >= 1 or size < 1e-6 else 1 - math.floor(math.log10(size))
