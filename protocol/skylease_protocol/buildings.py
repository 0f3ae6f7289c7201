"""Buildings: their footprints for stations and the trace, and a coarse map of them for UAVs."""

from typing import Annotated

from pydantic import FailFast, Field

from skylease_protocol.fields import Count, Model, Point2, Positive

Ring = Annotated[tuple[Point2, ...], Field(min_length=4), FailFast()]


class Building(Model):
    """A footprint, raised to a height on level ground."""

    rings_m: Annotated[tuple[Ring, ...], Field(min_length=1), FailFast()]
    """The outline and then any holes, as east and north in metres. Each ends where it began."""
    height_m: Positive
    """The height of its flat roof, in metres."""


class Skyline(Model):
    """A raster of safe altitudes, row by row from its south-west corner. Outside it, all are safe.

    A flight that stays at or above them meets no building, and neither does a vertical one.
    """

    origin_m: Point2
    """The south-west corner, in metres."""
    pixel_m: Positive
    """The side of a pixel, in metres."""
    columns: Annotated[int, Field(ge=1)]
    """How many pixels make a row."""
    altitudes_m: Annotated[tuple[Count, ...], FailFast()]
    """The lowest safe altitude over each pixel, in whole metres."""
