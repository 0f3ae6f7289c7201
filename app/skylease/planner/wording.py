"""A plan in words, for the terminal and the page."""

import json
import re

from skylease.planner.result import EventPlan, PlanOption, plain
from skylease.planner.target import Target
from skylease.results.metrics import cost_parts, metric
from skylease.sweeps.comparison import spelled
from skylease_data.text import printable
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.units import count, fine_money

_KEYS = {
    r"fleet\.uavs": "UAVs",
    r"operators\.(\d+)\.uavs": "UAVs of {}",
    r"depots\.(\d+)\.chargers": "Chargers at {}",
    r"depots\.(\d+)\.spare_batteries": "Spare batteries at {}",
    r"depots\.(\d+)\.(?:position_m|lonlat)": "Place of {}",
    r"cells_on_wheels\.(\d+)\.enabled": "Cell on wheels ({})",
    r"cells_on_wheels\.(\d+)\.(?:position_m|lonlat)": "Place of {}",
}
STATUSES = {
    "confirmed": "Met, and again on fresh seeds",
    "refuted": "Met, but not with confidence on fresh seeds",
    "qualified": "Met, not tried on fresh seeds",
    "missed": "Not met with confidence",
    "promising": "May meet it; few runs",
    "unpromising": "Short of it; few runs",
}


class PlanWords:
    def __init__(self, plan: EventPlan) -> None:
        self._plan = plan
        self.parsed = [Target.parse(each) for each in plan.targets]
        self.targets = " and ".join(each.in_words() for each in self.parsed)
        self.refusal = (
            "The bound shows that no candidate can meet the target."
            if plan.is_refused_by_bound
            else "The search found no candidate that meets the target with confidence."
        )

    def money(self, amount: float | None) -> str:
        currency = printable(self._plan.currency or "money units", 20)
        return "n/a" if amount is None else f"{fine_money(amount)} {currency}"

    def setting(self, option: PlanOption) -> str:
        return ", ".join(f"{key}={value_text(value)}" for key, value in option.changes.items())

    def cost(self) -> str:
        option = self._plan.shown
        parts = cost_parts({"cost_breakdown": option.cost_breakdown})
        listed = ", ".join(f"{fine_money(each)} for {name}" for name, each in parts.items() if each)
        text = f"{self.money(option.cost)}: {listed or 'nothing is hired'}."
        if (per_gb := option.metrics["cost_per_relieved_gb"].mean) is None:
            return text
        return f"{text} A relieved gigabyte costs {self.money(per_gb)}."

    def results(self) -> dict[str, str]:
        """Of each target's metric, and of relief."""
        signs = {"relief": 1} | {each.name: each.sign for each in self.parsed}
        return {metric(name).title: self.result(name, sign) for name, sign in signs.items()}

    def result(self, name: str, sign: int = 1) -> str:
        return (
            f"{metric(name).text(self._plan.shown.metrics[name].mean)}. {self.spread(name, sign)}"
        )

    def spread(self, name: str, sign: int = 1) -> str:
        option, text = self._plan.shown, metric(name).text
        if (found := option.metrics[name]).low is None:
            return "Too few runs have a value."
        kind = "fresh seed" if option.status in ("confirmed", "refuted") else "seed"
        worst = found.least if sign > 0 else found.greatest
        return (
            f"The mean of {count(found.n, kind)}, with a 95% interval of {text(found.low)} to "
            f"{text(found.high)}. The worst was {text(worst)}."
        )

    def search(self) -> str:
        plan = self._plan
        text = f"{count(plan.runs, 'run')}, on {len(plan.tried):,} of "
        text += f"{count(plan.candidates, 'candidate')}."
        share = "all" if plan.is_refused_by_bound else f"at least {plan.ruled_out:,}"
        return f"{text} The bound ruled out {share}." if plan.ruled_out else text


def key_title(key: str, header: Header) -> str:
    """What a manager would call a key, if it is a usual one to vary."""
    flight = header.rules.flight
    names = {
        "operators": [each.name for each in header.rules.operators or ()],
        "depots": [each.name for each in flight.depots] if flight else [],
        "cells_on_wheels": [each.name for each in header.settings.cells_on_wheels],
    }.get(key.partition(".")[0], [])
    for pattern, title in _KEYS.items():
        if found := re.fullmatch(pattern, key):
            return title.format(*(names[int(number)] for number in found.groups()))
    return key


def value_text(value: object) -> str:
    value = plain(value)
    return spelled(value if isinstance(value, str | int | float) else json.dumps(value))
