"""Fixed positions over a cell's venues: whom each serves, where its UAV hovers, and its relief."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil, inf, sqrt

import numpy as np

from skylease_models.geometry.cells import Polygon, area_m2
from skylease_models.geometry.raster import Region
from skylease_models.planning.crowd_regions import MAX_LOAD_RATIO, dense_pixels, dilated, trimmed
from skylease_models.planning.marginal_relief import marginal_reliefs_bps
from skylease_models.planning.multi_uav import Deployer, UserGroup
from skylease_models.planning.offload import ExpectedOffload, ServingUav
from skylease_models.planning.plan import Part
from skylease_models.prediction.density import Component, components
from skylease_models.prediction.predictors import WeightedEMPredictor
from skylease_models.traffic.demand import Demand
from skylease_models.traffic.nominal import NominalDemand, representatives_m
from skylease_models.traffic.records import Records

_USERS_OF_A_POSITION, _USERS_OF_A_CELL = 128, 2048
# A moving crowd's path takes more Gaussians than a crowd that stands still.
_COMPONENTS = 8
# Parts of equal load need pixels that hold no more than this share of what a UAV carries.
_PIXEL_LOAD, _MOST_REFINEMENT = 0.1, 4
# A UAV that is about to leave counts for the separation alone, so its successor gets its carrier.
_NO_CARRIER = -1


@dataclass(frozen=True)
class ParkedPosition:
    """Its users, who all ask for the same, their highest load, and its mean relief in the run."""

    users_m: tuple[tuple[float, float], ...]
    peak_bps: float
    relief_bps: float = 0.0


@dataclass(frozen=True)
class Parking:
    """A station's positions. Each serves the part of the region that has its index."""

    venues: tuple[Component, ...]
    region: Region
    positions: tuple[ParkedPosition, ...]

    @property
    def relief_bps(self) -> float:
        return sum(position.relief_bps for position in self.positions)


@dataclass(frozen=True, eq=False)
class ParkingPlanner:
    cell: Polygon
    deployer: Deployer
    service_s: float
    efficiency: float
    power_w: float
    separation_m: float

    def parts(
        self,
        parking: Parking,
        staying: Sequence[ServingUav] = (),
        leaving: Sequence[ServingUav] = (),
    ) -> dict[int, Part]:
        """For each position without a staying UAV, unless the separation leaves it no room."""
        groups = {
            index: self._group(position)
            for index, position in enumerate(parking.positions)
            if all(uav.part != index for uav in staying)
        }
        deployer, offload = self.deployer, self._offload(_demand_of(parking))
        silent = [replace(uav, power_w=0.0, carrier=_NO_CARRIER) for uav in leaving]
        others = [offload.transmitter(uav) for uav in (*staying, *silent)]
        deployer = deployer.fed_by(deployer.backhaul, offload.mast_airtime(staying))
        placements = deployer.deploy([*groups.values()], self.power_w, others, self.separation_m)
        parts = {}
        for (index, group), placed in zip(groups.items(), placements, strict=True):
            if not placed.too_close:
                curve = placed.capacity
                rate_bps = max(min(group.rate_bps, curve.rate_bps(self.power_w)), 1.0)
                bits = rate_bps * self.efficiency * self.service_s
                least_w = min(curve.power_w(rate_bps), self.power_w)
                parts[index] = Part(bits, placed.service_point_m, least_w, curve, placed.carrier)
        return parts

    def parkings(
        self, overloads: Sequence[NominalDemand], share: float, capacity_bps: float
    ) -> Iterator[Parking]:
        """The best with one position, with two and so on, while there is room for them.

        `overloads` are evenly spread over the `share` of the run in which the cell is overloaded.
        """
        records = _venue_records(overloads, capacity_bps)
        if not (total_bps := float(records.bits.sum())):
            return
        predictor = WeightedEMPredictor(_COMPONENTS)
        forecast = predictor.fit(records, window_s=1.0, cell=self.cell, seed=0)
        pixels = dense_pixels(forecast, self.cell, total_bps / area_m2(self.cell))
        if pixels is None or forecast.mixture is None:
            return
        one_uav_bps = self.efficiency * self.deployer.ceiling_bps(self.power_w)
        coarseness = pixels.density.max() * pixels.pixel_m**2 / (_PIXEL_LOAD * one_uav_bps)
        if coarseness > 1:
            pixels = pixels.refined(forecast, min(ceil(sqrt(coarseness)), _MOST_REFINEMENT))
        venues, rates_bps = components(forecast.mixture), pixels.density * pixels.pixel_m**2

        def parkings_of(count: int) -> Iterator[Parking]:
            """A UAV that serves only its nearest users has better links, but they may be away."""
            whole, nearest = (
                trimmed(pixels, pixels.split(count), rates_bps, most_bps)
                for most_bps in (inf, MAX_LOAD_RATIO * one_uav_bps)
            )
            for part_of in [whole] if np.array_equal(whole, nearest) else [whole, nearest]:
                region, positions = dilated(pixels, part_of, self.cell), []
                peaks_bps = np.max([_loads_bps(o.users, region, count) for o in overloads], axis=0)
                for own, peak_bps in zip(part_of == np.c_[:count], peaks_bps, strict=True):
                    xy_m = representatives_m(pixels.xy_m[own], rates_bps[own], _USERS_OF_A_POSITION)
                    positions.append(ParkedPosition(tuple(map(tuple, xy_m.tolist())), peak_bps))
                parking = Parking(venues, region, tuple(positions))
                if len(parts := self.parts(parking)) == count:
                    yield self._valued(parking, parts, overloads, share, capacity_bps)

        for count in range(1, len(rates_bps) + 1):
            if not (found := list(parkings_of(count))):
                return
            yield max(found, key=lambda parking: parking.relief_bps)

    def _valued(
        self,
        parking: Parking,
        parts: Mapping[int, Part],
        overloads: Sequence[NominalDemand],
        share: float,
        capacity_bps: float,
    ) -> Parking:
        """Each position relieves what it adds to those before it."""
        uavs = [
            ServingUav(part.service_point_m, self.power_w, part.carrier or 0, parking.region, index)
            for index, part in parts.items()
        ]
        reliefs_bps = [
            marginal_reliefs_bps(self._offload(users), load_bps, capacity_bps, (), uavs)
            for users, load_bps in overloads
        ]
        means_bps = (share * np.mean(reliefs_bps, axis=0)).tolist()
        valued = zip(parking.positions, means_bps, strict=True)
        return replace(parking, positions=tuple(replace(p, relief_bps=bps) for p, bps in valued))

    def _group(self, position: ParkedPosition) -> UserGroup:
        most_bps = min(self.deployer.ceiling_bps(self.power_w), self.deployer.backhaul.peak_bps)
        rate_bps = max(min(position.peak_bps / self.efficiency, most_bps), 1.0)
        return UserGroup(np.array(position.users_m), np.ones(len(position.users_m)), rate_bps)

    def _offload(self, demand: Demand) -> ExpectedOffload:
        deployer = self.deployer
        return ExpectedOffload(deployer.downlink, demand, self.efficiency, deployer.backhaul)


def _venue_records(overloads: Sequence[NominalDemand], capacity_bps: float) -> Records:
    """One second of the mean traffic, in which each time counts by its excess."""
    excesses_bps = np.array([each.load_bps.mean - capacity_bps for each in overloads])
    weights = zip(overloads, excesses_bps / excesses_bps.sum(), strict=True)
    rates_bps = np.concatenate([each.users.rates_bps * weight for each, weight in weights])
    xy_m = np.concatenate([each.users.xy_m for each in overloads])
    if len(xy_m):
        xy_m = representatives_m(xy_m, rates_bps, _USERS_OF_A_CELL)
    bits = np.full(len(xy_m), rates_bps.sum() / _USERS_OF_A_CELL)
    return Records(np.zeros(len(xy_m)), xy_m, bits)


def _loads_bps(users: Demand, region: Region, count: int) -> list[float]:
    part_of = region.part_at(users.xy_m)
    return [float(users.rates_bps[part_of == part].sum()) for part in range(count)]


def _demand_of(parking: Parking) -> Demand:
    """Every position at its peak."""
    positions = parking.positions
    rates_bps = [p.peak_bps / len(p.users_m) for p in positions for _ in p.users_m]
    xy_m = np.concatenate([position.users_m for position in positions])
    return Demand(np.zeros(len(xy_m)), xy_m, np.array(rates_bps))
