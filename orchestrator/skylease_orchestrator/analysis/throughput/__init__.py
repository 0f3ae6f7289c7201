"""How much overload the UAVs removed, for each station and each minute.

    offered   the bits of all records in the station's cell
    carried   the bits of those that UAVs carried
    excess    max(0, offered − capacity)
    unserved  max(0, offered − carried − capacity)
    relief    1 − Σ unserved / Σ excess

With cells on wheels, each station's account is the true one, and relief takes the excess that there
would have been without them.

Nothing queues from one minute to the next. The accounts rest on the cells' true records and on
where the UAVs really were. They read no forecast, and no count that a station or a UAV made.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import isnan

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_orchestrator.analysis.throughput.account import Account
from skylease_orchestrator.analysis.throughput.link_rates import LinkRates
from skylease_orchestrator.analysis.throughput.offered_traffic import OfferedCell, OfferedTraffic
from skylease_orchestrator.analysis.throughput.offload import MINUTE_S, Offload
from skylease_orchestrator.analysis.throughput.service_intervals import ServiceIntervals
from skylease_orchestrator.analysis.throughput.users import UserAccounts, UserMinutes
from skylease_orchestrator.scenario.plugins import NotAllowedError, Plugins
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.remarks import ending_of
from skylease_orchestrator.units import count, listing
from skylease_protocol.messages.session import Welcome

__all__ = ["Account", "Accounts", "accounts_of"]

# Records are held for this many minutes at a time, so that a run of any length fits in memory.
_MINUTES_AT_ONCE = 60


@dataclass(frozen=True, eq=False)
class Accounts:
    edges_s: Floats
    """When each minute begins, and when the last one ends. The last may be short."""
    stations: dict[str, Account]
    """The stations that have traffic, busiest first."""
    unknown: list[str]
    """The stations that had traffic of which the trace has no record."""
    carried_bits: dict[str, float]
    """What each round's UAV carried."""
    unverified: list[str]
    """The rounds whose service the trace cannot show, and which so count for nothing."""
    notes: list[str]
    link_bps: float | None
    """The mean rate of the links that UAVs really had, whatever their stations expected."""
    backhaul_limited_share: float | None = None
    """The share of UAVs' time on air in which the backhaul, and not the radio, was the limit."""
    satisfied_share: float | None = None
    """The share of user-minutes that got at least 95% of what they wanted."""
    satisfied_share_alone: float | None = None
    """The same, had there been no UAV."""
    user_ids: tuple[str, ...] = ()
    """What the data calls its users."""
    summed: tuple[str, ...] = ()
    """The stations whose users are left out, because the trace has only their records' sums."""
    excess_without_wheels_bits: Floats | None = None
    """In a run with cells on wheels, each minute's excess had there been none."""

    def by_minute(self, column: str) -> Floats:
        """One of an account's columns, summed over the stations."""
        columns = (getattr(account, column) for account in self.stations.values())
        return sum(columns, np.zeros(len(self.edges_s) - 1))

    def total(self, column: str) -> float:
        return float(self.by_minute(column).sum())

    @property
    def unaided_excess_bits(self) -> Floats:
        """Each minute's excess with neither UAVs nor cells on wheels."""
        without_bits = self.excess_without_wheels_bits
        return self.by_minute("excess_bits") if without_bits is None else without_bits

    @property
    def wheels_relieved_bits(self) -> float | None:
        """It is negative if cells on wheels added to the excess, and None without any."""
        without_bits = self.excess_without_wheels_bits
        return (
            None if without_bits is None else float(without_bits.sum()) - self.total("excess_bits")
        )

    @property
    def relief(self) -> float | None:
        """The share of the excess that was removed. None if there was none, or it is unknown."""
        return self._relief(float(self.unaided_excess_bits.sum()))

    @property
    def relief_by_uavs(self) -> float | None:
        """The same, of the excess that any cells on wheels left."""
        return self._relief(self.total("excess_bits"))

    def _relief(self, excess_bits: float) -> float | None:
        unserved_bits = self.total("unserved_bits")
        return 1 - unserved_bits / excess_bits if excess_bits and not isnan(unserved_bits) else None

    @property
    def fairness(self) -> float | None:
        """Jain's index of the n overloaded stations' reliefs: 1 if equal, 1/n if only one had any.

        None if no station had any relief, so that a market which hires nobody is not called fair.
        """
        overloaded = (each for each in self.stations.values() if each.excess_bits.any())
        reliefs = [float(1 - a.unserved_bits.sum() / a.excess_bits.sum()) for a in overloaded]
        squares = sum(relief**2 for relief in reliefs)
        return min(1.0, sum(reliefs) ** 2 / (len(reliefs) * squares)) if squares > 0 else None


def accounts_of(
    trace: Trace,
    plugins: Plugins | None = None,
    until_s: float | None = None,
    watch_users: Callable[[UserMinutes], None] | None = None,
) -> Accounts:
    """The accounts from time 0 to `until_s`, or as far as the run has got.

    `plugins` names the user's classes that may be run, should the links follow one.
    `watch_users` is shown what each user got in each minute, a piece at a time.
    """
    end_s = ending_of(trace).time_s if until_s is None else until_s
    edges_s = minute_edges_s(end_s)
    welcomes = {welcome.name: welcome for _, welcome in trace.bodies(Welcome)}
    cells, intervals = OfferedTraffic(trace, welcomes), ServiceIntervals(trace, welcomes, end_s)
    notes = list(cells.notes)
    if intervals.unverified:
        notes.append(
            f"Relief leaves out {count(len(intervals.unverified), 'contract')} whose service is "
            "unverified, because the trace has no telemetry or no hotspot for it: "
            f"{listing(intervals.unverified)}."
        )
    try:
        links = LinkRates.of_run(trace.header, intervals.on_air, plugins or Plugins(), cells.users)
    except NotAllowedError as error:
        links = None
        notes.append(f"Relief was not worked out. {error}")
    offload = Offload(trace.header, cells, intervals.on_air, links)
    users = UserAccounts(cells, watch_users)
    stations = {
        name: account_of(name, cells[name], edges_s, offload, users) for name in cells.known
    }
    without_bits = None
    if trace.header.cells_on_wheels and cells.knows_undivided:
        excess_bits = {name: account.excess_bits for name, account in stations.items()}
        without_bits = excess_without_wheels(trace.header, excess_bits, cells.undivided, edges_s)
    return Accounts(
        edges_s,
        stations,
        cells.unknown,
        offload.by_round,
        intervals.unverified,
        notes,
        offload.link_bps,
        offload.backhaul_limited_share,
        *users.satisfied_shares(),
        tuple(users.ids),
        tuple(sorted(cells.summed)),
        without_bits,
    )


def excess_without_wheels(
    header: Header,
    excess_bits: Mapping[str, Floats],
    undivided: Callable[[str], OfferedCell],
    edges_s: Floats,
) -> Floats:
    """Each minute's excess with no cell on wheels, from every station's true one."""
    wheels = header.cells_on_wheels or {}
    fixed = {name: bits for name, bits in excess_bits.items() if name not in wheels}
    fixed |= {n: account_of(n, undivided(n), edges_s).excess_bits for n in header.divided()}
    return sum(fixed.values(), np.zeros(len(edges_s) - 1))


def minute_edges_s(end_s: float) -> Floats:
    return np.append(np.arange(0.0, end_s, MINUTE_S), end_s)


def account_of(
    station: str,
    cell: OfferedCell,
    edges_s: Floats,
    offload: Offload | None = None,
    users: UserAccounts | None = None,
) -> Account:
    """With no `offload`, no UAV carries anything."""
    minutes = len(edges_s) - 1
    offered_bits, carried_bits = np.zeros(minutes), np.zeros(minutes)
    columns = cell.capacity_bps * np.diff(edges_s), offered_bits, carried_bits
    for first in range(0, minutes, _MINUTES_AT_ONCE):
        last = min(first + _MINUTES_AT_ONCE, minutes)
        start_s, end_s = float(edges_s[first]), float(edges_s[last])
        records = cell.records(start_s, end_s)
        counts = np.diff(records.time_s.searchsorted(edges_s[first : last + 1]))
        minute_of = np.repeat(np.arange(last - first), counts)
        offered_bits[first:last] = np.bincount(minute_of, records.bits, last - first)
        if offload is None:
            continue
        bits = offload.carried_bits(station, records, start_s, end_s)
        carried_bits[first:last] = np.bincount(minute_of, bits, last - first)
        if users is not None:
            account = Account(*(each[first:last] for each in columns))
            users.add(station, records, bits, account, first, counts)
    return Account(*columns)
