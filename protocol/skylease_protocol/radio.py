"""The air-to-ground link, as a station is told of it."""

from typing import Annotated, Literal

from pydantic import FailFast, Field

from skylease_protocol.buildings import Building
from skylease_protocol.fields import (
    OMITTED_IF_NONE,
    Amount,
    Count,
    Model,
    OptionsJson,
    Point2,
    Positive,
    Real,
    Text,
)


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
    deviation_decay_per_deg: Annotated[Positive | None, OMITTED_IF_NONE] = None
    """If present, each deviation is multiplied by exp(−this·φ), with φ in degrees."""


class Modem(Model):
    """The limits of a real link, whose rate is w·efficiency·log2(1 + SINR) between them."""

    efficiency: Positive
    """The share of Shannon's bound that it reaches."""
    min_sinr: Positive
    """Below this ratio it carries nothing."""
    max_sinr: Positive
    """Above this ratio it carries no more."""


class Capacity(Model):
    """C(p) = w·Σ weight·log2(1 + gain·p), with each term within the limits of any `modem`."""

    bandwidth_hz: Positive
    """w, in hertz."""
    gains: Annotated[tuple[Amount, ...], FailFast()]
    """The ratio of signal to noise and interference for each watt, for each class of link."""
    weights: Annotated[tuple[Amount, ...], FailFast()]
    """The share of the links in each class."""
    modem: Modem | None = None
    """Absent under Shannon's rate."""
    limit_bps: Annotated[Positive | None, OMITTED_IF_NONE] = None
    """C is never above this, in bits a second. η times it is what the backhaul leaves the UAV."""


class Neighbour(Model):
    """A station nearby."""

    position_m: Point2
    """East and north, in metres."""
    carrier: Count
    """Its home carrier."""


class FrequencyPlan(Model):
    """The carriers that a station and those around it use first."""

    home: Count
    """The station's own, counted from 0."""
    neighbours: Annotated[tuple[Neighbour, ...], FailFast()]
    """The nearest stations that may hire."""


class Radio(Model):
    """The air-to-ground link. Where an optional field is absent, it is as in the paper."""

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
    rate: Literal["shannon", "nr"] | None = None
    """How a link's rate follows from its SINR."""
    noise_figure_db: Amount | None = None
    """What a user's receiver adds to the noise, in decibels."""
    antenna: Literal["isotropic", "downward", "array"] | None = None
    """Each UAV's antenna."""
    array_size: Annotated[int, Field(ge=1, le=32)] | None = None
    """How many elements lie along each side of the array."""
    interference: bool | None = None
    """Whether UAVs on one carrier add to each other's noise."""
    carriers: Annotated[int, Field(ge=1, le=64)] | None = None
    """How many carriers there are, each with the full bandwidth."""
    frequencies: FrequencyPlan | None = None
    """Which to use, where there are several."""
    buildings: Annotated[tuple[Building, ...], Field(fail_fast=True)] | None = None
    """Those in and around the station's cell. They decide the line of sight."""
    wall_loss: Annotated[bool | None, OMITTED_IF_NONE] = None
    """Whether users inside `buildings` lose the penetration loss of 3GPP TR 38.901."""
    blind: bool | None = None
    """Whether to plan by the formula for line of sight, in spite of `buildings` or `model`."""
    model: Text | None = None
    """A user's own path gains, as `module:Class`."""
    model_options: OptionsJson = None
    """That class's settings, as a JSON object."""
