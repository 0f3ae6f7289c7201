"""A learnt hotspot, and how it is told: as JSON, as GeoJSON and in words."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from shapely import MultiPolygon, Point, Polygon

from skylease.learn.observe import Observation
from skylease_data.text import printable
from skylease_models.geometry.cells import area_m2
from skylease_models.market.contract import Terms
from skylease_models.planning.hotspot_planner import plan_hotspot
from skylease_models.planning.plan import Part, Plan
from skylease_models.prediction.predictors import PREDICTORS
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_orchestrator.analysis.export.antimeridian import feature
from skylease_orchestrator.errors import InputError

Json = dict[str, Any]

_PREFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))


@dataclass(frozen=True)
class Method:
    """How to plan. `power_w` is the transmit power that parts are sized for."""

    predictor: str
    environment: str
    service_s: float
    power_w: float
    seed: int

    def __post_init__(self) -> None:
        for option, names in (("predictor", PREDICTORS), ("environment", ENVIRONMENTS)):
            if (name := getattr(self, option)) not in names:
                raise InputError(f"--{option}: {name!r} is not one of {', '.join(names)}")


@dataclass(frozen=True)
class LearntHotspot:
    """A plan, with what it was learnt from."""

    seen: Observation
    method: Method
    plan: Plan

    @property
    def enough_uavs(self) -> bool:
        """False if the most parts that a plan may have still cannot carry the demand."""
        seconds = Terms().efficiency * self.method.service_s
        return all(
            seconds * part.capacity.rate_bps(self.method.power_w) >= part.demand_bits * (1 - 1e-9)
            for part in self.plan.parts
        )

    @property
    def hotspot_rate(self) -> str:
        """The demand as a rate, such as "1.25 Gb/s"."""
        return _in_words(self.plan.demand_bits / self.method.service_s)

    def as_json(self) -> Json:
        """Everything but the outlines. Metres are east and north of `origin`, if there is one."""
        seen, plan = self.seen, self.plan
        return {
            "start": seen.start,
            "window_s": seen.window_s,
            "station": seen.station,
            "records": len(seen.records),
            "records_generated": seen.generated,
            **asdict(self.method),
            "origin": seen.plane.origin,
            "cell": {"area_m2": area_m2(seen.cell), "rate_bps": plan.rate_bps},
            "hotspot": {
                "area_m2": plan.region.area_m2,
                "rate_bps": plan.demand_bits / self.method.service_s,
                "users": [asdict(component) for component in plan.users],
                "traffic": [asdict(component) for component in plan.traffic],
            },
            "demand_bits": plan.demand_bits,
            "uavs": len(plan.parts),
            "enough_uavs": self.enough_uavs,
            "parts": [self._part(part) for part in plan.parts],
            "notes": seen.notes,
        }

    def as_geojson(self) -> Json:
        """The cell, each part's area, and each service point."""
        plane = self.seen.plane
        features = [feature(Polygon(self.seen.cell), plane, kind="cell", station=self.seen.station)]
        areas = self.plan.region.polygons()
        for number, (part, area) in enumerate(zip(self.plan.parts, areas, strict=True), start=1):
            pieces = MultiPolygon([Polygon(outer, holes) for outer, *holes in area])
            x_m, y_m, altitude_m = part.service_point_m
            facts = {"part": number, "demand_bits": part.demand_bits}
            flight = {"altitude_m": altitude_m, "min_power_w": part.min_power_w}
            features += [
                feature(pieces, plane, kind="hotspot", **facts),
                feature(Point(x_m, y_m), plane, kind="service point", **facts, **flight),
            ]
        return {"type": "FeatureCollection", "features": features}

    def as_text(self) -> str:
        """A summary for a terminal."""
        seen, plan, service_s = self.seen, self.plan, self.method.service_s
        where = f" at station {printable(seen.station)}" if seen.station else ""
        needs = "needs" if self.enough_uavs else "sends at"
        shortfall = "" if self.enough_uavs else ", the most in a plan, and still too few"
        lines = [
            f"Records  {len(seen.records):,}{' generated' * seen.generated}{where}, "
            f"in {seen.window_s:g} s from {seen.start}",
            f"Hotspot  {plan.region.area_m2 / 1e6:.3g} km2, "
            f"with {plan.demand_bits / service_s / plan.rate_bps:.0%} of the cell's traffic "
            f"({_in_words(plan.rate_bps)} in all)",
            f"Demand   {plan.demand_bits:.4g} bits in {service_s:g} s ({self.hotspot_rate})",
            f"UAVs     {len(plan.parts)}{shortfall}",
        ]
        for number, part in enumerate(plan.parts, start=1):
            x_m, y_m, altitude_m = part.service_point_m
            lon, lat = self._located([(x_m, y_m)])[0]
            at = (
                f"lon {lon:.6f}, lat {lat:.6f}"
                if seen.plane.origin
                else f"x {x_m:.1f}, y {y_m:.1f}"
            )
            lines.append(
                f"{number:>7}  {at}, {altitude_m:.0f} m up, {needs} {part.min_power_w:.3g} W"
            )
        return "\n".join(lines)

    def _part(self, part: Part) -> Json:
        degrees = self.seen.plane.origin is not None
        lon, lat = self._located([part.service_point_m[:2]])[0] if degrees else (None, None)
        return {
            "demand_bits": part.demand_bits,
            "service_point_m": part.service_point_m,
            "lon": lon,
            "lat": lat,
            "min_power_w": part.min_power_w,
            "capacity_bps": part.capacity.rate_bps(self.method.power_w),
        }

    def _located(self, points_m: Sequence[tuple[float, float]]) -> list[list[float]]:
        located: list[list[float]] = (
            self.seen.plane.from_metres(np.array(points_m)).round(7).tolist()
        )
        return located


def _in_words(rate_bps: float) -> str:
    size, prefix = next(((s, p) for s, p in _PREFIXES if rate_bps >= s), (1, ""))
    return f"{rate_bps / size:.4g} {prefix}b/s"


def learn_hotspot(seen: Observation, method: Method) -> LearntHotspot:
    """Plan as a station would."""
    plan = plan_hotspot(
        seen.records.stays(),
        window_s=seen.window_s,
        cell=seen.cell,
        radio=Radio(ENVIRONMENTS[method.environment]),
        predictor=PREDICTORS[method.predictor](),
        service_s=method.service_s,
        efficiency=Terms().efficiency,
        power_w=method.power_w,
        seed=method.seed,
    )
    if plan is None:
        raise InputError(
            f"the cell has no traffic in the {seen.window_s:g} s from {seen.start}; "
            "choose another --start, --window-s or --station"
        )
    return LearntHotspot(seen, method, plan)
