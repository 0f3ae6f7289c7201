"""The parts of the world that the orchestrator hands to an agent when it joins."""

from typing import Annotated, Literal

from pydantic import Field

from skylease_protocol.fields import (
    Amount,
    Count,
    Model,
    Point2,
    Point3,
    Positive,
    Real,
    Share,
    Text,
)


class Craft(Model):
    """One kind of UAV."""

    speed_mps: Positive
    battery_j: Positive
    """What a full battery holds."""
    propulsion_w: Amount
    """m: the draw in flight."""
    hover_w: Positive
    """p_h: the draw in service, besides the transmit power."""
    max_power_w: Positive
    """p_max: the limit on transmit power."""
    energy_price: Positive
    """α: what a joule costs its operator."""
    recharge_s: Positive


class Timeouts(Model):
    """In scenario seconds, already stretched to suit the speed of the clock."""

    reply_s: Positive
    """How long a station collects replies."""
    resend_s: Positive
    """How long a sender first waits for an answer before it repeats itself."""
    accept_s: Positive
    """How long a station waits for the answer to an award."""
    lease_s: Positive
    """How long a grant lasts unless renewed."""
    report_s: Positive
    """The interval between a hired UAV's progress reports."""
    patience_s: Positive
    """How overdue a report or its confirmation may be before the contract ends."""


class Rules(Model):
    """What every agent knows."""

    mechanism: Text
    service_s: Positive
    """T: the length of a contract, flight included."""
    learning_s: Positive
    """τ: how long a station collects records."""
    efficiency: Share
    """η: the share of service time that carries data."""
    kappa: Share
    """κ: the longest flight, as a share of T."""
    revenue_per_bit: Amount
    """β: what users pay the station."""
    bandwidth_hz: Positive
    fleet: Annotated[tuple[Craft, ...], Field(min_length=1)]
    """The kinds of UAV in the run. θ and γ use the α and p_h of the first."""
    min_power_w: Positive
    """The lowest power on the general menu."""
    reserve: Real
    """The least score that wins an auction."""
    penalty: Amount
    """What an auction's winner pays if it does not arrive within κT."""
    regional: bool
    """Whether stations that cannot compete for a UAV may hold rounds at the same time."""
    timeouts: Timeouts


class UavSetup(Model):
    """A UAV's body and strategy."""

    craft: Craft
    position_m: Point3
    battery_j: Amount
    strategy: Text
    reposition: bool
    """Whether to move toward recent requests while idle."""
    seed: Count


class Environment(Model):
    """The line-of-sight constants and the excess losses of a kind of terrain."""

    a: Positive
    b: Positive
    excess_los_db: Real
    excess_nlos_db: Real
    deviation_los_db: Amount
    deviation_nlos_db: Amount


class Radio(Model):
    """The air-to-ground link."""

    environment: Environment
    carrier_hz: Positive
    bandwidth_hz: Positive
    noise_dbm_hz: Real
    antenna_gain: Positive
    min_altitude_m: Positive
    max_altitude_m: Positive
    shadowing: bool


class Cluster(Model):
    """One Gaussian of a generated crowd."""

    centre_m: Point2
    deviation_m: Point2
    angle_rad: Real
    share: Amount
    appetite: Amount
    """The size of its records, relative to the other clusters'."""


class Step(Model):
    """A span of steady traffic."""

    start_s: Real
    end_s: Real
    rate_bps: Amount
    records: Count


class Crowd(Model):
    """Users whose records are generated."""

    clusters: tuple[Cluster, ...]
    steps: tuple[Step, ...]
    size_cv: Amount
    """The coefficient of variation of record sizes."""


class Observed(Model):
    """Real per-user records, as columns."""

    time_s: tuple[Real, ...]
    x_m: tuple[Real, ...]
    y_m: tuple[Real, ...]
    bits: tuple[Amount, ...]
    bin_s: Positive
    """The span over which records are summed into a load."""


class Source(Model):
    """A cell and the traffic in it."""

    cell: tuple[Point2, ...]
    """The corners of the cell, in metres."""
    crowds: tuple[Crowd, ...]
    observed: Observed | None = None
    seed: Count


class StationSetup(Model):
    """A station's site, traffic and ways."""

    position_m: Point2
    capacity_bps: Amount
    source: Source
    period_s: Positive | None = None
    """In a run without end, the traffic starts over after this long."""
    radio: Radio
    predictor: Text
    max_components: Count
    start: Literal["k-means++", "paper"]
    """How EM is started."""
    max_parts: Count
    retry_s: Positive
    """The first wait after a round that hired nobody."""
    handover: bool
    """Whether to hire early, so that one UAV relieves the last."""


class Outage(Model):
    """A crash or a pause that the scenario injects."""

    kind: Literal["crash", "pause"]
    start_s: Amount
    end_s: Amount
