"""The world of a run with depots: its flight rules, and each UAV's pad."""

from skylease_models.flight.depots import Pads, Spot
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.radio import RadioWorld
from skylease_protocol.airspace import Depot, FlightRules, Wind


class FlightWorld:
    def __init__(
        self,
        scenario: Scenario,
        depots_m: list[Spot],
        area_m: tuple[float, float, float, float],
        radio_world: RadioWorld,
    ) -> None:
        wind_mps, buildings = scenario.weather.wind_mps, radio_world.buildings
        self.rules = FlightRules(
            depots=tuple(
                Depot(position_m=spot_m, **keys.model_dump(exclude={"position_m", "lonlat"}))
                for keys, spot_m in zip(scenario.depots, depots_m, strict=True)
            ),
            reserve=scenario.fleet.reserve,
            cost_per_hour=scenario.costs.per_flight_hour,
            ceiling_m=scenario.airspace.ceiling_m,
            separation_m=scenario.airspace.separation_m,
            area_m=area_m,
            skyline=radio_world.skyline,
            wind=Wind(rows=((0.0, *wind_mps),)) if wind_mps else None,
        )
        is_clear = buildings and (lambda _, spots_m: buildings.roof_m(spots_m, 3.0) == 0)
        self.pads = Pads(depots_m, scenario.airspace.separation_m, is_clear or None)
