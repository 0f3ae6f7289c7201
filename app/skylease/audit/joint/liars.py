"""Who lies, and whose gains count."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from skylease_data.text import printable
from skylease_orchestrator.errors import InputError
from skylease_protocol.world import Rules

_MOST_LISTED = 30


class Liar(NamedTuple):
    name: str
    uavs: Sequence[str]
    """Those whose bids it may change."""
    pool: frozenset[str]
    """Those whose utilities it adds up."""


def cartel(operators: Sequence[str], fleet: Iterable[str], rules: Rules) -> Liar:
    """Of one or more operators."""
    owners = {uav: rules.operator_of(uav) for uav in fleet}
    known = list(dict.fromkeys(owners.values()))
    for name in operators:
        if name not in known:
            listed = ", ".join(printable(each, 60) for each in known[:_MOST_LISTED])
            more = f" and {len(known) - _MOST_LISTED:,} more" * (len(known) > _MOST_LISTED)
            whose = f" It belongs to {printable(owners[name], 60)}." if name in owners else ""
            raise InputError(
                f"--operator: no operator with a UAV is named '{printable(name, 60)}'.{whose} "
                f"The operators are {listed}{more}."
            )
    uavs = [uav for uav, owner in owners.items() if owner in operators]
    return Liar(" + ".join(dict.fromkeys(operators)), uavs, frozenset(uavs))


def lone_uavs(fleet: Iterable[str], rules: Rules) -> list[Liar]:
    """Each lies for its operator's sake, since taking a lot from a teammate is no gain."""
    return [
        Liar(uav, [uav], frozenset({uav, *rules.uavs_of(rules.operator_of(uav))})) for uav in fleet
    ]
