"""A cell's traffic, as its station is told of it."""

from typing import Annotated

from pydantic import FailFast, Field

from skylease_protocol.fields import (
    OMITTED_IF_NONE,
    Amount,
    Count,
    Model,
    Point2,
    Positive,
    Real,
    Text,
)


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
    """A span of traffic that is steady, or that changes at a steady pace."""

    start_s: Real
    """When it begins, in seconds."""
    end_s: Real
    """When it ends, in seconds."""
    rate_bps: Amount
    """The traffic, in bits a second."""
    records: Count
    """How many records make up that traffic."""
    end_rate_bps: Amount | None = None
    """If given, the traffic runs in a straight line from `rate_bps` to this, in bits a second."""


class Motion(Model):
    """How a crowd moves. Its steps are then the whole crowd's, and a cell has what falls in it."""

    velocity_mps: Point2
    """East and north, in metres a second."""
    since_s: Real
    """When its clusters are at their centres, in seconds."""
    seed: Count
    """For generating its records, which are the same in every cell on its way."""


class Portion(Model):
    """One cell's part of a crowd that cells on wheels divide. The steps are the whole crowd's."""

    area: Annotated[tuple[Point2, ...], FailFast()]
    """The corners of the area whose records it has, in metres."""
    cell: Annotated[tuple[Point2, ...], FailFast()]
    """The corners of the undivided cell, in which the records are generated, in metres."""
    seed: Count
    """The undivided cell's seed."""
    index: Count
    """The crowd's place among that cell's crowds."""


class Crowd(Model):
    """Users whose records are generated."""

    clusters: Annotated[tuple[Cluster, ...], FailFast()]
    """Where the users are."""
    steps: Annotated[tuple[Step, ...], FailFast()]
    """How much they send, and when."""
    size_cv: Amount
    """The ratio of the standard deviation of record sizes to their mean."""
    motion: Motion | None = None
    """Left out for a crowd that stands still."""
    portion: Annotated[Portion | None, OMITTED_IF_NONE] = None
    """Left out unless a cell on wheels divides the crowd's cell."""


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
    user: Annotated[tuple[Count, ...] | None, Field(fail_fast=True), OMITTED_IF_NONE] = None
    """Whose each record is, as an index into `user_ids`."""
    user_ids: Annotated[tuple[Text, ...] | None, Field(fail_fast=True), OMITTED_IF_NONE] = None
    """What the data calls the cell's users."""
    along_tracks: Annotated[bool | None, OMITTED_IF_NONE] = None
    """True if the records sample the steady traffic of people along their tracks."""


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
