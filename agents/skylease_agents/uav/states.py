"""Where a UAV stands in a contract, and the table of the moves between those states."""

from enum import StrEnum, auto


class JobState(StrEnum):
    FREE = auto()
    """It has no contract."""
    ACCEPTED = auto()
    """It is on its way, and the station has not confirmed the contract yet."""
    CONFIRMED = auto()
    """It is on its way, and will transmit as soon as it arrives."""
    WAITING = auto()
    """It hovers at the service point, and will transmit as soon as it is confirmed."""
    SERVING = auto()
    """It transmits."""


class JobTrigger(StrEnum):
    AWARD = auto()
    """It takes an award."""
    CONFIRM = auto()
    """The station confirms its acceptance or its latest report."""
    ARRIVE = auto()
    """It reaches the service point."""
    END = auto()
    """T is up, the station ends the contract or falls silent, or the UAV stops or restarts."""


TRANSITIONS: dict[JobState, dict[JobTrigger, JobState]] = {
    JobState.FREE: {
        JobTrigger.AWARD: JobState.ACCEPTED,
    },
    JobState.ACCEPTED: {
        JobTrigger.CONFIRM: JobState.CONFIRMED,
        JobTrigger.ARRIVE: JobState.WAITING,
        JobTrigger.END: JobState.FREE,
    },
    JobState.CONFIRMED: {
        JobTrigger.CONFIRM: JobState.CONFIRMED,
        JobTrigger.ARRIVE: JobState.SERVING,
        JobTrigger.END: JobState.FREE,
    },
    JobState.WAITING: {
        JobTrigger.CONFIRM: JobState.SERVING,
        JobTrigger.END: JobState.FREE,
    },
    JobState.SERVING: {
        JobTrigger.CONFIRM: JobState.SERVING,
        JobTrigger.END: JobState.FREE,
    },
}
