"""A scenario's `[faults]` table."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from skylease_orchestrator.scenario.table import ScenarioTable, Share, Time, check_order
from skylease_protocol.names import BUS, LOCK, ORCHESTRATOR, Role, role_of


def _process(name: str) -> str:
    is_agent = role_of(name) in (Role.STATION, Role.UAV) and "-" in name
    if not is_agent and name not in (BUS, LOCK, ORCHESTRATOR):
        raise ValueError(f"{name!r} is not bus, lock, orchestrator or a name such as uav-3")
    return name


Process = Annotated[str, AfterValidator(_process)]


class _FaultWindow(ScenarioTable):
    start_s: Time
    """When it begins."""
    end_s: Time
    """When it ends."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        check_order(self.start_s, self.end_s)
        return self


class Partition(_FaultWindow):
    agents: tuple[Process, ...] = Field(min_length=1)
    """These hear each other, and nobody else."""

    @model_validator(mode="after")
    def _only_agents(self) -> Self:
        if {BUS, ORCHESTRATOR} & set(self.agents):
            raise ValueError("a partition divides stations, UAVs and the lock; use an outage")
        return self


class OutageKeys(_FaultWindow):
    agent: Process
    """A station, a UAV, `lock`, `bus` or `orchestrator`."""
    kind: Literal["crash", "pause"] = "crash"
    """A `crash` loses what was not saved and all that arrives. A `pause` only holds it up."""


class Faults(ScenarioTable):
    loss: Share = 0.0
    """The chance that a receiver misses a message."""
    delay_s: Time = 0.0
    """Added to every delivery."""
    jitter_s: Time = 0.0
    """A further delay, drawn evenly up to this."""
    duplicate: Share = 0.0
    """The chance that a message arrives twice."""
    reorder: Share = 0.0
    """The chance that a message is held back, so that later ones overtake it."""
    reorder_s: Time = 2.0
    """The longest that a message is held back, or a duplicate trails."""
    start_s: Time = 0.0
    """When the settings above begin to apply."""
    end_s: Time | None = None
    """When they stop. By default, never."""
    partitions: tuple[Partition, ...] = ()
    outages: tuple[OutageKeys, ...] = ()

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        check_order(self.start_s, self.end_s)
        return self
