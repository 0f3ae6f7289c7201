"""The parts of the world that the orchestrator hands to an agent when it joins."""

from typing import Annotated, Literal

from pydantic import FailFast, Field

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
    """Its speed in any direction, in metres a second."""
    battery_j: Positive
    """What a full battery holds, in joules."""
    propulsion_w: Amount
    """m: the draw in flight, in watts."""
    hover_w: Positive
    """p_h: the draw in service, besides the transmit power, in watts."""
    max_power_w: Positive
    """p_max: the limit on transmit power, in watts."""
    energy_price: Positive
    """α: what a joule costs its operator, in money."""
    recharge_s: Positive
    """How long a recharge takes, from any level, in seconds."""


class Timeouts(Model):
    """In scenario seconds, already stretched to suit the speed of the clock."""

    reply_s: Positive
    """How many seconds a station collects replies for."""
    resend_s: Positive
    """How many seconds a sender first waits for an answer before it repeats itself."""
    accept_s: Positive
    """How many seconds a station waits for the answer to an award."""
    lease_s: Positive
    """How many seconds a grant lasts unless renewed."""
    report_s: Positive
    """The seconds between a hired UAV's progress reports."""
    patience_s: Positive
    """How many seconds overdue a report or its confirmation may be before the contract ends."""


class Rules(Model):
    """What every agent knows."""

    mechanism: Text
    """`contract`, `general-menu`, `second-score`, `closest`, `max-energy` or a user's own."""
    service_s: Positive
    """T: the length of a contract, flight included, in seconds."""
    learning_s: Positive
    """τ: how long a station collects records, in seconds."""
    efficiency: Share
    """η: the share of service time that carries data."""
    kappa: Share
    """κ: the longest flight, as a share of T."""
    revenue_per_bit: Amount
    """β: what users pay the station, in money a bit."""
    bandwidth_hz: Positive
    """w: each UAV's bandwidth, in hertz."""
    fleet: Annotated[tuple[Craft, ...], Field(min_length=1), FailFast()]
    """The kinds of UAV in the run. θ and γ use the α and p_h of the first."""
    min_power_w: Positive
    """The lowest power on the general menu, in watts."""
    reserve: Real
    """The least score that wins an auction, in money."""
    penalty: Amount
    """What an auction's winner pays if it does not arrive within κT, in money."""
    regional: bool
    """Whether stations that cannot compete for a UAV may hold rounds at the same time."""
    timeouts: Timeouts
    """How long each side waits for the other."""


class UavSetup(Model):
    """A UAV's body and strategy."""

    craft: Craft
    """Its limits and its costs."""
    position_m: Point3
    """Where it starts: east, north and altitude, in metres."""
    battery_j: Amount
    """The energy that it starts with, in joules."""
    strategy: Text
    """How a built-in UAV bids."""
    reposition: bool
    """Whether to move toward recent requests while idle."""
    seed: Count
    """For its random choices."""


class Environment(Model):
    """The line-of-sight constants and the excess losses of a kind of terrain."""

    a: Positive
    """The a of P_LOS = 1 / (1 + a·exp(−b(φ − a))), with the elevation φ in degrees."""
    b: Positive
    """The b of that formula, for each degree."""
    excess_los_db: Real
    """The mean loss over free space with a line of sight, in decibels."""
    excess_nlos_db: Real
    """The mean loss over free space without one, in decibels."""
    deviation_los_db: Amount
    """The standard deviation of the first, in decibels."""
    deviation_nlos_db: Amount
    """The standard deviation of the second, in decibels."""


class Radio(Model):
    """The air-to-ground link."""

    environment: Environment
    """The terrain."""
    carrier_hz: Positive
    """The carrier frequency, in hertz."""
    bandwidth_hz: Positive
    """w: each UAV's bandwidth, in hertz."""
    noise_dbm_hz: Real
    """The noise density, in dBm for each hertz."""
    antenna_gain: Positive
    """A ratio, not in decibels."""
    min_altitude_m: Positive
    """The lowest service point, in metres."""
    max_altitude_m: Positive
    """The highest, in metres."""
    shadowing: bool
    """Whether rates are averaged over the spread of the excess loss, or taken at its mean."""


class Cluster(Model):
    """One Gaussian of a generated crowd."""

    centre_m: Point2
    """East and north, in metres."""
    deviation_m: Point2
    """The standard deviations along its two axes, in metres."""
    angle_rad: Real
    """How far its first axis is turned from east toward north, in radians."""
    share: Amount
    """Its share of the crowd's records."""
    appetite: Amount
    """The size of its records, as a ratio to the other clusters'."""


class Step(Model):
    """A span of steady traffic."""

    start_s: Real
    """When it begins, in seconds."""
    end_s: Real
    """When it ends, in seconds."""
    rate_bps: Amount
    """The traffic, in bits a second."""
    records: Count
    """How many records make up that traffic."""


class Crowd(Model):
    """Users whose records are generated."""

    clusters: Annotated[tuple[Cluster, ...], FailFast()]
    """Where the users are."""
    steps: Annotated[tuple[Step, ...], FailFast()]
    """How much they send, and when."""
    size_cv: Amount
    """The ratio of the standard deviation of record sizes to their mean."""


class Observed(Model):
    """Real per-user records, as columns."""

    time_s: Annotated[tuple[Real, ...], FailFast()]
    """When each record was made, in seconds."""
    x_m: Annotated[tuple[Real, ...], FailFast()]
    """How far east, in metres."""
    y_m: Annotated[tuple[Real, ...], FailFast()]
    """How far north, in metres."""
    bits: Annotated[tuple[Amount, ...], FailFast()]
    """Its size, in bits."""
    bin_s: Positive
    """The span over which records are summed into a load, in seconds."""


class Source(Model):
    """A cell and the traffic in it."""

    cell: Annotated[tuple[Point2, ...], FailFast()]
    """The corners of the cell, in metres."""
    crowds: Annotated[tuple[Crowd, ...], FailFast()]
    """The generated traffic."""
    observed: Observed | None = None
    """The real traffic."""
    seed: Count
    """For generating records."""


class StationSetup(Model):
    """A station's site, traffic and ways."""

    position_m: Point2
    """East and north, in metres."""
    capacity_bps: Amount
    """It is overloaded while its load is above this, in bits a second."""
    source: Source
    """Its cell and its traffic."""
    period_s: Positive | None = None
    """In a run without end, the traffic starts over after this many seconds."""
    radio: Radio
    """The link that it plans for."""
    predictor: Text
    """How it predicts its hotspot."""
    max_components: Count
    """The most Gaussians in a mixture."""
    start: Literal["k-means++", "paper"]
    """How EM is started."""
    max_parts: Count
    """The most UAVs for one hotspot."""
    retry_s: Positive
    """The first wait after a round that hired nobody, in seconds."""
    handover: bool
    """Whether to hire early, so that one UAV relieves the last."""
    headroom: Amount = 0.0
    """The spare capacity that parts are sized with, as a share of their demand."""


class Outage(Model):
    """A crash or a pause that the scenario injects."""

    kind: Literal["crash", "pause"]
    """A crash ends the life. A pause holds up its inputs."""
    start_s: Amount
    """When it begins, in seconds."""
    end_s: Amount
    """When the agent is back, in seconds."""
