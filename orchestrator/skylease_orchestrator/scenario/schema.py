"""Every key of a scenario. The docstrings here are the source of the manual's tables."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from skylease_orchestrator.data.settings import DataSettings
from skylease_orchestrator.scenario.faults import Faults
from skylease_orchestrator.scenario.fleet import Fleet
from skylease_orchestrator.scenario.table import Amount, Label, Positive, Real, Share, Span, Table
from skylease_orchestrator.scenario.traffic import City, Crowd, Site
from skylease_protocol.world import Rules, Timeouts

FORMAT = 1


class ContractKeys(Table):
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


class RadioKeys(Table):
    environment: Literal["paper", "suburban", "urban", "dense-urban", "high-rise"] = "paper"
    """`paper`, `suburban`, `urban`, `dense-urban` or `high-rise`."""
    carrier_hz: Annotated[Positive, Field(ge=1e6, le=1e12)] = 2e9
    """The carrier frequency."""
    bandwidth_hz: Annotated[Positive, Field(ge=1e3, le=1e11)] = 20e6
    """w: each UAV's bandwidth."""
    noise_dbm_hz: Annotated[Real, Field(ge=-250, le=-50)] = -174.0
    """The noise density."""
    antenna_gain: Annotated[Positive, Field(ge=1e-3, le=1e6)] = 1.0
    """A ratio, not in dB."""
    min_altitude_m: Annotated[Positive, Field(ge=1, le=1e5)] = 30.0
    """The lowest service point."""
    max_altitude_m: Annotated[Positive, Field(ge=1, le=1e5)] = 120.0
    """The highest."""
    shadowing: bool = False
    """Whether rates are averaged over the spread of the excess loss, or taken at its mean."""

    @model_validator(mode="after")
    def _altitudes_in_order(self) -> Self:
        if self.max_altitude_m < self.min_altitude_m:
            raise ValueError("max_altitude_m is under min_altitude_m")
        return self


class StationKeys(Table):
    capacity_bps: Positive = 300e6
    """A station is overloaded while its load is above this."""
    cell_radius_m: Annotated[Positive, Field(ge=1, le=1e5)] = 500.0
    """Where a cell is cut off."""
    max_components: Annotated[int, Field(strict=True, ge=1, le=20)] = 5
    """The largest mixture that BIC may choose."""
    start: Literal["k-means++", "paper"] = "k-means++"
    """How EM is started: `k-means++` or `paper`."""
    max_parts: Annotated[int, Field(strict=True, ge=1, le=64)] = 16
    """The most UAVs for one hotspot."""
    retry_s: Span = 15.0
    """The wait after a round that hired nobody. It doubles, up to eight times this."""
    handover: bool = False
    """Whether to learn during service and hire early, so that one UAV relieves the last."""
    headroom: Annotated[Amount, Field(le=10)] = 0.0
    """Spare capacity for bursts, as a share of each part's predicted demand. The paper has none."""


class TimeoutKeys(Table):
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


class Scenario(Table):
    format: Literal[1] = 1
    """The version of this file format."""
    name: Label = "scenario"
    """By default, the file's name."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 0
    """Fixes the traffic, the fleet and the faults."""
    duration_s: Annotated[Span, Field(ge=1)] | None = None
    """By default `data.hours`, or an hour. Contracts open at the end are settled pro rata."""
    speed: Annotated[Positive, Field(ge=0.01, le=1e4)] = 60.0
    """Scenario seconds for each wall second, in a live run."""
    mechanism: Label = "contract"
    """`contract`, `general-menu`, `second-score`, `closest`, `max-energy` or `module:Class`."""
    predictor: Label = "weighted-em"
    """`weighted-em`, `em`, `knn-1`, `knn-3`, `knn-10`, `direct` or `module:Class`."""
    channel: Literal["single", "regional"] = "single"
    """The paper's `single` channel, or `regional` ones."""
    plugin_path: str | None = None
    """A folder in which to look for `module:Class`. By default, the file's own."""
    journal: bool = True
    """Whether agents record their inputs, which `trace replay` needs."""

    contract: ContractKeys = ContractKeys()
    radio: RadioKeys = RadioKeys()
    station: StationKeys = StationKeys()
    fleet: Fleet = Fleet()
    timeouts: TimeoutKeys = TimeoutKeys()
    faults: Faults = Faults()

    sites: tuple[Site, ...] = ()
    crowds: tuple[Crowd, ...] = ()
    city: City | None = None
    data: DataSettings | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(map(bool, (self.sites, self.city, self.data))) != 1:
            raise ValueError("give the traffic in exactly one of [data], [city] and [[sites]]")
        if self.crowds and not self.sites:
            raise ValueError("[[crowds]] go with [[sites]]")
        limit_w = min(craft.max_power_w for craft in self.fleet.crafts())
        if self.mechanism == "general-menu" and self.contract.min_power_w >= limit_w:
            raise ValueError(f"contract.min_power_w must be under the fleet's {limit_w:g} W limit")
        return self

    @property
    def length_s(self) -> float:
        return self.duration_s or 3600 * (self.data.hours if self.data else 1)

    def rules(self, speed: float = 0.0) -> Rules:
        """What every agent is told. Virtual time has no wall clock, and so no speed."""
        return Rules(
            mechanism=self.mechanism,
            bandwidth_hz=self.radio.bandwidth_hz,
            fleet=self.fleet.crafts(),
            regional=self.channel == "regional",
            timeouts=self.timeouts.at_speed(speed),
            **self.contract.model_dump(),
        )
