"""A trace as pandas tables. An empty one still has its columns and their types."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from skylease_models.traffic.records import NO_USER
from skylease_orchestrator.analysis.contracts import ContractRow, Contracts
from skylease_orchestrator.analysis.flights import SortieRow, flight_logs
from skylease_orchestrator.analysis.operators import OperatorRow, operator_rows
from skylease_orchestrator.analysis.throughput import accounts_of
from skylease_orchestrator.analysis.throughput.offload import MINUTE_S
from skylease_orchestrator.analysis.throughput.users import UserMinutes, stacked
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.units import listing
from skylease_protocol.messages.observation import Load, Telemetry

_TEXT = {
    "type",
    "sender",
    "to",
    "round",
    "station",
    "uav",
    "status",
    "state",
    "body",
    "phase",
    "depot",
    "operator",
}
_WHOLE = {"seq", "uavs", "contracts"}
_BITS = "offered_bits", "carried_bits", "excess_bits", "unserved_bits"
_POSITION = "x_m", "y_m", "z_m"
_TARGET = "target_x_m", "target_y_m", "target_z_m"


def messages(trace: Trace) -> pd.DataFrame:
    columns = "seq", "time_s", "type", "sender", "to", "round", "body"
    return _table((entry.as_json() for entry in trace.entries()), columns)


def contracts(trace: Trace) -> pd.DataFrame:
    columns = [field.name for field in fields(ContractRow)]
    rows = ({name: getattr(row, name) for name in columns} for row in Contracts(trace))
    return _table(rows, columns)


def operators(trace: Trace) -> pd.DataFrame:
    rows = operator_rows(trace.header.rules, Contracts(trace), flight_logs(trace))
    return _table(map(asdict, rows), [field.name for field in fields(OperatorRow)])


def telemetry(trace: Trace) -> pd.DataFrame:
    rows = (
        {"time_s": course.at_s, "uav": entry.message.sender, "round": entry.message.round}
        | dict(course)
        | dict(zip(_POSITION, course.position_m, strict=True))
        | dict(zip(_TARGET, course.target_m or (), strict=False))
        for entry, course in trace.bodies(Telemetry)
    )
    energy = "battery_j", "draw_w", "power_w", "spent_j"
    columns = "time_s", "uav", "round", "state", *_POSITION, *_TARGET, *energy
    return _table(rows, (*columns, "phase", "arrives_s") if trace.header.rules.flight else columns)


def sorties(trace: Trace) -> pd.DataFrame:
    rows = (asdict(row) for log in flight_logs(trace) for row in log.sorties())
    return _table(rows, [field.name for field in fields(SortieRow)])


def loads(trace: Trace) -> pd.DataFrame:
    rows = (
        {"time_s": load.at_s, "station": entry.message.sender} | dict(load)
        for entry, load in trace.bodies(Load)
    )
    totals = "demand_bits", "delivered_bits", "paid"
    return _table(rows, ("time_s", "station", "state", "load_bps", *totals))


def accounts_table(
    trace: Trace, plugins: Plugins | None = None, until_s: float | None = None
) -> pd.DataFrame:
    """A row for each station and minute. Bits that the trace cannot tell are NaN."""
    accounts = accounts_of(trace, plugins, until_s)
    names, edges_s = [site.name for site in trace.header.sites], accounts.edges_s
    unknown = set(accounts.unknown)
    bits = np.zeros((len(_BITS), len(names), len(edges_s) - 1))
    for index, name in enumerate(names):
        if account := accounts.stations.get(name):
            bits[:, index] = [getattr(account, column) for column in _BITS]
        elif name in unknown:
            bits[:, index] = np.nan
    return pd.DataFrame(
        {
            "station": np.repeat(names, len(edges_s) - 1),
            "time_s": np.tile(edges_s[:-1], len(names)),
            "duration_s": np.tile(np.diff(edges_s), len(names)),
            **{column: values.ravel() for column, values in zip(_BITS, bits, strict=True)},
        }
    )


def users_table(
    trace: Trace, plugins: Plugins | None = None, until_s: float | None = None
) -> pd.DataFrame:
    """A row for each user and minute, in the order of time. See `Run.users`."""
    pieces: list[UserMinutes] = []
    accounts = accounts_of(trace, plugins, until_s, pieces.append)
    if missing := [*accounts.summed, *accounts.unknown]:
        warnings.warn(
            f"The table leaves out the users of {listing(missing)}, whose records the trace lacks.",
            stacklevel=2,
        )
    rows = stacked(pieces)
    pieces.clear()
    rows = rows.where(rows.minute.argsort(kind="stable"))
    user: np.typing.NDArray[Any] = np.arange(len(rows.user))
    if accounts.user_ids:
        nameless = np.flatnonzero(rows.user == NO_USER)
        user = np.array(accounts.user_ids, dtype=object)[rows.user]
        user[nameless] = [f"#{row}" for row in nameless]
    return pd.DataFrame(
        {
            "time_s": rows.minute * MINUTE_S,
            "station": np.array([*accounts.stations], dtype=object)[rows.station],
            "user": user,
            "x_m": rows.xy_m[:, 0],
            "y_m": rows.xy_m[:, 1],
            "wanted_bps": rows.wanted_bits / MINUTE_S,
            "got_bps": rows.got_bits / MINUTE_S,
            "alone_bps": rows.alone_bits / MINUTE_S,
        }
    )


def _table(rows: Iterable[Mapping[str, Any]], columns: Iterable[str]) -> pd.DataFrame:
    table = pd.DataFrame(list(rows), columns=list(columns))
    numbers = [name for name in table.columns if name not in _TEXT]
    return table.astype({name: "int64" if name in _WHOLE else "float64" for name in numbers})
