"""The radio environment: each station's radio settings and carrier, and the run's buildings."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.geometry.cells import Polygon
from skylease_models.radio.frequency_plan import CarrierUse, least_interfered_carrier
from skylease_models.radio.parameters import ENVIRONMENTS
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.places import no_origin
from skylease_orchestrator.scenario.radio import RadioKeys
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.scenario.table import options_json
from skylease_orchestrator.world.area import Box, box_around
from skylease_protocol.buildings import Building, Skyline
from skylease_protocol.radio import Radio

if TYPE_CHECKING:
    from skylease_models.geometry.buildings import BuildingMap

MAX_CORNERS = 400_000
"""The most that the buildings in a run's area may have, so that they fit in one message."""

_NEIGHBOURS = 12
_SWEEPS = 3
_READ_HERE = {"preset", "environment", "buildings", "building_height_m", "model_options"}


class RadioWorld:
    """`positions_m` are every station's, and `busy` lists those that overload, busiest first."""

    def __init__(
        self,
        scenario: Scenario,
        positions_m: Floats,
        busy: Sequence[int],
        origin: tuple[float, float] | None,
        area_m: Box,
    ) -> None:
        self._keys, self._positions_m, self._busy = scenario.radio, positions_m, list(busy)
        self._ceiling_m = scenario.airspace.ceiling_m if scenario.depots else math.inf
        self.origin = origin
        self.notes: list[str] = []
        self.buildings: BuildingMap | None = None
        """The buildings that could block a link or a flight."""
        if scenario.radio.buildings:
            self.buildings = self._read(scenario.radio.buildings, area_m)

    def radio(self, station: int, cell: Polygon) -> Radio:
        """The paper's keys, and whichever of the others differ from the paper's radio."""
        keys = self._keys
        fields = {
            key: value
            for key, value in keys.model_dump(exclude=_READ_HERE).items()
            if Radio.model_fields[key].is_required() or value != RadioKeys.model_fields[key].default
        }
        fields["max_altitude_m"] = min(keys.max_altitude_m, self._ceiling_m)
        environment = ENVIRONMENTS[keys.environment]
        if keys.shadowing == "al-hourani":
            environment, fields["shadowing"] = environment.with_al_hourani_deviations(), True
        fields["environment"] = asdict(environment)
        fields["model_options"] = options_json(keys.model_options)
        if keys.carriers > 1:
            around = [asdict(use) for use in self._neighbours(station, self._homes)]
            fields["frequencies"] = {"home": self._homes.get(station, 0), "neighbours": around}
        if self.buildings is not None:
            fields["buildings"] = _to_wire(self.buildings.within(box_around(np.array(cell))))
        return Radio.model_validate(fields, strict=False)

    @cached_property
    def footprints(self) -> tuple[Building, ...] | None:
        """The buildings, as the trace holds them."""
        return None if self.buildings is None else _to_wire(self.buildings)

    @cached_property
    def skyline(self) -> Skyline | None:
        return None if self.buildings is None else Skyline(**self.buildings.skyline()._asdict())

    def ground_m(self, x_m: float, y_m: float) -> float:
        """The altitude of a UAV that has landed here: on the roof, where there is one."""
        return 0.0 if self.buildings is None else float(self.buildings.roof_m([(x_m, y_m)])[0])

    @cached_property
    def _homes(self) -> dict[int, int]:
        """The home carrier of each busy station, by greedy assignment with the busiest first."""
        homes: dict[int, int] = {}
        for station in self._busy * _SWEEPS:
            x_m, y_m = self._positions_m[station].tolist()
            around = self._neighbours(station, homes)
            homes[station] = least_interfered_carrier(self._keys.carriers, (x_m, y_m), around)
        return homes

    def _neighbours(self, station: int, homes: dict[int, int]) -> list[CarrierUse]:
        others = [other for other in homes if other != station]
        gaps_m = np.hypot(*(self._positions_m[others] - self._positions_m[station]).T)
        nearest = [others[index] for index in gaps_m.argsort(kind="stable")[:_NEIGHBOURS]]
        return [CarrierUse(tuple(self._positions_m[i].tolist()), homes[i]) for i in nearest]

    def _read(self, path: str, area_m: Box) -> "BuildingMap":
        from skylease_data.buildings import Buildings  # It brings in Shapely and pandas.

        if self.origin is None:
            raise no_origin("radio.buildings")
        read = Buildings.read(path, self.origin, default_height_m=self._keys.building_height_m)
        buildings = read.within(area_m)
        if not len(buildings):
            raise InputError(
                f"radio.buildings: none of the {len(read):,} footprints in {path} is near the "
                f"stations, whose origin is {list(self.origin)}"
            )
        if buildings.corners > MAX_CORNERS:
            raise InputError(
                f"radio.buildings: the {len(buildings):,} footprints around the stations have "
                f"{buildings.corners:,} corners, and the limit is {MAX_CORNERS:,}; "
                f"simplify those in {path}, or use fewer stations"
            )
        self.notes += read.notes
        return buildings


def _to_wire(buildings: "BuildingMap") -> tuple[Building, ...]:
    return tuple(
        Building(rings_m=rings_m, height_m=height_m)
        for rings_m, height_m in zip(buildings.rings_m(), buildings.heights_m.tolist(), strict=True)
    )
