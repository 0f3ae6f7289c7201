"""A station's stages, and the table of the moves between them. Every policy keeps to it."""

from enum import StrEnum, auto

from skylease_agents.machine import Save, Saved, first_number, transition
from skylease_protocol.fields import Model


class Stage(StrEnum):
    QUIET = auto()
    """It wants no UAV."""
    LEARNING = auto()
    """It wants UAVs, and is working out where."""
    PLANNED = auto()
    """It has a hotspot, whose parts are being hired for or served."""


class Trigger(StrEnum):
    NEED = auto()
    """The policy wants more than it has."""
    PLAN = auto()
    """A fit found a hotspot."""
    NO_PLAN = auto()
    """A fit found nothing for a UAV to do."""
    CALM = auto()
    """The policy wants no more."""
    STOP = auto()
    """The station is leaving."""


TRANSITIONS: dict[Stage, dict[Trigger, Stage]] = {
    Stage.QUIET: {
        Trigger.NEED: Stage.LEARNING,
        Trigger.CALM: Stage.QUIET,
        Trigger.STOP: Stage.QUIET,
    },
    Stage.LEARNING: {
        Trigger.PLAN: Stage.PLANNED,
        Trigger.NO_PLAN: Stage.QUIET,
        Trigger.STOP: Stage.QUIET,
    },
    Stage.PLANNED: {
        Trigger.NEED: Stage.LEARNING,
        Trigger.CALM: Stage.QUIET,
        Trigger.STOP: Stage.QUIET,
    },
}


class StageState(Model):
    stage: Stage = Stage.QUIET
    since_s: float = 0.0
    """When the station last began to learn."""
    hotspots: int
    """How many hotspots the station has learned."""
    metered_s: float | None = None
    """How far demand has been counted. None while there is none to count."""
    demand_bits: float = 0.0


class Stages:
    """Where the station stands. Each change is saved, so a restart carries on from there."""

    def __init__(self, life: int, saved: Saved, last_hotspot: int | None = None) -> None:
        self.now = StageState(hotspots=first_number(life, last_hotspot))
        if "cycle" in saved:
            self.now = StageState.model_validate_json(saved["cycle"])

    def move(self, trigger: Trigger, **changes: object) -> Save:
        return self.keep(stage=transition(TRANSITIONS, self.now.stage, trigger), **changes)

    def keep(self, **changes: object) -> Save:
        self.now = self.now.model_copy(update=changes)
        return Save("cycle", self.now)
