"""Each part of rule 6, broken in an otherwise sound trace."""

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_protocol.airspace import Wind, Zone
from skylease_protocol.buildings import Building
from support.depot import depot_run
from support.doctor import change, doctored, find, without
from support.flight_check import (
    airframe,
    at_a_depot,
    each,
    findings,
    first,
    phase,
    swapping_run,
    under,
    welcomed,
)


def course(name, **fields):
    return change("telemetry", where=phase(name), **fields)


def shifted(east_m):
    return lambda point_m: (point_m[0] + east_m, *point_m[1:])


def from_now_on(name, **fields):
    """Change the first course in a phase, and every later one of its UAV."""

    def edit(entries):
        start = entries[find(entries, "telemetry", where=phase(name))]
        sender = start.message.sender
        change_all = each(
            "telemetry", lambda e: e.seq >= start.seq and e.message.sender == sender, **fields
        )
        return change_all(entries)

    return edit


def given_up(entries):
    """The UAV tells the arbiter that it stays down, and flies all the same."""
    return change("commit", following=0)(entries)


def square(west_m, south_m, east_m, north_m):
    corners = (west_m, south_m), (east_m, south_m), (east_m, north_m), (west_m, north_m)
    return (*corners, corners[0])


def in_a_zone(*rings_m, floor_m=0.0, **keys):
    zone = Zone(name="Rail", rings_m=rings_m or (STRIP,), floor_m=floor_m, **keys)
    return findings(doctored(depot_run(), zones=(zone,)))


STRIP = square(-500, -150, 500, -149)
"""Every flight crosses it in the middle of a leg, at 30 m or more."""

BREAKS = {
    "draws 0 W in the air, and needs 920 W": course("hover", draw_w=0.0),
    "draws 910 W in the air, and needs 920 W": course("hover", draw_w=910.0),
    "draws 600 W in the air, and needs 680 W": course("cruise", draw_w=600.0),
    "draws 900 W in the air, and needs 1,135 W": course("takeoff", draw_w=900.0),
    "charges in the air": course("hover", draw_w=-100.0),
    "has 5,000 J more than its draw leaves": from_now_on("return", battery_j=lambda j: j + 5000),
    "has 5,000 J less than its draw leaves": from_now_on("return", battery_j=lambda j: j - 5000),
    "has 1,000 J more than its draw leaves": from_now_on("charge", battery_j=lambda j: j + 1000),
    "charges at 2,160 W, and a charger gives 1,080 W": course("charge", draw_w=lambda w: 2 * w),
    "jumps 3.0 m": course("hover", position_m=shifted(3)),
    "goes back in time": course("hover", at_s=1.0),
    "off its pad": course("landing", target_m=shifted(3)),
    "pad is 4": welcomed(position_m=shifted(400)),
    "climbs 30.0 m in 10.0 s, over its 2 m/s": airframe(climb_mps=2.0),
    "descends 30.0 m in 10.0 s, over its 2 m/s": airframe(descent_mps=2.0),
    "after a launch of 11.0 s, and its craft needs 12 s": airframe(launch_s=12.0),
    "after a launch of 0.0 s": airframe(launch_w=50.0),
    "is 3.0 m off its clearance": course("cruise", target_m=shifted(3)),
    "m off its clearance at": course("cruise", arrives_s=lambda s: s + 1),
    "is in the air without a clearance": course("hover", clearance=None),
    "flies clearance 1, which it has given up": lambda entries: [
        *entries[: (n := find(entries, "accept"))],
        *given_up([entries[find(entries, "commit")]]),
        *entries[n:],
    ],
    "names a pad that is not its own": change("intent", pad_m=shifted(12)),
    "names a craft that is not its own": change("intent", craft=1),
    "names a depot that is not its own": change("intent", depot=1),
}


@pytest.mark.parametrize("text", BREAKS)
def test_a_doctored_flight_breaks_the_rule(text):
    assert text in findings(doctored(depot_run(), BREAKS[text]))


def test_a_quote_is_no_clearance():
    trace = doctored(depot_run(), change("intent", goal="quote"))
    assert "in the air without a clearance" in findings(trace)


def test_a_phase_decides_nothing():
    assert check(doctored(depot_run(), each("telemetry", phase="ground"))).ok
    grounded = course("hover", phase="ground", draw_w=0.0)
    assert "draws 0 W in the air" in findings(doctored(depot_run(), grounded))


def test_a_uav_with_no_clearance_to_take_it_home_is_left_in_the_air():
    hover = first("telemetry", where=phase("hover"))
    edits = course("hover", clearance=None), without(lambda entry: entry.seq > hover.seq)
    assert "is left in the air" in findings(doctored(depot_run(), *edits))


def test_a_landing_needs_the_reserve():
    assert "under the reserve of 50.0%" in findings(under(reserve=0.5))


def test_a_flight_keeps_under_the_ceiling():
    assert "flies at 30.0 m, over the ceiling of 29 m" in findings(under(ceiling_m=29.0))


def test_flights_keep_the_separation():
    assert "and the separation is 50 m" in findings(under(separation_m=50.0))


def test_no_more_uavs_charge_at_once_than_there_are_chargers():
    assert "2 charging at once, and Yard has 1 charger" in findings(at_a_depot(chargers=1))


def test_a_swap_takes_its_time():
    trace = at_a_depot(swapping_run(), swap_s=25.0)
    assert "swaps its battery in 20.0 s, and that takes 25 s" in findings(trace)


@pytest.mark.parametrize("lack", [{"spare_batteries": 1}, {"chargers": 1}, {"chargers": 0}])
def test_a_swap_needs_a_spare_that_a_charger_has_had_time_to_fill(lack):
    assert "when Yard can have no full spare" in findings(at_a_depot(swapping_run(), **lack))


def test_a_zone_is_found_between_the_ends_of_a_leg():
    assert "is in the zone Rail at" in in_a_zone()


@pytest.mark.parametrize(
    "clear", [{"top_m": 30.0}, {"floor_m": 100.0}, {"closed_s": ((0.0, 20.0), (900.0, 999.0))}]
)
def test_a_flight_may_pass_over_or_under_a_zone_or_while_it_is_open(clear):
    assert not in_a_zone(**clear)


def test_a_flight_may_keep_to_the_hole_in_a_zone():
    assert not in_a_zone(square(-900, -900, 900, 900), square(-400, -400, 400, 400))


def test_a_zone_counts_only_if_it_is_closed_when_the_uav_crosses_it():
    cruise = first("telemetry", where=phase("cruise")).message.body
    assert not in_a_zone(closed_s=((cruise.at_s, cruise.at_s + 5),))
    assert in_a_zone(closed_s=((cruise.at_s + 5, cruise.at_s + 15),))


def test_a_climb_may_not_pass_through_a_layer():
    assert in_a_zone(square(0, -350, 120, -250), floor_m=10.0, top_m=11.0)


def test_a_building_breaks_rule_4():
    wall = Building(rings_m=(STRIP,), height_m=35.0)
    assert "flies through a building" in findings(
        doctored(depot_run(), buildings=(wall,)), "physics"
    )


def test_a_wind_that_rises_in_the_middle_of_a_hover_is_over_the_limit():
    wind = Wind(rows=((0.0, 0.0, 0.0), (100.0, 13.0, 0.0), (101.0, 0.0, 0.0)))
    assert "in a wind of 13.0 m/s at 100.0 s, over its 12 m/s" in findings(under(wind=wind))


def test_the_wind_is_that_at_the_uavs_height():
    rows = (0.0, 0.0, 0.0), (100.0, 11.0, 0.0), (101.0, 0.0, 0.0)
    assert not findings(under(wind=Wind(rows=rows)))
    assert "in a wind of 12.9 m/s" in findings(under(wind=Wind(rows=rows, height_m=10.0)))


def test_a_headwind_adds_to_the_airspeed():
    assert "has an airspeed of 1" in findings(under(wind=Wind(rows=((0.0, 0.0, -2.0),))))
