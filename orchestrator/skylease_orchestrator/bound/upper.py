"""From a world to the relaxation whose maximum is `upper`.

Each assumption favours the fleet:

- All traffic is known, and hiring is free and instant. A station must learn, wait and pay.
- UAVs of one kind and depot come in fractions, and pool their batteries. Whole UAVs are one such
  solution.
- A UAV divides each minute among cells, with no flight between them. Flights take time and energy.
- Every link is the radio's best, at full power. Distance, walls and interference only slow a link.
- Each backhaul has its peak rate, and any mast can feed any UAV. A real link is no faster, and its
  mast is shared.
- Flights are straight and at top speed, to the lowest altitude at the edge of the cell's service
  box. No hover is nearer, and zones, wind and other UAVs only add time.
- Flight, and any hover in wind, take the craft's least draw, and transmitting takes nothing. No
  real draw is lower.
- Wind grounds a craft only when it passes the limit at the lowest altitude. Wind grows with height.
- Time on the ground is rounded up to whole minutes, a charge may be partial, and a swap is instant.
  Batteries get at least the energy that they really do.
- Without depots, a recharge may stop at any time, and adds a full battery in `recharge_s`. A real
  one takes as long, and adds no more.

A service box holds every point at which a station can place a UAV. It is the cell's bounding box,
grown by the reach of the placement search and the arbiter's sidestep. With zones, it also takes in
those that touch it, and 500 m more.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import inf, log2
from typing import NamedTuple

import numpy as np

from skylease_agents.wire.flight import Operation
from skylease_models.base.arrays import Floats
from skylease_models.flight.model import FlightModel
from skylease_models.flight.sortie import SortieModel
from skylease_models.planning.optimum.relaxation import (
    DepotLimits,
    LeastTrips,
    Relaxation,
    RelaxedGroup,
)
from skylease_models.radio.antenna import element_gain_db
from skylease_models.radio.sinr import Downlink, Paths
from skylease_orchestrator.bound.instance import BoundInstance
from skylease_protocol.world import Craft, UavSetup

_ROUNDING = 1e-9


class UpperBound(NamedTuple):
    relief: float | None
    """As a run counts it, with what any cells on wheels remove. None if there is no excess."""
    is_solved: bool
    """If not, it leaves out the batteries."""
    by_uavs: float
    """The most that UAVs can remove of the excess that is left to them, as a share of it."""


def upper_of(instance: BoundInstance, time_limit_s: float = inf) -> UpperBound:
    if not instance.stations:
        return UpperBound(instance.relief(0.0), True, 0.0)
    relaxation = relaxation_of(instance)
    solved_bits = relaxation.bound_bits(time_limit_s) if time_limit_s > 0 else None
    bits = min(relaxation.airtime_bound_bits(), inf if solved_bits is None else solved_bits)
    share = min(1.0, bits / float(instance.excess_bits.sum()) * (1 + _ROUNDING))
    margin = _ROUNDING if instance.header.divided() else 0.0  # A run adds up in another order.
    return UpperBound(instance.relief(min(1.0, share + margin)), solved_bits is not None, share)


def relaxation_of(instance: BoundInstance) -> Relaxation:
    alike: dict[tuple[Craft, int | None], list[UavSetup]] = defaultdict(list)
    for uav in instance.uavs:
        alike[uav.craft, uav.depot].append(uav)
    flight, donor = instance.rules.flight, instance.backhaul.donor
    depots = flight.depots if flight else ()
    return Relaxation(
        instance.edges_s,
        instance.excess_bits,
        [_group(instance, uavs) for uavs in alike.values()],
        [DepotLimits(depot.chargers, depot.spare_batteries) for depot in depots],
        len(donor.masts_m) * donor.peak_bps if donor else inf,
    )


def best_link_bps(downlink: Downlink, power_w: float) -> float:
    """No link is faster, from any service point to any user, with no interference.

    Without a modem the rate is convex in decibels, so the widest shadowing gives the most, and that
    is the horizon's. A radio model of the user's gains 0 dB at most.
    """
    radio = downlink.radio
    if modem := radio.modem:
        return radio.bandwidth_hz * modem.efficiency * log2(1 + modem.max_sinr)
    gain = np.full((1, 2), 1.0 if downlink.model else min(1.0, _lowest_m(downlink) ** -2))
    if radio.antenna != "isotropic":
        gain *= 10 ** (element_gain_db(np.zeros(1)) / 10)
    paths = Paths(gain, los=np.array([[0.0, 1.0]]), elevation_deg=np.zeros((1, 2)))
    return float(downlink.link_bps(paths, power_w).max())


def _lowest_m(downlink: Downlink) -> float:
    return min(downlink.radio.min_altitude_m, downlink.radio.max_altitude_m)


def _group(instance: BoundInstance, uavs: Sequence[UavSetup]) -> RelaxedGroup:
    craft, rules, boxes_m = uavs[0].craft, instance.rules, instance.service_boxes_m
    starts_m = np.array([uav.position_m[:2] for uav in uavs])[:, None]
    away_m = np.linalg.norm(starts_m.clip(boxes_m[:, 0], boxes_m[:, 1]) - starts_m, axis=2)
    model, lowest_m = FlightModel(craft), _lowest_m(instance.downlink)
    flyable_s, serving_w, trips = np.diff(instance.edges_s), craft.hover_w, None
    if rules.flight is None:
        least_s = np.vectorize(lambda far_m: model.least_time_s((0, 0, 0), (far_m, 0, 0)))
        earliest_s = least_s(away_m)
    else:
        operation, airframe = Operation(craft, uavs[0].position_m, rules), craft.airframe
        assert airframe is not None
        out_s, home_s = np.vectorize(operation.model.least_times_s)(away_m, lowest_m)
        earliest_s, aloft_w = airframe.launch_s + out_s, max(operation.model.least_draw_w, 0.0)
        trips = LeastTrips(
            depot=uavs[0].depot or 0,
            outbound_s=earliest_s.min(axis=0),
            homeward_s=home_s.min(axis=0),
            energy_j=airframe.launch_s * airframe.launch_w + aloft_w * (out_s + home_s).min(axis=0),
            aloft_w=aloft_w,
            reserve_j=operation.reserve_j,
        )
        if rules.flight.wind:
            flyable_s, serving_w = _flyable_s(operation.model, lowest_m, instance.edges_s), aloft_w
    radio_bps = rules.efficiency * best_link_bps(instance.downlink, craft.max_power_w)
    return RelaxedGroup(
        start_j=np.array([uav.battery_j for uav in uavs]),
        earliest_s=earliest_s,
        flyable_s=flyable_s,
        battery_j=craft.battery_j,
        charger_w=model.battery.charging_w(0.0),
        serving_w=serving_w,
        rate_bps=min(radio_bps, instance.backhaul.peak_bps),
        trips=trips,
    )


def _flyable_s(model: SortieModel, altitude_m: float, edges_s: Floats) -> Floats:
    """The wind is weakest at the lowest altitude."""
    flyable_s, from_s = np.zeros(len(edges_s) - 1), 0.0
    while from_s < edges_s[-1]:
        until_s = model.wind.next_change_s(from_s)
        if model.bears_wind(from_s, altitude_m):
            flyable_s += np.diff(edges_s.clip(from_s, until_s))
        from_s = until_s
    return flyable_s
