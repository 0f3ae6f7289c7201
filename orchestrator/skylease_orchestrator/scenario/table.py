"""The base of every table in a scenario, and the kinds of value that they share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

_LARGEST = 1e15

Real = Annotated[float, Field(strict=True, ge=-_LARGEST, le=_LARGEST)]
Amount = Annotated[float, Field(strict=True, ge=0, le=_LARGEST)]
Positive = Annotated[float, Field(strict=True, ge=1e-9, le=_LARGEST)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Time = Annotated[float, Field(strict=True, ge=0, le=1e8)]
Span = Annotated[float, Field(strict=True, ge=0.01, le=1e8)]
Metres = Annotated[float, Field(strict=True, ge=-1e8, le=1e8)]
Label = Annotated[str, Field(min_length=1, max_length=200)]


class Table(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


def check_order(start_s: float, end_s: float | None) -> None:
    if end_s is not None and end_s <= start_s:
        raise ValueError(f"end_s ({end_s:g}) must come after start_s ({start_s:g})")
