"""From a learning window's records to a plan: the hotspot, its demand, and where UAVs serve."""

import math
from functools import cache

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.geometry.cells import Polygon, area_m2, contains
from skylease_models.geometry.raster import Region
from skylease_models.planning.multi_uav import Deployer, UserGroup
from skylease_models.planning.plan import Part, Plan
from skylease_models.prediction.density import Forecast, components, pixel_density
from skylease_models.prediction.hotspot import HotspotPixels, find_hotspot
from skylease_models.prediction.predictors import Predictor, fit_users
from skylease_models.radio.parameters import Radio
from skylease_models.radio.sinr import Downlink
from skylease_models.traffic.records import Records

# Cuts follow pixels, so parts are equal only to within a pixel's demand.
_MAX_PIXEL_SHARE_OF_PART = 0.03
_MAX_REFINEMENT = 8


def plan_hotspot(
    records: Records,
    *,
    window_s: float,
    cell: Polygon,
    radio: Radio | Deployer,
    predictor: Predictor,
    service_s: float,
    efficiency: float,
    power_w: float,
    seed: int,
    max_parts: int = 16,
) -> Plan | None:
    """Plan the next `service_s` from the records of `window_s`, or None if they hold no traffic.

    The hotspot is cut into the fewest parts that UAVs sending at `power_w` can carry. If even
    `max_parts` cannot, there are as many as help most, and none asks for more than `power_w`.
    Records outside the cell are ignored.
    """
    records = _within(records, cell).stays()
    total_bps = float(records.bits.sum()) / window_s
    if total_bps <= 0:
        return None
    forecast = predictor.fit(records, window_s=window_s, cell=cell, seed=seed)
    centres_m = records.xy_m if forecast.centres_m is None else forecast.centres_m
    peak_m = centres_m[forecast.density(centres_m, 0.0).argmax()]
    hotspot = find_hotspot(forecast, cell, peak_m, total_bps / area_m2(cell))
    region = hotspot.region()
    demand_bits = service_s * forecast.rate_bps(region)
    if not demand_bits > 0:
        return None
    users = components(fit_users(records, cell, predictor.max_components, seed, forecast.mixture))
    traffic = () if forecast.mixture is None else components(forecast.mixture)

    needed_bps = demand_bits / (efficiency * service_s)

    @cache
    def split(count: int) -> tuple[HotspotPixels, Ints]:
        pixels = _fine_enough(hotspot, forecast, count)
        return pixels, pixels.split(count)

    def cut(count: int) -> list[UserGroup]:
        pixels, part_of = split(count)
        crowd = pixel_density(users, pixels.xy_m, pixels.pixel_m)
        return [
            UserGroup(pixels.xy_m.compress(inside, axis=0), crowd[inside], needed_bps / count)
            for inside in part_of == np.arange(count)[:, None]
        ]

    deployer = radio if isinstance(radio, Deployer) else Deployer(Downlink(radio))
    placements = deployer.fewest(cut, needed_bps, power_w, max_parts)
    parts = tuple(
        Part(
            demand_bits / len(placements),
            placement.service_point_m,
            placement.useful_power_w(power_w),
            placement.capacity,
            placement.carrier,
        )
        for placement in placements
    )
    short_bps = sum(
        placement.shortfall_bps(needed_bps / len(placements), power_w) for placement in placements
    )
    pixels, part_of = split(len(placements))
    return Plan(
        users, traffic, total_bps, pixels.region(part_of), parts, short_bps * efficiency or None
    )


def predict_demand_bits(
    records: Records,
    region: Region,
    *,
    window_s: float,
    cell: Polygon,
    predictor: Predictor,
    service_s: float,
    seed: int,
) -> float:
    """A predictor's demand in a given region, so that all can be compared on the same one."""
    records = _within(records, cell).stays()
    if not records.bits.any():
        return 0.0
    forecast = predictor.fit(records, window_s=window_s, cell=cell, seed=seed)
    return service_s * forecast.rate_bps(region)


def _within(records: Records, cell: Polygon) -> Records:
    if not area_m2(cell) > 0:
        raise ValueError("the cell has no area")
    inside = contains(cell, records.xy_m)
    return records if inside.all() else records[inside]


def _fine_enough(hotspot: HotspotPixels, forecast: Forecast, parts: int) -> HotspotPixels:
    """The hotspot in pixels small enough to be shared out evenly."""
    factor, pixels = 1, hotspot
    while (
        parts > 1
        and (excess := parts * _largest_share(pixels.density) / _MAX_PIXEL_SHARE_OF_PART) > 1
    ):
        if factor >= _MAX_REFINEMENT and len(pixels.density) >= parts:
            break
        factor = max(factor + 1, min(math.ceil(factor * math.sqrt(excess)), _MAX_REFINEMENT))
        pixels = hotspot.refined(forecast, factor)
    return pixels


def _largest_share(density: Floats) -> float:
    return float(np.max(density) / np.sum(density)) if density.any() else 1 / len(density)
