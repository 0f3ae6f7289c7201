"""A run's totals, and the files that sit beside its trace."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple, fields
from math import isnan
from pathlib import Path
from statistics import fmean
from typing import Any, TypeVar

from skylease_data.text import csv_cell
from skylease_orchestrator.analysis.contracts import ContractRow, Contracts
from skylease_orchestrator.analysis.diagnosis.external_uavs import verdict_on_outsiders
from skylease_orchestrator.analysis.diagnosis.no_hires import hiring_notes
from skylease_orchestrator.analysis.diagnosis.shortfalls import shortfall_notes
from skylease_orchestrator.analysis.diagnosis.unmet_rounds import why_rounds_went_unmet
from skylease_orchestrator.analysis.fleet_totals import FleetTotals
from skylease_orchestrator.analysis.operators import OperatorRow, operator_rows
from skylease_orchestrator.analysis.throughput import Accounts, accounts_of
from skylease_orchestrator.files import write_file
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace import queries
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.remarks import ending_of, notes_of
from skylease_orchestrator.units import bits
from skylease_protocol.catalog import BODIES, ROUTES
from skylease_protocol.fields import Body
from skylease_protocol.messages.observation import Dropped, Gap, Load
from skylease_protocol.names import BUS, OBSERVERS, ORCHESTRATOR, Role, role_of

Summary = dict[str, Any]

_Body = TypeVar("_Body", bound=Body)
_Row = ContractRow | OperatorRow

_GIGABYTE_BITS = 8e9

# What stations, UAVs and the lock say to each other, as opposed to running and watching the run.
_PROTOCOL = [
    name
    for name, body in BODIES.items()
    if not {BUS, ORCHESTRATOR} & {*ROUTES[body].senders, *ROUTES[body].receivers}
    and ROUTES[body].receivers != (OBSERVERS,)
]


def summarize(
    trace: Trace,
    contracts: Sequence[ContractRow] | None = None,
    *,
    accounts: Accounts | None = None,
    plugins: Plugins | None = None,
    until_s: float | None = None,
    fleet: FleetTotals | None = None,
) -> Summary:
    """The totals so far. A mean or a ratio of nothing is None. See `accounts_of` for the rest."""
    contracts = list(Contracts(trace)) if contracts is None else contracts
    plugins = plugins or Plugins()
    accounts = accounts or accounts_of(trace, plugins, until_s)
    header, ending = trace.header, ending_of(trace)
    excess_bits = float(accounts.unaided_excess_bits.sum())
    left_to_uavs_bits, unserved_bits = (
        accounts.total("excess_bits"),
        accounts.total("unserved_bits"),
    )
    totals = queries.totals_by_type(trace)
    count = {name: totals.get(name, (0, 0))[0] for name in BODIES}
    exchanged, exchanged_bytes = queries.total_between_agents(trace, _PROTOCOL)
    roles = [role_of(name) for name in queries.senders_of(trace, "ready")]
    loads, completed = _last_of_each(trace, Load), [c for c in contracts if c.status == "completed"]
    demand_bits = sum(load.demand_bits for load in loads)
    delivered_bits = sum(load.delivered_bits for load in loads)
    by_uavs_bits, paid = left_to_uavs_bits - unserved_bits, sum(c.payment or 0.0 for c in contracts)
    fleet = fleet or FleetTotals(trace)
    operators = operator_rows(header.rules, contracts, fleet.logs)
    energy_j, flown = fleet.energy_j, fleet.summary()
    violations, verdicts = verdict_on_outsiders(trace, plugins) if ending.how else (None, [])
    idle = hiring_notes(trace, accounts, plugins, bool(contracts)) if ending.how else []
    causes, unmet = why_rounds_went_unmet(trace, plugins) if ending.how else (None, [])
    notes = [*notes_of(trace), *idle, *unmet, *accounts.notes, *shortfall_notes(trace)]
    notes += _overload_by_wheels(accounts)
    return {
        "run": header.run,
        "scenario": header.settings.name,
        "runner": "lockstep" if header.lockstep else header.runner,
        "seed": header.seed,
        "mechanism": header.rules.mechanism,
        "predictor": header.settings.predictor,
        "policy": header.settings.station.policy,
        "generated_traffic": header.start is None,
        "time_s": trace.end_s,
        "ended": ending.how,
        "failure": ending.failure,
        "relief": accounts.relief,
        "offered_bits": accounts.total("offered_bits"),
        "carried_bits": _known(accounts.total("carried_bits")),
        "excess_bits": excess_bits,
        "unserved_bits": _known(unserved_bits),
        "energy_j_per_relieved_bit": _ratio(
            energy_j, left_to_uavs_bits * (accounts.relief_by_uavs or 0.0)
        ),
        "net_benefit": _known(header.rules.revenue_per_bit * by_uavs_bits - paid),
        "satisfied_share": accounts.satisfied_share,
        "satisfied_share_alone": accounts.satisfied_share_alone,
        "sites": len(header.sites),
        "stations": roles.count(Role.STATION),
        "uavs": roles.count(Role.UAV),
        "rounds": count["request"],
        "unmet_rounds": count["unmet"],
        "unmet_causes": causes,
        "contracts": len(contracts),
        "completed": len(completed),
        "recalled": sum(c.status == "recalled" for c in contracts),
        **flown,
        "demand_bits": demand_bits,
        "delivered_bits": delivered_bits,
        "served_share": _ratio(delivered_bits, demand_bits),
        "capacity_bps": _mean(c.capacity_bps for c in contracts),
        "link_bps": accounts.link_bps,
        "backhaul_limited_share": accounts.backhaul_limited_share,
        "energy_j": energy_j,
        "energy_j_per_contract": _mean(c.energy_j for c in completed),
        "energy_j_per_bit": _ratio(energy_j, delivered_bits),
        "delay_s": _mean(c.delay_s for c in contracts),
        "overload_delay_s": _mean(c.overload_delay_s for c in contracts),
        "prediction_error": _mean(
            abs(c.demand_bits / c.wanted_bits - 1) for c in completed if c.wanted_bits
        ),
        "paid": paid,
        "station_utility": sum(c.station_utility or 0.0 for c in contracts),
        "station_profit": sum(c.station_profit or 0.0 for c in contracts),
        "uav_utility": sum(c.uav_utility or 0.0 for c in contracts),
        "messages": sum(count.values()),
        "messages_per_hire": _ratio(exchanged, len(contracts)),
        "bytes_per_hire": _ratio(exchanged_bytes, len(contracts)),
        "faults": count["fault"],
        "missing_messages": sum(gap.missing for _, gap in trace.bodies(Gap)),
        "dropped_frames": sum(dropped.count for _, dropped in trace.bodies(Dropped)),
        "violations": violations,
        "notes": [*notes, *fleet.notes(), *verdicts],
        "fairness": accounts.fairness,
        "operator_utility": sum((row.utility for row in operators), 0.0),
        "operators": [asdict(row) for row in operators] if header.rules.operators else None,
        "cost_per_relieved_gb": _cost_per_gb(flown["cost"], excess_bits - unserved_bits),
        "wheels_relieved_bits": accounts.wheels_relieved_bits,
        **header.model_dump(mode="json", include={"start", "routine_notes"}, exclude_none=True),
    }


def write_results(trace: Trace, folder: Path, plugins: Plugins | None = None) -> Summary:
    """Write contracts.csv, operators.csv and summary.json, each whole or not at all."""
    contracts, fleet = list(Contracts(trace)), FleetTotals(trace)
    summary = summarize(trace, contracts, plugins=plugins, fleet=fleet)
    operators = operator_rows(trace.header.rules, contracts, fleet.logs)
    _write_table(folder / "contracts.csv", ContractRow, contracts)
    _write_table(folder / "operators.csv", OperatorRow, operators)
    write_file(folder / "summary.json", json.dumps(summary, indent=2).encode() + b"\n")
    return summary


def _write_table(path: Path, kind: type[_Row], rows: Iterable[_Row]) -> None:
    columns, table = [field.name for field in fields(kind)], io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        writer.writerow(csv_cell(cell) if isinstance(cell, str) else cell for cell in astuple(row))
    write_file(path, table.getvalue().encode())


def _last_of_each(trace: Trace, kind: type[_Body]) -> list[_Body]:
    senders = sorted(queries.senders_of(trace, ROUTES[kind].type))
    latest = (trace.latest(kind, sender=name) for name in senders)
    return [body for body in latest if body is not None]


def _overload_by_wheels(accounts: Accounts) -> list[str]:
    if (relieved_bits := accounts.wheels_relieved_bits or 0.0) > -1:
        return []
    return [
        f"The cells on wheels added {bits(-relieved_bits)} to the overload, since a cell on wheels "
        "takes all the traffic that is nearest to it. Relief is counted against the overload "
        "without them, and so may be negative. Move them, or raise their capacity_bps."
    ]


def _cost_per_gb(cost: float | None, relieved_bits: float) -> float | None:
    return cost * _GIGABYTE_BITS / relieved_bits if cost is not None and relieved_bits > 0 else None


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _known(value: float) -> float | None:
    return None if isnan(value) else value


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
