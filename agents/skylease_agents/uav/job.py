"""The contract that a UAV has in hand, and what it remembers over a restart."""

from typing import Annotated

from skylease_protocol.fields import OMITTED_IF_NONE, Model
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.service import Progress


class Job(Model):
    """The contract in hand."""

    round: str
    power_w: float
    start_s: float
    spent_before_j: float
    arrived_s: float | None = None
    on_air_s: float | None = None
    """When it began to transmit."""
    through_s: float
    """The latest time at which the UAV is known to have been alive. A crash ends the job here."""
    length_s: Annotated[float | None, OMITTED_IF_NONE] = None
    """The award's, if it is not T."""

    def report(self, through_s: float, ended: bool = False) -> Progress:
        on_air_s = through_s if self.on_air_s is None else self.on_air_s
        waited_s = 0.0 if self.arrived_s is None else on_air_s - self.arrived_s
        return Progress(
            through_s=through_s, arrived_s=self.arrived_s, waited_s=waited_s, ended=ended
        )


class Memory(Model):
    course: Telemetry
    job: Job | None = None
    token: int = 0
