"""A UAV's link to the core network, as a station is told of it."""

from typing import Annotated

from pydantic import FailFast, Field

from skylease_protocol.fields import Amount, Model, Point2, Positive, Real


class Donor(Model):
    """The link from a mast to a UAV, on a band whose time the mast's UAVs share."""

    masts_m: Annotated[tuple[Point2, ...], Field(min_length=1), FailFast()]
    """The masts around the station: east and north, in metres."""
    carrier_hz: Positive
    """The carrier frequency, in hertz."""
    bandwidth_hz: Positive
    """Each mast's bandwidth, in hertz."""
    power_w: Positive
    """A mast's transmit power, in watts."""
    gain_db: Real
    """The gain of a mast's main lobe, in decibels."""
    noise_figure_db: Amount
    """What a UAV's receiver adds to the noise, in decibels."""
    downtilt_deg: Real | None = None
    """How far the main lobe points below the horizon, in degrees. If nil, it follows the UAV."""


class Backhaul(Model):
    """What limits a UAV's traffic, besides its radio."""

    capacity_bps: Positive | None = None
    """The most that one UAV carries, in bits a second."""
    donor: Donor | None = None
    """Its link to a mast."""
