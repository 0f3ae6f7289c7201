"""Under `batch`, stations tell each other what UAVs are worth to them, as over 3GPP's Xn."""

from typing import Annotated

from pydantic import Field

from skylease_protocol.fields import Amount, Body, Count, Point2

MAX_NEIGHBOURS, MAX_RELIEFS = 32, 64

_Reliefs = Annotated[tuple[Amount, ...], Field(max_length=MAX_RELIEFS, fail_fast=True)]


class ResourceStatus(Body):
    """The excess that each of a station's UAVs would relieve. It needs no answer."""

    position_m: Point2
    """The station's site: east and north, in metres."""
    hired_bps: _Reliefs
    """For each UAV that it has, given the better ones, in bits a second."""
    wanted_bps: _Reliefs
    """The same for each further one that it could use, in bits a second."""
    unmet: bool
    """Whether it has asked for one of those and found nobody."""
    uavs_heard: Count
    """How many different UAVs it knows to have bid in batches."""


class Neighbours(Body):
    """The latest `resource_status` of other stations that could hire the same UAVs."""

    statuses: Annotated[
        tuple[ResourceStatus, ...], Field(max_length=MAX_NEIGHBOURS, fail_fast=True)
    ]
    """Nearest first."""
