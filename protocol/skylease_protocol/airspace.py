"""The world of a run with depots: where UAVs land, where they may fly, and the wind."""

from typing import Annotated

from pydantic import FailFast, Field

from skylease_protocol.buildings import Ring, Skyline
from skylease_protocol.fields import Amount, Count, Model, Point2, Positive, Real, Share, Text


class Airframe(Model):
    """What take-off, landing and wind need to know of a craft."""

    mass_kg: Positive
    """With its payload, in kilograms."""
    climb_mps: Positive
    """Its fastest climb, in metres a second."""
    descent_mps: Positive
    """Its fastest descent, in metres a second."""
    launch_s: Amount
    """The seconds that it spends on its pad before each take-off."""
    launch_w: Amount
    """Its draw during that time, in watts."""
    max_wind_mps: Positive
    """It is never in the air in a stronger wind, in metres a second."""


class Depot(Model):
    """A place with pads and chargers."""

    name: Text
    """A name to show to people."""
    position_m: Point2
    """East and north, in metres."""
    chargers: Count
    """Each fills one battery at a time, and takes `recharge_s` for an empty one."""
    spare_batteries: Count
    """They start full, fit any craft, and need a charger like any battery."""
    swap_s: Amount
    """How long a swap of batteries takes, in seconds."""


class Zone(Model):
    """A volume that no UAV may enter: a footprint, between two altitudes."""

    name: Text
    """A name to show to people."""
    rings_m: Annotated[tuple[Ring, ...], Field(min_length=1), FailFast()]
    """The outline and then any holes, as east and north in metres. Each ends where it began."""
    floor_m: Amount
    """The altitude at which it begins, in metres."""
    top_m: Amount | None = None
    """The altitude at which it ends, in metres. By default, it has no top."""
    closed_s: Annotated[tuple[tuple[Real, Real], ...], Field(fail_fast=True)] | None = None
    """The spans of time in which it is closed, in seconds. By default, always."""


class Wind(Model):
    """A forecast that comes true. Each row holds until the next, and the first from the start."""

    rows: Annotated[tuple[tuple[Amount, Real, Real], ...], Field(min_length=1), FailFast()]
    """A time in seconds, and the air's velocity east and north in metres a second."""
    height_m: Positive | None = None
    """The height of those velocities, in metres. At a height h they are (h / height_m)^(1/7)
    times as large. By default, they hold at every height."""


class FlightRules(Model):
    """How UAVs fly in a run with depots."""

    depots: Annotated[tuple[Depot, ...], Field(min_length=1), FailFast()]
    """Every UAV has a pad at one of these."""
    reserve: Share
    """The share of its battery that a UAV has left when it lands."""
    cost_per_hour: Amount
    """What an hour in the air costs an operator besides energy, in money."""
    ceiling_m: Positive
    """The highest that a UAV may fly, in metres."""
    separation_m: Amount
    """The least distance between two UAVs in the air, in metres."""
    area_m: tuple[Real, Real, Real, Real]
    """West, south, east and north, in metres. Flights keep to this area, whose map is known."""
    obstacles: Annotated[tuple[Zone, ...], FailFast()] = ()
    """The zones, and the buildings that reach the ceiling, each simplified and with a margin."""
    skyline: Skyline | None = None
    """The altitudes that clear the other buildings."""
    wind: Wind | None = None
    """By default, the air is still."""
