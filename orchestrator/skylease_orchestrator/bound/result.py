"""The two yardsticks of a scenario and seed, and the plan behind the lower one."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from skylease_models.base.arrays import Floats
from skylease_models.flight.sortie import SortieLeg
from skylease_orchestrator.trace.header import Header
from skylease_protocol.fields import Point3
from skylease_protocol.world import UavSetup


class PlannedTurnaround(NamedTuple):
    """A time on a charger, a swap of batteries, or without depots a recharge in the air."""

    kind: Literal["charge", "swap"]
    start_s: float
    end_s: float
    battery_j: float
    """What the battery holds afterwards."""


class PlannedService(NamedTuple):
    """A time on air for one station, from one place."""

    station: str
    start_s: float
    end_s: float
    position_m: Point3
    power_w: float
    carrier: int
    carried_bits: float


class PlannedUav(NamedTuple):
    name: str
    setup: UavSetup
    """Its craft, its depot's index, its pad or starting place, and its battery at time 0."""
    legs: tuple[SortieLeg, ...]
    """In order, with no transmit power in their draws. Between legs, it rests where it is."""
    turnarounds: tuple[PlannedTurnaround, ...]
    services: tuple[PlannedService, ...]


@dataclass(frozen=True, eq=False)
class Bound:
    """What a fleet can do with a seed's true traffic. With no excess, both reliefs are None."""

    upper: float | None
    """A relief that no policy or mechanism can pass."""
    schedule: float | None
    """The relief of the best plan that was found, as the accounts count it."""
    timed_out: bool
    """Whether the time limit cut the work short. `upper` holds all the same."""
    notes: tuple[str, ...]
    uavs: tuple[PlannedUav, ...] = field(repr=False)
    """The plan, with an entry for every UAV of the fleet."""
    edges_s: Floats = field(repr=False)
    """When each minute begins, and when the last one ends."""
    excess_bits: dict[str, Floats] = field(repr=False)
    """By minute, for each station that has any."""
    relieved_bits: dict[str, Floats] = field(repr=False)
    """What the plan removes of that."""
    header: Header = field(repr=False)
    """The scenario as a run's trace would describe it: its sites, origin, rules and zones."""
    excess_without_wheels_bits: Floats | None = field(default=None, repr=False)
    """With cells on wheels, each minute's excess were there none. Both reliefs are against it."""

    @property
    def summary(self) -> dict[str, Any]:
        """The figures, ready for JSON."""
        phases = [leg.phase for uav in self.uavs for leg in uav.legs]
        excess_bits = float(sum(bits.sum() for bits in self.excess_bits.values()))
        relieved_bits = float(sum(bits.sum() for bits in self.relieved_bits.values()))
        without_bits = self.excess_without_wheels_bits
        unaided_bits = excess_bits if without_bits is None else float(without_bits.sum())
        by_wheels_bits = unaided_bits - excess_bits
        return {
            "scenario": self.header.settings.name,
            "seed": self.header.seed,
            "upper": self.upper,
            "schedule": self.schedule,
            "timed_out": self.timed_out,
            "excess_bits": unaided_bits,
            "relieved_bits": relieved_bits + by_wheels_bits,
            "uavs": len(self.uavs),
            "uavs_used": sum(bool(uav.services) for uav in self.uavs),
            "sorties": phases.count("takeoff") if self.header.rules.flight else None,
            "notes": list(self.notes),
        } | ({} if without_bits is None else {"wheels_relieved_bits": by_wheels_bits})
