"""Generated traffic: crowds at listed sites, or scattered over a city."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.geometry.cells import Cells, uniform_points
from skylease_models.traffic.crowd_load import reaches
from skylease_models.traffic.crowds import Cluster, Crowd, Motion, Step, random_clusters
from skylease_models.traffic.source import Source, Traffic
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.scenario.traffic import City, CrowdKeys, CrowdShape
from skylease_orchestrator.world.streams import Purpose, seed_for, stream

_BACKGROUND_RECORDS_PER_S = 0.5


@dataclass(eq=False)
class GeneratedTraffic:
    """Stations and their crowds, with the attributes of a `Dataset`."""

    ids: list[str]
    cells: Cells
    capacities_bps: Floats
    seed: int
    origin: tuple[float, float] | None = None
    notes: list[str] = field(default_factory=list)
    crowds: dict[int, list[Crowd]] = field(default_factory=lambda: defaultdict(list))
    start: None = None

    @property
    def positions_m(self) -> Floats:
        return self.cells.positions_m

    @property
    def peak_bps(self) -> Floats:
        peaks_bps = np.zeros(len(self.ids))
        for station, crowds in self.crowds.items():
            # Only a moving crowd's load depends on the cell, which takes a while to outline.
            cell = self.cells.polygon(station) if any(crowd.motion for crowd in crowds) else ()
            peaks_bps[station] = Traffic(Source(cell, tuple(crowds), None, 0)).peak_bps
        return peaks_bps

    def source(self, station: int) -> Source:
        crowds = tuple(self.crowds.get(station, ()))
        seed = seed_for(self.seed, Purpose.RECORDS, station)
        return Source(self.cells.polygon(station), crowds, None, seed)


def listed(scenario: Scenario) -> GeneratedTraffic:
    """The scenario's own sites and crowds."""
    radius_m, length_s = scenario.station.cell_radius_m, scenario.length_s
    cells = Cells([site.position_m for site in scenario.sites], radius_m)
    names = [site.name for site in scenario.sites]
    own_bps = np.array([site.capacity_bps or math.nan for site in scenario.sites])
    traffic = GeneratedTraffic(names, cells, own_bps, scenario.seed)
    for index, site in enumerate(scenario.sites):
        if site.background_bps:
            everywhere = Cluster(site.position_m, (radius_m, radius_m), 0.0, 1.0)
            step = _step(0.0, length_s, site.background_bps, _BACKGROUND_RECORDS_PER_S)
            traffic.crowds[index].append(Crowd((everywhere,), (step,)))
    for index, keys in enumerate(scenario.crowds):
        rng = stream(scenario.seed, Purpose.CROWD, index)
        crowd = _crowd(rng, keys, keys.centre_m, *_steps(keys, length_s))
        if keys.velocity_mps and any(keys.velocity_mps):
            seed = seed_for(scenario.seed, Purpose.MOVING_RECORDS, index)
            motion = Motion(keys.velocity_mps, keys.start_s, seed)
            crowd = replace(crowd, motion=motion)
            stations = [i for i in _distinct(cells) if reaches(crowd, motion, cells.polygon(i))]
            if crowd.steps and not stations:
                raise InputError(
                    f"crowds.{index}: from centre_m, velocity_mps never brings it within "
                    f"station.cell_radius_m ({radius_m:g}) of a site"
                )
        else:
            stations = [_home(cells, keys.centre_m, f"crowds.{index}.centre_m")]
        for station in stations if crowd.steps else ():
            traffic.crowds[station].append(crowd)
    return traffic


def city(scenario: Scenario, keys: City) -> GeneratedTraffic:
    """Scattered or real stations, a share of which get a crowd that overloads them."""
    rng, length_s = stream(scenario.seed, Purpose.CITY), scenario.length_s
    radius_m = scenario.station.cell_radius_m
    if keys.topology:
        from skylease_data.stations import load_stations

        real = load_stations(Path(keys.topology), region=keys.region)
        cells = Cells(real.positions_m, radius_m)
        traffic = GeneratedTraffic(
            real.ids, cells, real.capacities_bps, scenario.seed, real.origin, real.notes
        )
    else:
        half_m = keys.spacing_m * math.sqrt(keys.stations) / 2
        cells = Cells(rng.uniform(-half_m, half_m, (keys.stations, 2)), radius_m)
        names = [str(n + 1) for n in range(keys.stations)]
        traffic = GeneratedTraffic(names, cells, np.full(keys.stations, np.nan), scenario.seed)
    capacities_bps = or_default_bps(traffic.capacities_bps, scenario)
    overloaded = math.ceil(keys.overloaded * len(cells) - 1e-9)
    for station in rng.permutation(_distinct(cells))[:overloaded]:
        rng = stream(scenario.seed, Purpose.CROWD, station)
        x_m, y_m = uniform_points(rng, cells.polygon(station), 3).mean(axis=0).tolist()
        rate_bps = capacities_bps[station] * rng.uniform(keys.min_load, keys.max_load)
        start_s = rng.uniform(0, min(keys.stagger_s, length_s / 2))
        step = _step(start_s, length_s, rate_bps, keys.records_per_s)
        traffic.crowds[int(station)].append(_crowd(rng, keys, (x_m, y_m), step))
    return traffic


def or_default_bps(capacities_bps: Floats, scenario: Scenario) -> list[float]:
    """Each station's own capacity, or the scenario's where that is NaN."""
    return list(np.nan_to_num(capacities_bps, nan=scenario.station.capacity_bps).tolist())


def _distinct(cells: Cells) -> list[int]:
    """One station for each cell: those at one position share it, and the first has its traffic."""
    return list(np.unique(cells.nearest(cells.positions_m)[0]).tolist())


def _home(cells: Cells, centre_m: tuple[float, float], key: str) -> int:
    (station,), (distance_m,) = cells.nearest([centre_m])
    if distance_m > cells.radius_m:
        raise InputError(
            f"{key}: {distance_m:.0f} m from the nearest site, "
            f"and station.cell_radius_m is {cells.radius_m:g}"
        )
    return int(station)


def _steps(keys: CrowdKeys, length_s: float) -> Iterator[Step]:
    """A crowd's growth, stay and fading, as far as they fall within the run."""
    start_s, leave_s = keys.start_s, keys.end_s or math.inf
    ramp_s = min(keys.ramp_s, (leave_s - start_s) / 2)
    breakpoints_s = (start_s, start_s + ramp_s, leave_s - ramp_s, leave_s)
    for from_s, to_s in pairwise(sorted({min(time_s, length_s) for time_s in breakpoints_s})):
        first, last = keys.size_at(from_s), keys.size_at(to_s)
        step = _step(from_s, to_s, keys.rate_bps * first, keys.records_per_s * (first + last) / 2)
        yield step if first == last else replace(step, end_rate_bps=keys.rate_bps * last)


def _step(start_s: float, end_s: float, rate_bps: float, records_per_s: float) -> Step:
    return Step(start_s, end_s, rate_bps, round(records_per_s * (end_s - start_s)))


def _crowd(
    rng: np.random.Generator, shape: CrowdShape, centre_m: tuple[float, float], *steps: Step
) -> Crowd:
    clusters = random_clusters(rng, centre_m, shape.spread_m, shape.clusters)
    appetites = np.geomspace(1, shape.unevenness, len(clusters)).tolist()
    weighted = (replace(c, appetite=a) for c, a in zip(clusters, appetites, strict=True))
    return Crowd(tuple(weighted), steps, shape.size_cv)
