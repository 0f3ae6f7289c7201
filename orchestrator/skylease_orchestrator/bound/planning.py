"""A plan in which each UAV flies one sortie, to the cell with the most excess left."""

from contextlib import suppress

import numpy as np

from skylease_agents.wire.flight import Operation
from skylease_models.flight.deconfliction import Deconfliction
from skylease_models.flight.model import FlightModel
from skylease_models.flight.separation import Reservations
from skylease_models.flight.sortie import NoFlightError, SortieLeg, energy_j
from skylease_models.geometry.raster import Region
from skylease_orchestrator.analysis.throughput.service_intervals import ServiceInterval
from skylease_orchestrator.bound.instance import BoundInstance
from skylease_orchestrator.bound.result import PlannedService, PlannedUav
from skylease_orchestrator.bound.scoring import PlanScore, score


def best_plan(
    instance: BoundInstance, deadline_s: float
) -> tuple[list[PlannedUav], PlanScore, bool]:
    rules, left_bits, uavs, intervals = instance.rules, instance.excess_bits.sum(axis=1), [], []
    reservations = Reservations(rules.flight.separation_m if rules.flight else 0.0)
    everywhere = Region((-1e7, -1e7), 2e7, 1, (0, 1))
    for number, uav in enumerate(instance.uavs):
        name, station = f"uav-{number + 1}", instance.stations[row := int(np.argmax(left_bits))]
        centre_m = instance.cells[station].source.centre_m()
        point_m = centre_m.real, centre_m.imag, instance.radio.max_altitude_m
        legs, services = [], []
        with suppress(NoFlightError):
            if rules.flight:
                operation = Operation(uav.craft, uav.position_m, rules)
                planner = Deconfliction(operation.model, reservations, name, uav.position_m)
                sortie = planner.sortie(uav.position_m, point_m, 0.0, 0.0, rules.service_s)
                legs, floor_j = sortie.legs, operation.reserve_j
                hover = sortie.service[0]._replace(end_s=sortie.service[-1].end_s)
            else:
                flight = FlightModel(uav.craft, uav.skyline).plan(uav.position_m, point_m, 0.0)
                legs = [
                    SortieLeg("cruise", x.start_s, x.end_s, x.start_m, x.end_m, x.draw_w)
                    for x in flight.legs
                ]
                span_s, floor_j = (legs[-1].end_s, legs[-1].end_s + rules.service_s), 0.0
                legs.append(
                    hover := SortieLeg("hover", *span_s, point_m, point_m, uav.craft.hover_w)
                )
            power_w = uav.craft.max_power_w
            if energy_j(legs) + power_w * rules.service_s > uav.battery_j - floor_j:
                legs = []
            else:
                reservations.hold(name, legs)
                left_bits[row] /= 2
                terms = hover.start_s, hover.end_s, hover.start_m, power_w, 0
                intervals.append(
                    ServiceInterval(name, station, name, *terms, 0, everywhere, instance.radio)
                )
                services = [PlannedService(station, *terms, 0.0)]
        uavs.append(PlannedUav(name, uav, tuple(legs), (), tuple(services)))
    result = score(instance, intervals)
    return (
        [
            uav._replace(
                services=tuple(
                    s._replace(carried_bits=result.carried_bits[uav.name]) for s in uav.services
                )
            )
            for uav in uavs
        ],
        result,
        False,
    )
