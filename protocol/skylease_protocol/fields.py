"""The base of every wire model, and the constrained types that they share."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from pydantic_core import from_json

from skylease_protocol.names import NAME_PATTERN

# Far beyond anything physical, and small enough that no formula overflows on it.
_HUGE = 1e30
MAX_OPTIONS_CHARACTERS = 50_000


def _json_object(text: str) -> str:
    if not isinstance(from_json(text, allow_inf_nan=False), dict):
        raise ValueError("should be a JSON object")
    return text


Real = Annotated[float, Field(ge=-_HUGE, le=_HUGE)]
Amount = Annotated[float, Field(ge=0, le=_HUGE)]
Positive = Annotated[float, Field(ge=1 / _HUGE, le=_HUGE)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0, lt=2**63)]
Name = Annotated[str, Field(pattern=f"^{NAME_PATTERN}$")]
RoundId = Annotated[str, Field(pattern=f"^{NAME_PATTERN}:[0-9]{{1,18}}$")]
Text = Annotated[str, Field(max_length=500)]
Extra = Annotated[dict[Text, Real], Field(max_length=32)]
OMITTED_IF_NONE = Field(exclude_if=lambda value: value is None)
"""For a field that would otherwise change the JSON of runs that do not use it."""
# A plug-in's settings. As text they stay frozen, and read the same in every runner.
OptionsJson = Annotated[
    Annotated[str, Field(max_length=MAX_OPTIONS_CHARACTERS), AfterValidator(_json_object)] | None,
    OMITTED_IF_NONE,
]

Point2 = tuple[Real, Real]
Point3 = tuple[Real, Real, Real]


class Model(BaseModel):
    model_config = ConfigDict(
        strict=True,
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )


class Body(Model):
    """The content of a message."""
