"""The world of a run with depots: its flight rules, and each UAV's pad."""

import math
from datetime import datetime
from typing import TYPE_CHECKING

from skylease_models.flight.depots import NoPadError, Pads
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.area import RunArea
from skylease_protocol.airspace import Depot, FlightRules, Wind

if TYPE_CHECKING:
    from skylease_models.geometry.buildings import BuildingMap
    from skylease_orchestrator.world.airspace import Airspace


class FlightWorld:
    """`start` is the date and time at which the run begins, if its traffic has one."""

    def __init__(
        self,
        scenario: Scenario,
        area: RunArea,
        buildings: "BuildingMap | None",
        start: datetime | None,
        forever: bool,
    ) -> None:
        self.notes: list[str] = []
        duration_s = math.inf if forever else scenario.length_s
        airspace: Airspace | None = None
        if scenario.airspace.zones or buildings is not None:
            from skylease_orchestrator.world import airspace as maps  # It brings in Shapely.

            airspace = maps.Airspace(scenario, area, buildings, start, duration_s)
            self.notes += airspace.notes
        self.zones = airspace.zones if airspace else None
        self.rules = FlightRules(
            depots=tuple(
                Depot(position_m=spot_m, **keys.model_dump(exclude={"position_m", "lonlat"}))
                for keys, spot_m in zip(scenario.depots, area.depots_m, strict=True)
            ),
            reserve=scenario.fleet.reserve,
            cost_per_hour=scenario.costs.per_flight_hour,
            ceiling_m=scenario.airspace.ceiling_m,
            separation_m=scenario.airspace.separation_m,
            area_m=area.box_m,
            obstacles=airspace.obstacles if airspace else (),
            skyline=airspace.skyline if airspace else None,
            wind=self._wind(scenario, area, start, duration_s),
        )
        is_clear = airspace.clear_for_pads if airspace else None
        depots = {keys.name: number for number, keys in enumerate(scenario.depots)}
        homes = [depots.get(o.depot or "") for o in scenario.operators for _ in range(o.uavs)]
        self.pads = Pads(area.depots_m, scenario.airspace.separation_m, is_clear, homes)
        try:
            self.pads.pad_m(len(homes) + len(area.depots_m) - 1)
        except NoPadError as error:
            raise InputError(f"depots.{error.depot}: {error}; move it into the open") from None

    def _wind(
        self, scenario: Scenario, area: RunArea, start: datetime | None, duration_s: float
    ) -> Wind | None:
        keys = scenario.weather
        if keys.file is None:
            return Wind(rows=((0.0, *keys.wind_mps),)) if keys.wind_mps else None
        from skylease_data.wind import read_wind

        table = read_wind(keys.file, start=start, duration_s=duration_s, origin=area.origin)
        self.notes += table.notes
        return Wind(rows=tuple(table.rows), height_m=table.height_m)
