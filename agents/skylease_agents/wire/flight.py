"""The flight models that a run's rules stand for, and legs to and from the wire."""

from collections.abc import Iterable
from functools import lru_cache

from skylease_models.flight.airspace import Router
from skylease_models.flight.sortie import Legs, SortieLeg, SortieModel
from skylease_models.flight.wind import WindProfile
from skylease_protocol.airspace import FlightRules
from skylease_protocol.messages.flight import ClearedLeg
from skylease_protocol.world import Craft


def sortie_model(craft: Craft, flight: FlightRules) -> SortieModel:
    """It hashes the whole map, so keep the result."""
    assert craft.airframe is not None
    return SortieModel(craft, craft.airframe, *_shared(flight))


def legs_of(cleared: Iterable[ClearedLeg]) -> Legs:
    return [SortieLeg(**vars(leg)) for leg in cleared]


def cleared_legs(legs: Iterable[SortieLeg]) -> tuple[ClearedLeg, ...]:
    return tuple(ClearedLeg(**leg._asdict()) for leg in legs)


@lru_cache(maxsize=2)
def _shared(flight: FlightRules) -> tuple[Router, WindProfile]:
    """The agents of one process share a router, and so the routes that it has found."""
    router = Router(flight.ceiling_m, flight.area_m, flight.obstacles, flight.skyline)
    wind = flight.wind
    return router, WindProfile(wind.rows, wind.height_m) if wind else WindProfile()
