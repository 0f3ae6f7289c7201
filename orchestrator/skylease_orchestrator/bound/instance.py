"""What both yardsticks start from: a world's true excess, its fleet and its radio."""

from functools import cached_property

import numpy as np

from skylease_agents.wire.backhaul import backhaul_model
from skylease_agents.wire.radio import downlink_of
from skylease_agents.wire.traffic import source_of
from skylease_models.base.arrays import Floats
from skylease_models.flight.deconfliction import furthest_aside_m
from skylease_models.planning.placement import SEARCH_MARGIN_M
from skylease_models.radio.sinr import Downlink
from skylease_orchestrator.analysis.throughput import (
    account_of,
    excess_without_wheels,
    minute_edges_s,
)
from skylease_orchestrator.analysis.throughput.offered_traffic import CellTraffic, OfferedCell
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.world.backhaul import backhaul_of
from skylease_orchestrator.world.world import World
from skylease_protocol.names import Owner, Role
from skylease_protocol.radio import Radio

# A placement's first grid reaches 1.2 deviations from the users' centre, which is at most 0.29 of
# their box's side outside it. The rest allows for pixels that overhang the cell.
_GRID_OVERHANG = 0.35
_STANDOFF_M = 2.0


class BoundInstance:
    def __init__(self, world: World) -> None:
        self.header = header = world.header("bound")
        self._world, self.rules, self.plugins = world, world.rules, Plugins.of(world.scenario)
        self.uavs = [world.uav_setup(index) for index in range(world.uavs)]
        self.names = [Owner(Role.UAV).name(index + 1) for index in range(world.uavs)]
        flight, timeouts = world.rules.flight, world.rules.timeouts
        self.separation_m = flight.separation_m if flight else world.scenario.station.separation_m
        self.hiring_s = world.rules.bidding_s + (
            max(timeouts.reply_s, timeouts.resend_s) if flight else 0.0
        )
        """How long a UAV is off air between two contracts: for the bids, and for a clearance."""
        self.edges_s = minute_edges_s(world.scenario.length_s)
        masts_m = (site.position_m for site in header.sites)
        self.backhaul = backhaul_model(backhaul_of(world.scenario.backhaul, masts_m))
        rows = {
            name: bits
            for name in (site.name for site in header.sites_with_traffic())
            if (bits := account_of(name, self._cell(name), self.edges_s).excess_bits).any()
        }
        self.stations = list(rows)
        """Those that have any excess."""
        self.excess_bits = np.array([*rows.values()]).reshape(len(rows), len(self.edges_s) - 1)
        self.unaided_excess_bits = excess_without_wheels(
            header, rows, self._undivided, self.edges_s
        )
        """Each minute's excess without any cells on wheels, against which relief is counted."""
        # A plan goes through all of them for each minute.
        self.cells = CellTraffic(self._cell, len(self.stations))

    def relief(self, share: float) -> float | None:
        """A run's relief, if its UAVs remove this share of `excess_bits`."""
        if not (unaided_bits := float(self.unaided_excess_bits.sum())):
            return None
        left = float(self.excess_bits.sum()) / unaided_bits if self.header.divided() else 1.0
        return min(1.0, 1 - left + share * left)

    @cached_property
    def radio(self) -> Radio:
        """Stations' radios differ only in what they are told of carriers and buildings."""
        return self._world.station_setup(self.stations[0]).radio

    @cached_property
    def downlink(self) -> Downlink:
        return downlink_of(self.radio, self.header.buildings, self.plugins.radio_model(self.radio))

    @cached_property
    def service_boxes_m(self) -> Floats:
        """(stations, 2, 2): opposite corners of a box that holds every hover for each station."""
        return np.array([self._service_box_m(station) for station in self.stations])

    def _cell(self, station: str) -> OfferedCell:
        setup = self._world.station_setup(station)
        return OfferedCell(source_of(setup), setup.capacity_bps, None)

    def _undivided(self, station: str) -> OfferedCell:
        source = self._world.undivided_source(station)
        return OfferedCell(source, self.header.capacity_bps(station), None)

    def _service_box_m(self, station: str) -> Floats:
        box_m, flight = _box_m(np.array(self.cells[station].source.cell)), self.rules.flight
        # A step of the paper's search is shorter than its altitude.
        search_m = max(SEARCH_MARGIN_M, self.radio.max_altitude_m)
        box_m = _grown_m(box_m, search_m + _GRID_OVERHANG * np.diff(box_m, axis=0).max())
        if flight is None:
            return box_m
        if flight.obstacles:
            from skylease_models.geometry.open_airspace import FURTHEST_ASIDE_M  # It needs Shapely.

            zones_m = [_box_m(np.array(each.rings_m[0])) for each in flight.obstacles]
            box_m = _grown_m(_with_touching_m(box_m, np.array(zones_m)), FURTHEST_ASIDE_M)
        return _grown_m(box_m, furthest_aside_m(flight.separation_m))


def _box_m(points_m: Floats) -> Floats:
    return np.array([points_m.min(axis=0), points_m.max(axis=0)])


def _grown_m(box_m: Floats, margin_m: float) -> Floats:
    return np.array([box_m[0] - margin_m, box_m[1] + margin_m])


def _with_touching_m(box_m: Floats, zones_m: Floats) -> Floats:
    """A zone can push a service point to its far side, and there the next one can."""
    while True:
        low_m, high_m = _grown_m(box_m, _STANDOFF_M)
        touches = ((zones_m[:, 0] <= high_m) & (low_m <= zones_m[:, 1])).all(axis=1)
        if not touches.any():
            return box_m
        box_m, zones_m = _box_m(np.vstack([box_m, *zones_m[touches]])), zones_m[~touches]
