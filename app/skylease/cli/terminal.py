"""How a run looks on a terminal: its progress, its contracts as they happen, and its summary."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column, Table
from rich.text import Text

from skylease.results.clock import start_text
from skylease.results.metrics import cost_parts
from skylease_data.text import printable
from skylease_orchestrator import units
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.summary import Summary
from skylease_orchestrator.analysis.throughput.users import SATISFIED
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_orchestrator.units import count
from skylease_protocol.messages.hiring import Unmet
from skylease_protocol.messages.lock import Queued
from skylease_protocol.messages.observation import Hotspot, Telemetry
from skylease_protocol.messages.service import Confirm, Settle

_MOST_OPERATORS = 5
_POLICIES = {
    "paper": "the paper's station",
    "clairvoyant": "clairvoyant station (a yardstick, given the future)",
    "parked": "parked station (a baseline, which knows the venues)",
}


class ProgressBar:
    """A bar of scenario time on standard error, which appears only on a terminal."""

    def __init__(self, length_s: float | None) -> None:
        console = Console(stderr=True)
        self._bar = Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            TextColumn("{task.completed:,.0f} s" + (f" of {length_s:,.0f}" if length_s else "")),
            TimeElapsedColumn(),
            console=console,
            transient=True,
            refresh_per_second=4,
            disable=not console.is_terminal,
            redirect_stdout=Console().is_terminal,
        )
        self._task = self._bar.add_task("starting", total=length_s)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def show(self, time_s: float, doing: str = "running") -> None:
        self._bar.update(self._task, completed=time_s, description=doing)


class EventPrinter:
    """Tells what has happened in a run since it last looked."""

    def __init__(self, trace: Trace, say: Callable[[str], None]) -> None:
        self._trace, self._say = trace, say
        self._contracts = Contracts(trace)
        header = trace.header
        self._labels = {site.name: printable(site.label, 30) for site in header.sites}
        self._currency = header.settings.costs.currency if header.is_costed else None
        self._seen = 0
        self._told: set[object] = set()

    def catch_up(self) -> None:
        types = "hotspot", "queued", "confirm", "unmet", "settle", "telemetry"
        for entry in list(self._trace.entries(*types, after=self._seen)):
            self._seen = entry.seq
            if line := self._line(entry):
                self._say(f"{entry.time_s:7,.0f} s  {line}")

    def _line(self, entry: Entry) -> str | None:
        message = entry.message
        sender, to, round_id = message.sender, message.to, message.round
        match message.body:
            case Hotspot(plan=plan):
                rate_bps = (
                    sum(p.demand_bits for p in plan.parts) / self._trace.header.rules.service_s
                )
                return (
                    f"{sender} ({self._labels.get(sender)}) predicts a hotspot of "
                    f"{rate_bps / 1e6:,.0f} Mb/s, and needs {count(len(plan.parts), 'UAV')}"
                )
            case Queued(ahead=ahead, place=place) if ahead and self._is_news(place):
                return f"{to} waits for the lock behind {count(ahead, 'station')}"
            case Confirm() if round_id and self._is_news((round_id, "hired")):
                if row := self._contracts.of(round_id):
                    return (
                        f"{sender} hires {to} in round {round_id}: "
                        f"{row.claimed_travel_s:.0f} s away, at {row.power_w:.1f} W"
                    )
            case Unmet(cause=cause):
                return f"{sender} hires nobody in round {round_id}: {cause.replace('_', ' ')}"
            case Settle() as settle if self._is_news((round_id, "paid")):
                payment = _money(settle.payment, self._currency)
                return (
                    f"{sender} pays {to} {payment} for round {round_id}: "
                    f"{settle.status}, {_amount(settle.delivered_bits)} delivered"
                )
            case Telemetry(state="recharging", phase=phase):
                return f"{sender} {'swaps its battery' if phase == 'swap' else 'recharges'}"
        return None

    def _is_news(self, key: object) -> bool:
        """Messages are repeated until answered, and are told only once."""
        known = key in self._told
        self._told.add(key)
        return not known


def method_of(summary: Summary) -> str:
    station = _POLICIES.get(summary["policy"], f"{summary['policy']} station")
    return printable(f"{summary['mechanism']}, {summary['predictor']}, {station}", 300)


def headline_of(summary: Summary) -> dict[str, str]:
    """The rows that every result leads with."""
    shown, per_bit = partial(_shown, summary), ""
    if summary["energy_j_per_relieved_bit"] is not None:
        per_bit = f"{shown('energy_j_per_relieved_bit', ',.1f', 1e9)} J/Gb relieved, "
    return {
        "Relief": _relief(summary),
        "Energy": f"{per_bit}{shown('energy_j', ',.0f', 1e-3)} kJ in all, "
        f"with {count(summary['recharges'], 'recharge')}",
        **_net_benefit(summary),
    }


def print_summary(summary: Summary, folder: Path | None) -> None:
    shown = partial(_shown, summary)
    recalled = f", {summary['recalled']:,} recalled by stations" if summary["recalled"] else ""
    delay = (
        f"{shown('delay_s', ',.0f')} s from the request, "
        f"{shown('overload_delay_s', ',.0f')} s from the overload"
    )
    error = f"{shown('prediction_error', '.1%')} of a contract's real traffic, on average"
    rows = {
        "Scenario": f"{printable(summary['scenario'])}, seed {summary['seed']}, "
        f"{summary['time_s']:,.0f} s" + ", generated traffic" * summary["generated_traffic"],
        "Start": start_text(summary["start"]) if "start" in summary else "",
        "Ended": _ending(summary),
        "Method": method_of(summary),
        "Agents": f"{count(summary['uavs'], 'UAV')} and {count(summary['stations'], 'station')}"
        + f", out of {summary['sites']:,} on the map" * (summary["sites"] > summary["stations"]),
        **headline_of(summary),
        **_fairness(summary),
        **_service(summary),
        **_fleet(summary),
        **_operators(summary),
        "Contracts": f"{summary['contracts']:,} in {count(summary['rounds'], 'round')}, "
        f"{summary['completed']:,} completed{recalled}",
        "Prediction error": "n/a" if summary["prediction_error"] is None else error,
        "Delay": "n/a" if summary["delay_s"] is None else delay,
        "Messages": f"{summary['messages']:,}, with {summary['missing_messages']:,} missing, "
        f"{summary['dropped_frames']:,} refused and {count(summary['faults'], 'injected fault')}",
    }
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for name, text in rows.items():
        if text:
            table.add_row(name, Text(text, style="bold" if name in ("Ended", "Relief") else ""))
    for note in summary["notes"]:
        table.add_row("Note", Text(printable(note, 2000)))
    Console().print(table)
    if folder is not None:
        print(
            f"\nSaved in {printable(str(folder), 500)}. Read it with skylease trace or dashboard."
        )


def _net_benefit(summary: Summary) -> dict[str, str]:
    if "net_benefit" not in summary:  # As in the summary.json of an earlier release.
        return {}
    money, benefit = partial(_money, currency=summary.get("currency")), summary["net_benefit"]
    gained = "unknown" if benefit is None else f"{money(benefit)} on the bits relieved"
    return {"Net benefit": f"{gained}, after paying UAVs {money(summary['paid'])}"}


def _fairness(summary: Summary) -> dict[str, str]:
    if (index := summary.get("fairness")) is None:
        return {}
    return {"Fairness": f"{index:.3f}, by Jain's index of the overloaded stations' reliefs"}


def _service(summary: Summary) -> dict[str, str]:
    """What users got, and whether the backhaul held it back, as far as the summary knows."""
    rows = {}
    if (alone := summary.get("satisfied_share_alone")) is not None:
        helped = _shown(summary, "satisfied_share", ".1%")
        rows["Users"] = (
            f"{helped} of user-minutes got at least {SATISFIED:.0%} of what they wanted, "
            f"and {alone:.1%} would have without UAVs"
        )
    if (limited := summary.get("backhaul_limited_share")) is not None:
        rows["Backhaul"] = f"the limit, and not the radio, for {limited:.1%} of UAVs' time on air"
    return rows


def _fleet(summary: Summary) -> dict[str, str]:
    """The rows of a run that has a cost."""
    if not (parts := cost_parts(summary)):
        return {}
    money = partial(_money, currency=summary["currency"])
    paid_for = [f"{money(cost)} for {name}" for name, cost in parts.items() if cost]
    hours = f"{summary['flight_hours']:,.1f} flight hours"
    per_gb = summary.get("cost_per_relieved_gb")
    return {
        "Flights": f"{count(summary['sorties'], 'sortie')}, {hours}",
        "Cost": ": ".join(filter(None, [money(summary["cost"]), ", ".join(paid_for)])),
        "Unit cost": "" if per_gb is None else f"{money(per_gb)} for each gigabyte relieved",
    }


def _operators(summary: Summary) -> dict[str, str]:
    """In a run with operators, a line for each of those that earned the most."""
    rows = sorted(summary.get("operators") or (), key=lambda row: -row["income"])
    money = partial(_money, currency=summary.get("currency"))
    lines = [
        f"{printable(row['operator'], 40)}: {count(row['contracts'], 'contract')}, "
        f"income {money(row['income'])}, utility {money(row['utility'])}"
        for row in rows[:_MOST_OPERATORS]
    ]
    if others := rows[_MOST_OPERATORS:]:
        lines.append(f"and {len(others):,} more, in operators.csv")
    return {"Operators": "\n".join(lines)}


def _money(value: float, currency: str | None) -> str:
    """Cents count in a real currency, and not in the paper's payments of many thousands."""
    if currency:
        return f"{units.fine_money(value)} {printable(currency, 40)}"
    return f"{f'{value:,.0f}' if abs(value) >= 1000 else units.fine_money(value)} money units"


def _shown(summary: Summary, key: str, form: str, scale: float = 1.0) -> str:
    return "n/a" if summary[key] is None else format(summary[key] * scale, form)


def _ending(summary: Summary) -> str | None:
    match summary["ended"]:
        case "failed":
            return f"failed: {printable(summary['failure'], 2000)}"
        case "stopped":
            return "stopped on request, so these totals go only that far"
        case None:
            return "not yet, so these totals leave open contracts unpaid"
    return None


def _amount(bits: float) -> str:
    return f"{bits / 1e9:,.0f} Gb" if bits >= 1e11 else units.bits(bits)


def _relief(summary: Summary) -> str:
    excess, by_wheels_bits = _amount(summary["excess_bits"]), summary.get("wheels_relieved_bits")
    unaided = " without the cells on wheels" * (by_wheels_bits is not None)
    if not summary["excess_bits"]:
        return f"n/a: no station was overloaded{unaided}"
    if summary["relief"] is None:
        return f"unknown, of {excess}"
    text = f"{summary['relief']:.1%} of the {excess} by which stations were overloaded{unaided}"
    if by_wheels_bits is None:
        return text
    return f"{text}, which alone give {by_wheels_bits / summary['excess_bits']:.1%}"


def source_of(scenario: Scenario) -> str:
    traffic = "" if scenario.data else ", generated traffic"
    return f"{printable(scenario.name, 60)}, seed {scenario.seed}{traffic}"


def print_rows(rows: Mapping[str, str]) -> None:
    table = Table.grid(Column(style="bold", no_wrap=True), Column(overflow="fold"), padding=(0, 2))
    for row in rows.items():
        table.add_row(*(Text(printable(cell, 2000)) for cell in row))
    Console().print(table)
