"""A part of a UAV's track."""

from dataclasses import dataclass
from math import dist

from skylease_orchestrator.analysis.check.flight.clearances import SeenClearance
from skylease_orchestrator.analysis.check.rule import SLACK_M
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.fields import Point3
from skylease_protocol.messages.observation import Telemetry


@dataclass(frozen=True, slots=True)
class TrackSegment:
    """Straight and steady motion, or none."""

    entry: Entry
    """The latest telemetry."""
    start_s: float
    end_s: float
    start_m: Point3
    end_m: Point3
    draw_w: float
    is_aloft: bool
    """Anything but at rest on its own pad."""
    clearance: SeenClearance | None
    told: Telemetry | None = None
    """The telemetry that it begins with. Without one, it is taken from the clearance."""
    is_exact: bool = False
    """Whether the trace has all that the UAV said meanwhile, so that the draw held throughout."""
    is_joined: bool = True
    """Whether the track is known right up to its start."""

    @property
    def uav(self) -> str:
        return self.entry.message.sender

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def position_m(self, time_s: float) -> Point3:
        return along(self.start_m, self.end_m, self.start_s, self.end_s, time_s)


def along(start_m: Point3, end_m: Point3, start_s: float, end_s: float, time_s: float) -> Point3:
    """The place at a time. It is the start before, and the end after."""
    if time_s <= start_s or time_s >= end_s:
        return start_m if time_s <= start_s else end_m
    share = (time_s - start_s) / (end_s - start_s)
    (x, y, z), (to_x, to_y, to_z) = start_m, end_m
    return x + share * (to_x - x), y + share * (to_y - y), z + share * (to_z - z)


def is_at(one_m: Point3, other_m: Point3) -> bool:
    return dist(one_m, other_m) <= SLACK_M
