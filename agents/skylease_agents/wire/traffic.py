"""From a station's setup to the source of its cell's traffic."""

from pydantic import TypeAdapter

from skylease_models.traffic.source import Source
from skylease_protocol.world import StationSetup

_SOURCE = TypeAdapter(Source)


def source_of(setup: StationSetup) -> Source:
    return _SOURCE.validate_python(setup.source.model_dump())
