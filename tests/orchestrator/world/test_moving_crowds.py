import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from skylease_models.geometry.cells import contains
from skylease_models.traffic.source import Source, Traffic
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.generated import listed
from skylease_orchestrator.world.world import World

RATE_BPS = 4e8
ROW_M = [(-400, 0), (0, 30), (400, 0)]
WALK = {"centre_m": [-400, 0], "velocity_mps": [0.2, 0]}


def scenario(sites_m=ROW_M, duration_s=4000, **crowd):
    return Scenario.model_validate(
        {
            "duration_s": duration_s,
            "sites": [{"name": "site", "position_m": site_m} for site_m in sites_m],
            "crowds": [{"centre_m": [0, 0], "rate_bps": RATE_BPS, "spread_m": 40} | crowd],
        }
    )


def cells(*args, **keys):
    made = listed(scenario(*args, **keys))
    return [Traffic(made.source(station)) for station in range(len(made.ids))]


def test_a_crowd_is_where_its_velocity_takes_it():
    keys = {"centre_m": [-100, 50], "velocity_mps": [0.2, -0.1], "start_s": 500, "spread_m": 2}
    (cell,) = cells([(0, 0)], **keys)
    found_m = cell.records(1490, 1510).xy_m.mean(axis=0)
    assert math.dist(found_m, (100, -50)) < 4
    assert scenario(**keys).crowds[0].centre_at(1500) == pytest.approx((100, -50))


@settings(max_examples=15, deadline=None)
@given(st.floats(0.05, 0.2), st.floats(-0.02, 0.02), st.sampled_from([0, 700, 3000]))
def test_cells_share_out_the_records_and_the_load_of_one_large_cell(east_mps, north_mps, ramp_s):
    keys = WALK | {"velocity_mps": [east_mps, north_mps], "ramp_s": ramp_s, "end_s": 3900}
    row = cells(**keys)
    large = scenario([(0, 0)], **keys).model_dump() | {"station": {"cell_radius_m": 5000}}
    whole = Traffic(listed(Scenario.model_validate(large)).source(0))
    pieces = [cell.records(0, 4000) for cell in row]
    assert all(contains(c.source.cell, p.xy_m).all() for c, p in zip(row, pieces, strict=True))
    bits = np.concatenate([piece.bits for piece in pieces])
    np.testing.assert_array_equal(np.sort(bits), np.sort(whole.records(0, 4000).bits))
    for time_s in range(0, 4000, 37):
        assert sum(cell.load_bps(time_s) for cell in row) == pytest.approx(whole.load_bps(time_s))


def test_each_cells_load_is_what_its_records_carry():
    for cell in cells(**WALK, ramp_s=900, end_s=4000, records_per_s=100, spread_m=90):
        for start_s in range(0, 4000, 200):
            nominal_bps = np.mean([cell.load_bps(start_s + t + 0.5) for t in range(200)])
            seen_bps = cell.records(start_s, start_s + 200).bits.sum() / 200
            assert seen_bps == pytest.approx(nominal_bps, abs=0.03 * RATE_BPS)


def test_the_next_cell_overloads_when_half_the_crowd_has_crossed_the_border():
    first, second = cells([(-400, 0), (0, 0)], **WALK, spread_m=1)
    assert second.next_overload_s(0, RATE_BPS / 2) == pytest.approx(1000, abs=15)
    assert first.next_overload_s(1100, 0) is None
    assert first.peak_bps == second.peak_bps == RATE_BPS


def test_a_crowd_may_walk_in_from_outside_and_out_again():
    (cell,) = cells([(0, 0)], centre_m=[-1000, 0], velocity_mps=[0.5, 0])
    assert [cell.load_bps(t) for t in (500, 2000, 3500)] == [0, RATE_BPS, 0]
    assert len(cell.records(0, 500)) == len(cell.records(3500, 4000)) == 0


def test_a_crowd_that_never_meets_a_cell_is_refused():
    with pytest.raises(InputError, match=r"crowds\.0: .* never brings it within"):
        cells(centre_m=[2000, 0], velocity_mps=[1, 0])


def test_stations_at_one_position_do_not_both_get_the_crowd():
    assert [cell.peak_bps for cell in cells([(-400, 0), (-400, 0)], **WALK)] == [RATE_BPS, 0]


def test_a_fast_crowd_in_a_very_long_run_is_worked_out_only_near_the_cell():
    (cell,) = cells([(0, 0)], duration_s=1e8, velocity_mps=[100, 0])
    assert cell.next_overload_s(10, 0) is None


def test_no_velocity_is_standing_still():
    assert cells(velocity_mps=[0, 0])[1].source == cells()[1].source


@pytest.mark.parametrize(
    ("keys", "sizes", "full_s"),
    [
        ({"ramp_s": 1000, "end_s": 3500}, [0, 0.5, 1, 1, 0.5, 0], 2000),
        ({"ramp_s": 1000}, [0, 0.5, 1, 1, 1, 1], 3000),
        ({"ramp_s": 2000, "end_s": 2500}, [0, 0.25, 0.5, 0.25, 0, 0], 500),
        ({"ramp_s": 1000, "end_s": 4500}, [0, 0.5, 1, 1, 1, 0.6], 2875),
        ({"ramp_s": 7000}, [0, 0.07, 0.14, 0.21, 0.36, 0.49], 875),
    ],
    ids=["grows and fades", "stays", "leaves half grown", "cut short", "never full"],
)
def test_a_ramp_shapes_the_load_and_the_records(keys, sizes, full_s):
    (cell,) = cells([(0, 0)], start_s=500, records_per_s=20, **keys)
    times_s = (499, 1000, 1500, 2000, 3000, 3900)
    assert [cell.load_bps(t) / RATE_BPS for t in times_s] == pytest.approx(sizes, abs=0.015)
    counts = [len(cell.records(t - 50, t + 50)) / 2000 for t in times_s]
    assert counts == pytest.approx(sizes, abs=0.06)
    assert cell.records(0, 4000).bits.sum() == pytest.approx(RATE_BPS * full_s)


def test_a_station_is_told_the_same_traffic_over_the_wire():
    keys = WALK | {"ramp_s": 300}
    world = World(scenario(**keys))
    told = world.station_setup("station-1").source.model_dump(exclude_none=True)
    source = TypeAdapter(Source).validate_python(told | {"observed": None})
    assert source == cells(**keys)[world.stations["station-1"]].source


def test_the_centre_of_a_cells_traffic_is_on_the_crowds_way_through_it():
    centres_m = [cell.source.centre_m() for cell in cells(**WALK, spread_m=1)]
    assert centres_m == pytest.approx([-300, 0, 300], abs=5)


def test_the_festival_has_crowds_that_cross_borders():
    made = listed(load_scenario("festival"))
    parade = next(crowd for crowd in made.crowds[0] if crowd.motion)
    alone = [Source(made.cells.polygon(station), (parade,), None, 0) for station in range(3)]
    onsets_s = [Traffic(source).next_overload_s(0, 2e8) for source in alone]
    assert onsets_s == sorted(onsets_s)
