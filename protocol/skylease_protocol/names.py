"""Who is who on the bus.

A name shows its role and its operator: `uav-7` is a UAV of the testbed's own operator, and
`acme.uav-8` belongs to the outside operator `acme`. So the bus needs no table to tell whether a
key may send under a name.
"""

import re
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple


class Role(StrEnum):
    BUS = "bus"
    ORCHESTRATOR = "orchestrator"
    LOCK = "lock"
    STATION = "station"
    UAV = "uav"
    OBSERVER = "observer"


BUS = "bus"
ORCHESTRATOR = "orchestrator"
LOCK = "lock"

EVERYONE = "all"
UAVS = "uavs"
OBSERVERS = "observers"
GROUPS = frozenset({EVERYONE, UAVS, OBSERVERS})

OPERATOR_PATTERN = r"[a-z][a-z0-9_-]{0,23}"
SUFFIX_PATTERN = r"[A-Za-z0-9_-]{1,40}"
NAME_PATTERN = rf"(?:({OPERATOR_PATTERN})\.)?({'|'.join(Role)})(?:-{SUFFIX_PATTERN})?"
_NAME = re.compile(NAME_PATTERN)


class Owner(NamedTuple):
    """Whom a key authenticates. The testbed's own operator is the empty string."""

    role: Role
    operator: str = ""

    def name(self, suffix: str | int) -> str:
        prefix = f"{self.operator}." if self.operator else ""
        return f"{prefix}{self.role}-{suffix}"

    def __str__(self) -> str:
        return f"{self.operator}.{self.role}" if self.operator else str(self.role)


@lru_cache(maxsize=1 << 15)
def owner_of(name: str) -> Owner | None:
    """The owner that a name shows, or None for a group or a malformed name."""
    match = _NAME.fullmatch(name)
    return Owner(Role(match[2]), match[1] or "") if match else None


def role_of(name: str) -> Role | None:
    owner = owner_of(name)
    return owner.role if owner else None


def number_of(name: str) -> int:
    """Of a UAV or a station that has joined."""
    return int(name.rpartition("-")[2])


def round_id(station: str, number: int) -> str:
    return f"{station}:{number}"


def station_of(round_: str) -> str:
    return round_.partition(":")[0]
