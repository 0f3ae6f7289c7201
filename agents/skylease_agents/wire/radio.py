"""The radio that a station plans with, and what it tells UAVs of a part's links."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypedDict

from pydantic import TypeAdapter

from skylease_agents.wire.capacity import curve_of
from skylease_models.flight.airspace import Span, is_closed
from skylease_models.planning.multi_uav import Deployer
from skylease_models.radio import parameters
from skylease_models.radio.capacity import CapacityCurve
from skylease_models.radio.custom_path_gain import RadioModel
from skylease_models.radio.frequency_plan import FrequencyPlan
from skylease_models.radio.sinr import Downlink
from skylease_protocol.airspace import FlightRules
from skylease_protocol.buildings import Building
from skylease_protocol.messages.observation import Part
from skylease_protocol.radio import Capacity, Radio
from skylease_protocol.world import StationSetup

if TYPE_CHECKING:
    from skylease_models.geometry.buildings import BuildingMap
    from skylease_models.geometry.open_airspace import OpenAirspace

ModelMaker = Callable[..., RadioModel]
"""Stands in for the class that `radio.model` names."""

_RADIO, _FREQUENCIES = TypeAdapter(parameters.Radio), TypeAdapter(FrequencyPlan)


class LinkTerms(TypedDict):
    """The fields of a request that describe the links."""

    gain: float
    carrier: int | None
    capacity: Capacity | None


def deployer_for(setup: StationSetup, model: ModelMaker | None = None) -> Deployer:
    told = setup.radio
    plan = _FREQUENCIES.validate_python(told.frequencies.model_dump() if told.frequencies else {})
    return Deployer(downlink_of(told, told.buildings, model), plan, blind=bool(told.blind))


def airspace_for(
    flight: FlightRules, radio: parameters.Radio, during_s: Span
) -> "OpenAirspace | None":
    """Where a UAV may serve throughout a span, or None if no obstacle is closed in it."""
    if not (closed := tuple(o for o in flight.obstacles if is_closed(o, during_s))):
        return None
    from skylease_models.geometry.open_airspace import shared_airspace  # It needs Shapely.

    depots_m = tuple(depot.position_m for depot in flight.depots)
    altitudes_m = radio.min_altitude_m, radio.max_altitude_m
    return shared_airspace(closed, flight.ceiling_m, flight.area_m, depots_m, altitudes_m)


def downlink_of(
    told: Radio, footprints: Sequence[Building] | None, model: ModelMaker | None
) -> Downlink:
    radio = _RADIO.validate_python(told.model_dump(exclude_none=True, exclude={"buildings"}))
    buildings = None if footprints is None else buildings_of(footprints)
    return Downlink(radio, buildings, model(radio, buildings) if model else None)


def buildings_of(footprints: Sequence[Building]) -> "BuildingMap":
    from skylease_models.geometry.buildings import BuildingMap  # Other runs go without Shapely.

    return BuildingMap.of_rings([b.rings_m for b in footprints], [b.height_m for b in footprints])


def capacity_curve(part: Part) -> CapacityCurve:
    return curve_of(part.capacity)


def link_terms(part: Part, max_power_w: float) -> LinkTerms:
    curve = capacity_curve(part)
    return LinkTerms(
        gain=curve.shannon_gain(max_power_w),
        carrier=part.carrier,
        capacity=part.capacity if curve.has_ceiling else None,
    )
