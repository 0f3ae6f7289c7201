"""What a station with the policy `parked` is told of its venues."""

from typing import Annotated

from pydantic import FailFast, Field

from skylease_protocol.fields import Amount, Model, Point2
from skylease_protocol.regions import Component, Region


class ParkedPosition(Model):
    """A place at which a station keeps one UAV for the whole run."""

    users_m: Annotated[tuple[Point2, ...], Field(min_length=1), FailFast()]
    """Users of equal demand, for whom the UAV is placed: east and north, in metres."""
    peak_bps: Amount
    """The highest nominal traffic in its part, in bits a second."""
    relief_bps: Amount
    """The mean relief that it adds to the positions before it, in bits a second."""


class Parking(Model):
    """A station's share of a fixed split of the fleet."""

    venues: Annotated[tuple[Component, ...], FailFast()]
    """The density of nominal traffic while the cell is overloaded."""
    region: Region
    """A part for each position."""
    positions: Annotated[tuple[ParkedPosition, ...], Field(min_length=1), FailFast()]
    """In the order of their parts."""
