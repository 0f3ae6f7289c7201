"""The airspace of a run with depots: its true zones, and the simpler map that UAVs route by."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
import shapely

from skylease_data.text import printable
from skylease_data.zones import read_zones
from skylease_models.base.arrays import Bools
from skylease_models.flight.airspace import MIN_CRUISE_M
from skylease_models.flight.depots import Spot
from skylease_models.geometry.buildings import CLEARANCE_M, BuildingMap
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.places import no_origin
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.area import RunArea
from skylease_protocol.airspace import Zone
from skylease_protocol.buildings import Skyline

MAX_OBSTACLE_CORNERS = 4000
"""Every welcome carries the obstacles, and the cost of a route grows faster than their corners."""
SPARE_M = 1.0
"""Every obstacle reaches at least this far beyond what it stands for."""

_VERTICAL_MARGIN_M = 2.0
# An outline is grown by the finest of these and by one more, and then simplified by that one.
_TOLERANCES_M = (1.5, 4.0, 10.0, 25.0)
_PAD_GAP_M = 1.0
_LONGEST_NAME = 60


class _Layer(NamedTuple):
    floor_m: float
    top_m: float | None
    closed_s: tuple[tuple[float, float], ...] | None

    def covers(self, other: "_Layer") -> bool:
        reaches = self.top_m is None or (other.top_m is not None and self.top_m >= other.top_m)
        return reaches and self.floor_m <= other.floor_m and self.closed_s in (None, other.closed_s)


class _Volume(NamedTuple):
    name: str
    footprint: shapely.Polygon
    layer: _Layer
    identifier: str = ""

    def to_wire(self) -> Zone:
        rings = shapely.get_rings(self.footprint)
        rings_m = tuple(tuple((x_m, y_m) for x_m, y_m in ring.coords) for ring in rings)
        return Zone(name=self.name[:200], rings_m=rings_m, **self.layer._asdict())


class Airspace:
    """Zones' hours are worked out for a run from `start`, whose `duration_s` may be infinite."""

    def __init__(
        self,
        scenario: Scenario,
        area: RunArea,
        buildings: BuildingMap | None,
        start: datetime | None,
        duration_s: float,
    ) -> None:
        self._scenario, self._depots_m, self._buildings = scenario, area.depots_m, buildings
        self._ceiling_m = scenario.airspace.ceiling_m
        self.notes: list[str] = []
        zones = self._read_zones(area, start, duration_s)
        self.zones = tuple(zone.to_wire() for zone in zones) if scenario.airspace.zones else None
        """As their file draws them."""
        self._check_depots(zones)
        towers, self.skyline = self._split_buildings()
        obstacles = self._simplified([*zones, *towers])
        self.obstacles = tuple(obstacle.to_wire() for obstacle in obstacles)
        self._low = [each for each in obstacles if self._blocks_takeoff(each.layer)]

    def clear_for_pads(self, depot: int, spots_m: Sequence[Spot]) -> Bools:
        """A zone that closes over the depot itself, but only for a time, moves no pad."""
        centre = shapely.Point(self._depots_m[depot])
        footprints = [
            each.footprint
            for each in self._low
            if self._lasts(each.layer) or not each.footprint.intersects(centre)
        ]
        points = np.asarray(shapely.points(spots_m))
        clear = np.ones(len(spots_m), dtype=bool)
        clear[shapely.STRtree(footprints).query(points, "dwithin", _PAD_GAP_M)[0]] = False
        if self._buildings is not None:
            clear &= self._buildings.roof_m(spots_m, CLEARANCE_M) == 0
        return clear

    def _read_zones(
        self, area: RunArea, start: datetime | None, duration_s: float
    ) -> list[_Volume]:
        keys = self._scenario.airspace
        if keys.zones is None:
            return []
        if area.origin is None:
            raise no_origin("airspace.zones")
        read = read_zones(
            keys.zones,
            origin=area.origin,
            area_m=area.box_m,
            start=start,
            duration_s=duration_s,
            authorised=keys.authorised,
            ceiling_m=keys.ceiling_m,
        )
        self.notes += read.notes
        return [
            _Volume(
                zone.name or zone.identifier,
                zone.footprint,
                _Layer(zone.floor_m, zone.top_m, zone.closed_s),
                zone.identifier,
            )
            for zone in read.zones
        ]

    def _check_depots(self, zones: Sequence[_Volume]) -> None:
        scenario = self._scenario
        low = [zone for zone in zones if self._blocks_takeoff(self._grown(zone.layer))]
        index = shapely.STRtree([zone.footprint for zone in low])
        for number, (keys, spot_m) in enumerate(zip(scenario.depots, self._depots_m, strict=True)):
            key, depot = f"depots.{number}", printable(repr(keys.name))
            if self._buildings is not None and self._buildings.roof_m([spot_m])[0]:
                raise InputError(
                    f"{key}: {depot} is inside a building of {scenario.radio.buildings}; "
                    "move it into the open"
                )
            for zone in (low[n] for n in sorted(index.query(shapely.Point(spot_m), "intersects"))):
                inside = f"{depot} is inside the zone {printable(repr(zone.name))}"
                if self._lasts(zone.layer):
                    raise InputError(
                        f"{key}: {inside} of {scenario.airspace.zones}, so nobody can take off; "
                        f"move it, or list {printable(repr(zone.identifier))} in "
                        "airspace.authorised"
                    )
                self.notes.append(f"The depot {inside}, and is of no use while that is closed.")

    def _split_buildings(self) -> tuple[list[_Volume], Skyline | None]:
        """Those that must be flown round, and the skyline of those that can be flown over."""
        if (buildings := self._buildings) is None:
            return [], None
        tall = np.ceil(buildings.heights_m + CLEARANCE_M) > self._ceiling_m
        always = _Layer(0.0, None, None)
        towers = [_Volume("building", each, always) for each in buildings.footprints[tall]]
        if tall.all():
            return towers, None
        others = BuildingMap(buildings.footprints[~tall].tolist(), buildings.heights_m[~tall])
        return towers, Skyline(**others.skyline()._asdict())

    def _simplified(self, volumes: Sequence[_Volume]) -> list[_Volume]:
        """With the narrowest margin that keeps within the limit on corners."""
        layers: dict[_Layer, list[_Volume]] = defaultdict(list)
        for volume in volumes:
            if volume.layer.floor_m <= self._ceiling_m and volume.layer.closed_s != ():
                layers[self._grown(volume.layer)].append(volume)
        for tolerance_m in _TOLERANCES_M:
            merged = [v for layer in layers for v in _merged(layers[layer], layer, tolerance_m)]
            obstacles = _uncovered(merged)
            corners = sum(shapely.get_num_coordinates(each.footprint) for each in obstacles)
            if corners <= MAX_OBSTACLE_CORNERS:
                if tolerance_m > _TOLERANCES_M[0]:
                    self.notes.append(
                        "The zones and tall buildings have so many corners that routes keep about "
                        f"{tolerance_m + _TOLERANCES_M[0]:.0f} m from them."
                    )
                return obstacles
        scenario = self._scenario
        files = {
            "airspace.zones": scenario.airspace.zones,
            "radio.buildings": scenario.radio.buildings,
        }
        given = {key: path for key, path in files.items() if path}
        raise InputError(
            f"{' and '.join(given)}: even when simplified, what must be flown round in "
            f"{' and '.join(given.values())} has {corners:,} corners, and the limit is "
            f"{MAX_OBSTACLE_CORNERS:,}; use fewer stations, nearer depots or a higher ceiling"
        )

    def _grown(self, layer: _Layer) -> _Layer:
        top_m = math.inf if layer.top_m is None else layer.top_m + _VERTICAL_MARGIN_M
        floor_m = max(0.0, layer.floor_m - _VERTICAL_MARGIN_M)
        return _Layer(floor_m, None if top_m > self._ceiling_m else top_m, layer.closed_s)

    def _blocks_takeoff(self, grown: _Layer) -> bool:
        return grown.floor_m < min(MIN_CRUISE_M, self._ceiling_m)

    def _lasts(self, layer: _Layer) -> bool:
        """Whether it is closed for the whole run."""
        end_s = self._scenario.length_s
        return layer.closed_s is None or any(a <= 0 and b >= end_s for a, b in layer.closed_s)


def _merged(volumes: Sequence[_Volume], layer: _Layer, tolerance_m: float) -> Iterator[_Volume]:
    """Outlines of few corners that hold the footprints with room to spare, and do not overlap."""
    footprints = np.array([volume.footprint for volume in volumes])
    margin_m = tolerance_m + _TOLERANCES_M[0]
    grown = shapely.union_all(
        shapely.buffer(footprints, margin_m, join_style="mitre", mitre_limit=2)
    )
    # Simplifying can cut deeper than its tolerance where a ring begins, so this is put back.
    least = shapely.union_all(shapely.buffer(footprints, 1.1 * SPARE_M, quad_segs=4))
    simple = grown.simplify(tolerance_m)
    whole = simple if simple.covers(least) else simple.union(least)
    index = shapely.STRtree(footprints)
    for part in shapely.get_parts(shapely.set_precision(whole, 0.01)):
        names = dict.fromkeys(volumes[n].name for n in sorted(index.query(part, "intersects")))
        yield _Volume(", ".join(names)[:_LONGEST_NAME], part, layer)


def _uncovered(volumes: Sequence[_Volume]) -> list[_Volume]:
    """Without those that lie wholly inside another."""
    footprints = np.array([volume.footprint for volume in volumes], dtype=object)
    pairs = shapely.STRtree(footprints).query(footprints, "covers").T.tolist()
    hidden = {b for a, b in pairs if a != b and volumes[a].layer.covers(volumes[b].layer)}
    return [volume for n, volume in enumerate(volumes) if n not in hidden]
