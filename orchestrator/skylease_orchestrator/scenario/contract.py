"""A scenario's `[contract]` and `[timeouts]` tables."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from skylease_orchestrator.scenario.table import (
    Amount,
    Positive,
    Real,
    ScenarioTable,
    Share,
    Span,
    omitted_at,
)
from skylease_protocol.world import Timeouts


class ContractKeys(ScenarioTable):
    service_s: Annotated[Span, Field(ge=1)] = 1080.0
    """T: the length of a contract, flight included."""
    learning_s: Annotated[Span, Field(ge=1)] = 120.0
    """τ: how long a station collects records."""
    efficiency: Annotated[Share, Field(ge=0.01)] = 0.9
    """η: the share of service time that carries data."""
    kappa: Annotated[Share, Field(ge=0.001, le=0.9)] = 0.1
    """κ: the longest flight, as a share of T."""
    revenue_per_bit: Amount = 1e-7
    """β: what users pay the station."""
    min_power_w: Positive = 2.0
    """The lowest power on the menu, under `general-menu`."""
    reserve: Real = 0.0
    """The least score that wins, under `second-score`."""
    penalty: Amount = 5000.0
    """What a winner pays for not arriving within κT, under `second-score`."""
    reserve_share: Annotated[float, Field(strict=True, ge=0, lt=1)] = omitted_at(0.3)
    """The share of a part's value that its station keeps, under `batch`."""
    longest_s: Span | None = omitted_at(None)
    """The longest contract under `batch`. By default 2T, or T for the paper's station."""

    @model_validator(mode="after")
    def _allows_a_contract_of_length_t(self) -> Self:
        if self.longest_s and self.longest_s < self.service_s:
            raise ValueError(
                f"longest_s ({self.longest_s:g}) is under service_s ({self.service_s:g})"
            )
        return self


class TimeoutKeys(ScenarioTable):
    reply_s: Span = 1.0
    """How long a station collects replies."""
    resend_s: Span = 0.5
    """The first wait for an answer before a message is repeated."""
    accept_s: Span = 4.0
    """How long a station waits for the answer to an award."""
    lease_s: Span = 12.0
    """How long a grant of the lock lasts unless renewed."""
    report_s: Annotated[Span, Field(ge=1)] = 60.0
    """The interval between reports of progress and of load."""
    patience_s: Span = 60.0
    """How overdue a report or its confirmation may be before the contract ends."""
    gather_s: Span = omitted_at(3.0)
    """How long the lock waits for more stations to join a batch."""
    wall_s: Annotated[Positive, Field(ge=0.001, le=60)] = 0.1
    """In wall seconds, the time that a live run allows for a message and its answer."""

    @model_validator(mode="after")
    def _leave_room_to_renew(self) -> Self:
        for key in ("accept_s", "lease_s", "patience_s"):
            if getattr(self, key) < 2 * self.resend_s:
                raise ValueError(f"{key} must be at least twice resend_s ({self.resend_s:g})")
        return self

    def at_speed(self, speed: float) -> Timeouts:
        """A fast clock does not make the network faster, so each has a floor in wall time."""
        trip_s = self.wall_s * speed
        return Timeouts(
            reply_s=max(self.reply_s, trip_s),
            resend_s=max(self.resend_s, trip_s),
            accept_s=max(self.accept_s, 6 * trip_s),
            lease_s=max(self.lease_s, 20 * trip_s),
            report_s=max(self.report_s, 2 * trip_s),
            patience_s=max(self.patience_s, 40 * trip_s),
        )
