"""What each operator earned and spent in a run."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from skylease_orchestrator.analysis.contracts import ContractRow
from skylease_orchestrator.analysis.flights import FlightLog
from skylease_protocol.world import Rules


@dataclass(frozen=True, slots=True)
class OperatorRow:
    """A row of operators.csv."""

    operator: str
    uavs: int
    """Those that joined the run."""
    contracts: int
    income: float
    """Its settlements, of which a penalty is negative."""
    cost: float
    """The energy and flight hours of all that its UAVs flew, whether anybody paid for it or not."""
    utility: float


def operator_rows(
    rules: Rules, contracts: Iterable[ContractRow], logs: Iterable[FlightLog]
) -> list[OperatorRow]:
    """The scenario's operators, and then the others in the order in which they joined."""
    fleets: dict[str, list[FlightLog]] = {each.name: [] for each in rules.operators or ()}
    for log in logs:
        fleets.setdefault(rules.operator_of(log.uav), []).append(log)
    payments = defaultdict(list)
    for contract in contracts:
        payments[contract.operator].append(contract.payment or 0.0)
    rows = []
    for name in fleets | payments:
        fleet, income = fleets.get(name, []), sum(payments[name], 0.0)
        cost = sum((log.energy_cost + log.hours_cost for log in fleet), 0.0)
        rows.append(OperatorRow(name, len(fleet), len(payments[name]), income, cost, income - cost))
    return rows
