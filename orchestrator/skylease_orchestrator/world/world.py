"""From a scenario to what each agent is told, and to the header of the trace."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from importlib.metadata import version
from typing import TYPE_CHECKING, Literal

import numpy as np

from skylease_data.notes import RoutineNote
from skylease_data.text import printable
from skylease_models.traffic.source import Source
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.scenario.table import options_json
from skylease_orchestrator.trace.header import Header, Site
from skylease_orchestrator.trace.sources import BUS_BYTES, SIMULATED_BYTES, pack, undivided
from skylease_orchestrator.trace.versions import versions
from skylease_orchestrator.units import count, listing
from skylease_orchestrator.world import flight_notes, generated
from skylease_orchestrator.world.area import RunArea
from skylease_orchestrator.world.backhaul import backhaul_notes, backhaul_told
from skylease_orchestrator.world.fleet import FleetBuilder
from skylease_orchestrator.world.flight import FlightWorld
from skylease_orchestrator.world.market_notes import market_notes
from skylease_orchestrator.world.radio import RadioWorld
from skylease_orchestrator.world.round_trips import check_round_trips
from skylease_orchestrator.world.wheels import SiteLayout
from skylease_protocol.names import Owner, Role, role_of
from skylease_protocol.world import Outage, StationSetup, UavSetup

if TYPE_CHECKING:
    from skylease_data.dataset import Dataset
    from skylease_models.planning.parking import Parking

UAVS_FOR_EACH_OVERLOAD = 3
_KEYS_NOT_COPIED = {"cell_radius_m", "policy", "policy_options", "review_s", "separation_m"}
METER_S = 60.0
"""Stations count delivered bits by the minute, however often their UAVs report."""


class World:
    def __init__(self, scenario: Scenario, *, live: bool = False, forever: bool = False) -> None:
        self.scenario, self.forever = scenario, forever
        self._runner: Literal["live", "simulate"] = "live" if live else "simulate"
        self.rules = scenario.rules(scenario.speed if live else 0.0)
        self._layout = layout = layout_of(scenario)
        self._peaks_bps: list[float] = self._layout.peak_bps.tolist()
        self._capacities_bps = generated.or_default_bps(self._layout.capacities_bps, scenario)
        overloads = self._layout.peak_bps > self._capacities_bps
        by_load = sorted(
            range(len(overloads)), key=lambda i: (not overloads[i], -self._peaks_bps[i])
        )
        self.stations = {_station(i): i for i in by_load}
        """Every station's name and index, in the order in which agents are given them."""
        self.busy = [name for name, i in self.stations.items() if overloads[i]]
        """The stations that overload, busiest first. The others need no agent."""
        fixed_overloads = layout.fixed_peak_bps > self._capacities_bps[: layout.wheels.start]
        uavs = scenario.uavs
        self.uavs = UAVS_FOR_EACH_OVERLOAD * int(fixed_overloads.sum()) if uavs is None else uavs
        self._check_faults()
        busy = [self.stations[name] for name in self.busy]
        idle = [wheel for wheel, taken in layout.taken.items() if not taken]
        sites_m = np.delete(layout.positions_m, idle, axis=0)
        self._area = area = RunArea(scenario, sites_m, layout.origin)
        self._radio_world = RadioWorld(scenario, layout.positions_m, busy, area.origin, area.box_m)
        self._flight: FlightWorld | None = None
        if scenario.depots:
            try:
                self._flight_notes = self._add_depots(busy)
            except InputError as error:
                raise InputError(f"scenario {printable(scenario.name)}: {error}") from None
        else:
            buildings = self._radio_world.buildings
            tallest_m = 0.0 if buildings is None else float(buildings.heights_m.max())
            self._flight_notes = list(flight_notes.without_depots(scenario, tallest_m))

    def station_setup(self, name: str) -> StationSetup:
        return self._station_setup(name, self._parkings.get(name))

    def _station_setup(self, name: str, parking: "Parking | None" = None) -> StationSetup:
        scenario, index = self.scenario, self.stations[name]
        source = self._layout.source(index)
        setup = scenario.station.model_dump(exclude=_KEYS_NOT_COPIED) | {
            "position_m": self._layout.positions_m[index].tolist(),
            "capacity_bps": self._capacities_bps[index],
            "source": source,
            "period_s": scenario.length_s if self.forever else None,
            "radio": self._radio_world.radio(index, source.cell),
            "backhaul": backhaul_told(scenario.backhaul, self._layout.positions_m, index),
            "position_error_m": scenario.station.position_error_m or None,
            "predictor": scenario.predictor,
            "meter_s": None if self.rules.timeouts.report_s == METER_S else METER_S,
            "predictor_options": options_json(scenario.predictor_options),
        }
        if (keys := scenario.station).policy != "paper":
            reviews = {"interval_s": keys.review_s, "separation_m": keys.separation_m}
            setup |= {
                "policy": keys.policy,
                "policy_options": options_json(keys.policy_options),
                "reviews": reviews | {"history": self._layout.history(index), "parking": parking},
            }
        return StationSetup.model_validate(setup, strict=False, from_attributes=True)

    def undivided_source(self, station: str) -> Source:
        """A fixed site's traffic, were there no cell on wheels."""
        return self._layout.fixed.source(self.stations[station])

    def label(self, station: str) -> str:
        return self._layout.ids[self.stations[station]][:200]

    def uav_setup(self, index: int) -> UavSetup:
        return self._fleet_builder.setup(index)

    def outages(self, name: str) -> tuple[Outage, ...]:
        return tuple(
            Outage(kind=outage.kind, start_s=outage.start_s, end_s=outage.end_s)
            for outage in self.scenario.faults.outages
            if outage.agent == name
        )

    def header(self, run: str, *, lockstep: bool = False) -> Header:
        scenario, positions_m = self.scenario, self._layout.positions_m.tolist()
        sites = (
            Site(name, self.label(name), tuple(positions_m[i]), self._peaks_bps[i])
            for name, i in self.stations.items()
        )
        resolved = scenario.model_dump(mode="json")
        resolved["duration_s"], resolved["fleet"]["uavs"] = scenario.length_s, self.uavs
        wheels = {_station(i): tuple(map(_station, cut)) for i, cut in self._layout.taken.items()}
        header = Header(
            run=run,
            runner=self._runner,
            lockstep=lockstep,
            skylease=version("skylease"),
            scenario=resolved,
            seed=scenario.seed,
            rules=self.rules,
            duration_s=None if self.forever else scenario.length_s,
            sites=tuple(sites),
            origin=self._radio_world.origin,
            buildings=self._radio_world.footprints,
            zones=self._flight.zones if self._flight else None,
            capacities_bps=self._own_capacities_bps or None,
            start=self._layout.start,
            notes=tuple(self.notes),
            routine_notes=tuple(n for n in self.notes if isinstance(n, RoutineNote)) or None,
            versions=versions(),
            cells_on_wheels=wheels or None,
        )
        traffic = self._packed_traffic(header, crosses_bus=lockstep or self._runner == "live")
        return header.model_copy(update={"traffic": traffic})

    @cached_property
    def notes(self) -> list[str]:
        """What a user should know before the run."""
        scenario, notes = self.scenario, [*self._layout.notes, *self._radio_world.notes]
        notes += [
            *self._flight_notes,
            *backhaul_notes(scenario.backhaul),
            *self._unused_capacities(),
            *market_notes(scenario),
            *self._parking_note(),
        ]
        if not self.busy:
            aided = " with the cells on wheels in place" * bool(self._layout.wheels)
            notes.append(f"No station overloads{aided}: {self._nearest_to_overload()}.")
        uavs = {name for _, name in self._faulted_agents() if role_of(name) is Role.UAV}
        if absent := sorted(uavs - {Owner(Role.UAV).name(i + 1) for i in range(self.uavs)}):
            notes.append(
                f"The faults name {', '.join(absent)}, and fleet.uavs is {self.uavs}. "
                "They do nothing to a UAV that never joins."
            )
        return [*notes, self.obstacle] if self.obstacle else notes

    @cached_property
    def obstacle(self) -> str | None:
        """The note on why the mechanism can hire nobody, if that is so."""
        return Plugins.of(self.scenario).mechanism(self.scenario.mechanism)(self.rules).obstacle()

    @property
    def _parks(self) -> bool:
        return self.scenario.station.policy == "parked"

    @cached_property
    def _parkings(self) -> "dict[str, Parking]":
        if not (self._parks and self.busy):
            return {}
        from skylease_orchestrator.world.parking import fixed_split  # It brings in the planners.

        stations = {name: self._station_setup(name) for name in self.busy}
        uavs = [self.uav_setup(index) for index in range(self.uavs)]
        return fixed_split(self.scenario, self.rules, stations, uavs)

    def _parking_note(self) -> Iterator[str]:
        if self._parks and self.busy:
            positions = sum(len(each.positions) for each in self._parkings.values())
            yield (
                "The parked policy knows the venues and their nominal traffic before the run. "
                f"Its fixed split holds {count(positions, 'position')}, at {len(self._parkings)} "
                f"of {count(len(self.busy), 'overloaded station')}."
            )

    @cached_property
    def _own_capacities_bps(self) -> dict[str, float]:
        """Those that differ from the scenario's, by station."""
        every_bps = {name: self._capacities_bps[i] for name, i in self.stations.items()}
        usual_bps = self.scenario.station.capacity_bps
        return {name: bps for name, bps in every_bps.items() if bps != usual_bps}

    def _unused_capacities(self) -> Iterator[str]:
        """A list with a row for each sector has several stations at one position."""
        layout, peaks_bps = self._layout.fixed, self._layout.fixed_peak_bps
        own = np.flatnonzero(~np.isnan(layout.capacities_bps) & (peaks_bps == 0))
        firsts, _ = layout.cells.nearest(layout.positions_m[own])
        if unused := [printable(layout.ids[i], 40) for i in own[firsts != own]]:
            yield (
                f"The capacity of {listing(unused)} is not used: of the stations at one position, "
                "the first has all the traffic. Give it the whole site's capacity."
            )

    def _nearest_to_overload(self) -> str:
        peaks_bps, capacities_bps = self._peaks_bps, self._capacities_bps
        if not self._own_capacities_bps:
            return (
                f"the highest load is {max(peaks_bps):.3g} b/s, "
                f"and station.capacity_bps is {capacities_bps[0]:.3g}"
            )
        _, name, i = max((peaks_bps[i] / capacities_bps[i], n, i) for n, i in self.stations.items())
        return (
            f"{name} comes nearest, with a load of {peaks_bps[i]:.3g} b/s "
            f"and a capacity of {capacities_bps[i]:.3g}"
        )

    @cached_property
    def _crowds(self) -> list[tuple[complex, float]]:
        """The middle and the peak of each overloaded station's traffic."""
        indices = [self.stations[name] for name in self.busy]
        return [(self._layout.source(i).centre_m(), self._peaks_bps[i]) for i in indices]

    def _add_depots(self, busy: list[int]) -> list[str]:
        """Complete the rules with how UAVs fly, and give the notes on that."""
        scenario, layout, area = self.scenario, self._layout, self._area
        start = datetime.fromisoformat(layout.start) if layout.start else None
        self._flight = FlightWorld(scenario, area, self._radio_world.buildings, start, self.forever)
        self.rules = self.rules.model_copy(update={"flight": self._flight.rules})
        stations_m = [complex(*layout.positions_m[i]) for i in busy]
        crowds_m = [centre_m for centre_m, _ in self._crowds]
        dealt = Counter(map(self._flight.pads.depot_of, range(self.uavs)))
        return [
            *self._flight.notes,
            *check_round_trips(scenario, dealt, area.depots_m, stations_m, crowds_m),
            *flight_notes.with_depots(scenario),
        ]

    @cached_property
    def _fleet_builder(self) -> FleetBuilder:
        anywhere = [(complex(*self._layout.positions_m[0]), 1.0)]
        starts_m, pads = self._area.starts_m, self._flight.pads if self._flight else None
        return FleetBuilder(
            self.scenario, self.uavs, self._crowds or anywhere, starts_m, self._radio_world, pads
        )

    def _packed_traffic(self, header: Header, *, crosses_bus: bool) -> str | None:
        """None if even its sums are too much for a header that must cross the bus."""
        names = (site.name for site in header.sites_with_traffic())
        sources = {name: self._layout.source(self.stations[name]) for name in names}
        sources |= {undivided(name): self.undivided_source(name) for name in header.divided()}
        packed = pack(sources, set(self.busy), BUS_BYTES if crosses_bus else SIMULATED_BYTES)
        return None if crosses_bus and len(packed) >= BUS_BYTES else packed

    def _faulted_agents(self) -> list[tuple[str, str]]:
        """A (key, agent) pair for each agent that a fault names."""
        faults = self.scenario.faults
        named = [("outages", outage.agent) for outage in faults.outages]
        return named + [("partitions", name) for each in faults.partitions for name in each.agents]

    def _check_faults(self) -> None:
        for key, name in self._faulted_agents():
            if role_of(name) is Role.STATION and name not in self.stations:
                last = f"station-{len(self.stations)}"
                raise InputError(f"faults.{key}: there is no {name}; the last is {last}")


def layout_of(scenario: Scenario) -> SiteLayout:
    return SiteLayout(scenario, _fixed_sites(scenario))


def _fixed_sites(scenario: Scenario) -> "Dataset | generated.GeneratedTraffic":
    if scenario.data:
        from skylease_data.dataset import load_dataset  # It brings in pandas.

        radius_m, history = scenario.station.cell_radius_m, scenario.station.policy != "paper"
        return load_dataset(
            scenario.data, cell_radius_m=radius_m, seed=scenario.seed, history=history
        )
    return generated.city(scenario, scenario.city) if scenario.city else generated.listed(scenario)


def _station(index: int) -> str:
    return Owner(Role.STATION).name(index + 1)
