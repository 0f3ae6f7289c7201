"""The base of every table in a scenario, and the kinds of value that they share."""

import json
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from skylease_protocol.fields import MAX_OPTIONS_CHARACTERS

_LARGEST = 1e15

Real = Annotated[float, Field(strict=True, ge=-_LARGEST, le=_LARGEST)]
Amount = Annotated[float, Field(strict=True, ge=0, le=_LARGEST)]
Positive = Annotated[float, Field(strict=True, ge=1e-9, le=_LARGEST)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Time = Annotated[float, Field(strict=True, ge=0, le=1e8)]
Span = Annotated[float, Field(strict=True, ge=0.01, le=1e8)]
Metres = Annotated[float, Field(strict=True, ge=-1e8, le=1e8)]
Label = Annotated[str, Field(min_length=1, max_length=200)]
LonLat = tuple[Annotated[Real, Field(ge=-180, le=180)], Annotated[Real, Field(ge=-90, le=90)]]
_Speed = Annotated[float, Field(strict=True, ge=-100, le=100)]
Velocity = tuple[_Speed, _Speed]


def omitted_at(default: Any, **constraints: Any) -> Any:
    """A default that is left out of a dump. A sweep resumes only if its dump is unchanged."""
    return Field(default, exclude_if=lambda value: value == default, **constraints)


def options_json(options: dict[str, Any]) -> str | None:
    """A plug-in's settings as the wire carries them."""
    return json.dumps(options, allow_nan=False) if options else None


def _check_serializable(options: dict[str, Any]) -> dict[str, Any]:
    for name, value in options.items():
        try:
            options_json({name: value})
        except (TypeError, ValueError):
            kinds = "finite numbers, text, true or false, and lists or tables of those"
            raise ValueError(f"{name!r:.60} is {value!r:.60}, and options may be {kinds}") from None
    if len(options_json(options) or "") > MAX_OPTIONS_CHARACTERS:
        raise ValueError(f"options may take up {MAX_OPTIONS_CHARACTERS:,} characters in all")
    return options


Options = Annotated[
    dict[str, Any],
    AfterValidator(_check_serializable),
    Field(exclude_if=lambda options: not options),
]


class ScenarioTable(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


def check_order(start_s: float, end_s: float | None) -> None:
    if end_s is not None and end_s <= start_s:
        raise ValueError(f"end_s ({end_s:g}) must come after start_s ({start_s:g})")
