"""Where a cell's traffic is, and which UAV serves it there."""

from typing import Annotated

from pydantic import FailFast

from skylease_protocol.fields import Amount, Count, Model, Point2, Point3, Positive


class Component(Model):
    """One Gaussian of a learned mixture."""

    weight: Amount
    """Its share of the mixture."""
    mean_m: Point2
    """East and north, in metres."""
    covariance_m2: Point3
    """xx, xy and yy, in square metres."""


class Region(Model):
    """A raster of the hotspot, row by row from its south-west corner."""

    origin_m: Point2
    """The south-west corner, in metres."""
    pixel_m: Positive
    """The side of a pixel, in metres."""
    columns: Count
    """How many pixels make a row."""
    runs: Annotated[tuple[int, ...], FailFast()]
    """Pairs of a label and a length. The label is a part's index, or −1 outside the hotspot."""
