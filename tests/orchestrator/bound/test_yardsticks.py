from functools import cache
from pathlib import Path

import numpy as np
import pytest

import skylease
from skylease_models.radio.custom_path_gain import RadioModel
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_models.radio.sinr import Downlink
from skylease_orchestrator.bound.upper import best_link_bps
from support.plan_check import plan_flaws

EXAMPLES = Path(__file__).parents[3] / "examples"
BACKHAUL_BPS = 100e6
CROWD = {"centre_m": [0, 0], "rate_bps": 700e6, "spread_m": 10.0, "records_per_s": 1.0}
# A steady excess of 400 Mb/s. A battery lasts 200 s of hover, and a launch and a climb take 30 s.
YARD = {
    "duration_s": 630,
    "sites": [{"name": "Park", "position_m": [0, 0]}],
    "crowds": [CROWD],
    "backhaul": {"kind": "fixed", "capacity_bps": BACKHAUL_BPS},
    "contract": {"service_s": 100.0, "kappa": 0.5},
    "fleet": {
        "uavs": 2,
        "preset": "multirotor",
        "battery_wh": 50.0,
        "launch_s": 20.0,
        "recharge_s": 200.0,
        "reserve": 0.0,
    },
    "depots": [{"name": "Yard", "position_m": [0, 0], "chargers": 1, "swap_s": 20.0}],
}
NO_CHARGER = {"depots.0.chargers": 0}
FAR = {"contract.kappa": 0.9, "contract.service_s": 200.0, "fleet.battery_wh": 550.0}


def upper(changes):
    return skylease.upper_bound(YARD, changes=changes)


@cache
def swapping():
    return skylease.bound(YARD, changes={"depots.0.spare_batteries": 2, "duration_s": 900})


def test_with_ample_batteries_both_are_the_backhaul_from_the_first_arrival_on():
    found = skylease.bound(YARD, changes={"fleet.uavs": 1, "fleet.battery_wh": 550.0})
    [excess_bits] = found.excess_bits.values()
    on_air_s = np.diff(found.edges_s.clip(30))
    best = np.minimum(excess_bits, BACKHAUL_BPS * on_air_s).sum() / excess_bits.sum()
    assert found.upper == pytest.approx(best)
    assert best - 0.002 < found.schedule <= found.upper


def test_with_no_charger_both_are_about_what_one_battery_carries():
    found = skylease.bound(YARD, changes={"fleet.uavs": 1, "duration_s": 600, **NO_CHARGER})
    hover_s = (50 * 3600 - 20 * 900) / 900
    best = BACKHAUL_BPS * hover_s / found.summary["excess_bits"]
    assert 0.93 * best < found.schedule < best < found.upper < 1.02 * best


@pytest.mark.parametrize(
    ("less", "more"),
    [
        ({"fleet.uavs": 1}, {}),
        (NO_CHARGER, {}),
        (NO_CHARGER, {"depots.0.spare_batteries": 1, **NO_CHARGER}),
        ({"fleet.battery_wh": 30.0, **NO_CHARGER}, NO_CHARGER),
        ({"fleet.reserve": 0.3, **NO_CHARGER}, NO_CHARGER),
        ({"fleet.launch_w": 900.0, **NO_CHARGER}, NO_CHARGER),
        ({"fleet.min_charge": 0.1, **NO_CHARGER}, NO_CHARGER),
        ({"fleet.kinds": [{}, {"battery_wh": 35.0}], **NO_CHARGER}, NO_CHARGER),
        ({"backhaul.capacity_bps": 50e6}, {}),
        ({"backhaul.kind": "donor", "backhaul.bandwidth_hz": 10e6}, {}),
        ({"radio.bandwidth_hz": 2e6}, {}),
        ({"depots.0.position_m": [0, -1500], **FAR}, FAR),
        ({"sites.0.capacity_bps": 100e6}, {}),
    ],
)
def test_each_resource_binds(less, more):
    assert upper(less) < 0.97 * upper(more)


def test_nothing_is_relieved_while_the_wind_grounds_the_fleet(tmp_path):
    wind = tmp_path / "wind.csv"
    wind.write_text("time_s,speed (m/s),direction\n0,2,0\n180,20,0\n420,2,0\n")
    changes = {"weather.file": str(wind), "fleet.battery_wh": 550.0}
    found = skylease.bound(YARD, changes=changes)
    [relieved_bits] = found.relieved_bits.values()
    assert plan_flaws(found.header, found.uavs) == []
    assert relieved_bits[[1, 8]].all()
    assert not relieved_bits[3:7].any()
    assert found.schedule < found.upper < 0.7 * upper({"fleet.battery_wh": 550.0})


def test_a_fleet_of_none_relieves_nothing():
    found = skylease.bound(YARD, changes={"fleet.uavs": 0})
    assert (found.upper, found.schedule, found.uavs) == (0, 0, ())


def test_with_no_excess_there_is_no_figure():
    found = skylease.bound(YARD, changes={"station.capacity_bps": 1e10})
    assert (found.upper, found.schedule, upper({"station.capacity_bps": 1e10})) == (None,) * 3
    assert "nothing to relieve" in found.notes[0]


def test_with_no_time_upper_is_looser_and_still_holds():
    found = skylease.bound(YARD, time_limit_s=1e-9)
    assert found.timed_out
    assert len(found.notes) == 2
    assert found.schedule <= upper({}) < found.upper < 1


def test_interference_lowers_the_schedule():
    changes = {"backhaul.kind": "none", "duration_s": 180, "radio.bandwidth_hz": 10e6}
    quiet, heard = (
        skylease.bound(YARD, changes={**changes, "radio.interference": each})
        for each in (False, True)
    )
    assert heard.upper == quiet.upper
    assert heard.schedule < 0.8 * quiet.schedule


def test_a_seed_gives_one_plan():
    one, other = (skylease.bound(YARD, changes={"duration_s": 240}) for _ in range(2))
    assert one.uavs == other.uavs


def test_a_plan_with_swaps_keeps_the_sixth_rule():
    found = swapping()
    assert sum(turn.kind == "swap" for uav in found.uavs for turn in uav.turnarounds) > 2
    assert plan_flaws(found.header, found.uavs) == []


@pytest.mark.parametrize(
    ("spoil", "flaw"),
    [
        (lambda uav: uav._replace(turnarounds=()), "reserve"),
        (lambda uav: uav._replace(legs=uav.legs[:-1]), "in the air"),
        (lambda uav: uav._replace(legs=uav.legs[1:]), "launch"),
        (lambda uav: uav._replace(legs=[x._replace(draw_w=1.0) for x in uav.legs]), "draws"),
        (lambda uav: uav._replace(services=[uav.services[0]._replace(start_s=0.0)]), "not hover"),
    ],
)
def test_the_check_of_a_plan_can_fail(spoil, flaw):
    assert any(flaw in text for text in plan_flaws(swapping().header, [spoil(swapping().uavs[0])]))


def test_the_check_of_a_plan_sees_two_uavs_in_one_place():
    uav = swapping().uavs[0]
    assert plan_flaws(swapping().header, [uav]) == []
    assert plan_flaws(swapping().header, [uav, uav._replace(name="uav-9")])


class Lossless(RadioModel):
    def path_gain_db(self, uav_m, users_xy_m):
        return np.zeros(len(users_xy_m))


def test_a_radio_model_of_the_users_is_bounded_and_planned_for():
    changes = {"radio.model": Lossless, "backhaul.kind": "none", "radio.bandwidth_hz": 2e6}
    found = skylease.bound(YARD, changes={**changes, "duration_s": 120})
    assert 0.9 * found.upper < found.schedule <= found.upper < 0.5


@pytest.mark.parametrize("model", [None, Lossless])
@pytest.mark.parametrize("rate", ["shannon", "nr"])
@pytest.mark.parametrize(
    "keys", [{}, {"antenna": "array"}, {"shadowing": True, "noise_dbm_hz": -90}]
)
def test_no_link_is_faster_than_the_best(model, rate, keys):
    radio = Radio(ENVIRONMENTS["paper"].with_al_hourani_deviations(), rate=rate, **keys)
    downlink = Downlink(radio, model=model and model(radio))
    points_m = np.array([(0, 0, 30.0), (0, 0, 120.0)])
    paths = downlink.paths(points_m, np.linspace((0, 0), (500, 0), 100))
    assert downlink.link_bps(paths, 20.0).max() <= best_link_bps(downlink, 20.0) * (1 + 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("uavs", [14, 6])
def test_at_the_real_stadium_the_two_are_within_eight_points(uavs):
    found = skylease.bound(EXAMPLES / "real-stadium.toml", changes={"fleet.uavs": uavs})
    assert plan_flaws(found.header, found.uavs) == []
    assert 0 <= found.upper - found.schedule <= 0.08
