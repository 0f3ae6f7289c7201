import numpy as np
import pytest

from skylease.reproduce import design
from skylease.reproduce.deployment import Setting, deploy, scenario_of
from skylease.reproduce.prediction import (
    COUNTED,
    errors_of,
    sampling_error,
    steady_trial,
)
from skylease.reproduce.sources import read_source
from skylease_orchestrator.world.world import World
from support.c2tm import write_c2tm, zip_c2tm


@pytest.mark.parametrize("unevenness", [1.0, 1.8])
def test_weighted_em_errs_as_the_direct_count_does_and_both_as_sampling_would(unevenness):
    trials = [steady_trial(seed, 150, unevenness, 0.0, COUNTED) for seed in range(25)]
    weighted, direct = (np.abs(errors_of(trials, name)).mean() for name in COUNTED)
    assert weighted < 1.1 * direct
    assert direct == pytest.approx(sampling_error(np.mean([t.records for t in trials]), 0), 0.4)


def test_plain_em_misses_what_a_hungry_crowd_adds():
    trial = steady_trial(0, 1000, 1.8, 0.0, ["em"])
    assert trial.unevenness > 1.4
    assert trial.errors["em"] == pytest.approx(1 / trial.unevenness - 1, abs=0.08)


def test_methods_and_fleet_sizes_share_their_crowds_and_their_first_uavs():
    small, large = (
        World(scenario_of(Setting(mechanism, uavs, design.LOAD_BPS), 5, None))
        for mechanism, uavs in (("contract", 4), ("max-energy", 8))
    )
    assert len(small.busy) == design.OVERLOADED
    assert small.station_setup("station-1").source == large.station_setup("station-1").source
    assert small.uav_setup(3) == large.uav_setup(3)


def test_sharing_plans_between_runs_changes_no_result():
    first, second = (Setting("contract", uavs, design.LOAD_BPS) for uavs in (4, 12))
    assert deploy([first, second], 1, None)[1] == deploy([second], 1, None)[0]


def test_a_baselines_capacity_is_its_demand_until_the_power_is_made_equal():
    [run] = deploy([Setting("closest", 16, 50e6)], 1, None)
    assert run["capacity_bps"] == pytest.approx(design.OVERLOADED * 50e6 / 0.9, 0.25)
    assert run["equal_power_capacity_bps"] > 5 * run["capacity_bps"]


def test_an_antenna_gain_adds_capacity_and_no_relief():
    plain, array = deploy([Setting("contract", 16, 50e6, gain) for gain in (1, 64)], 1, None)
    added_bps = design.OVERLOADED * 20e6 * np.log2(64)
    assert array["capacity_bps"] - plain["capacity_bps"] == pytest.approx(added_bps, 0.01)
    assert 0.8 < array["relief"] == pytest.approx(plain["relief"])


def test_c2tm_gives_the_district_around_its_busiest_station_zipped_or_not(tmp_path):
    traffic = write_c2tm(tmp_path / "c2tm", stations=30, hours=96, rows=2500)
    traffic["packets"] *= 20
    traffic.to_csv(tmp_path / "c2tm/cellular_traffic.csv", index=False)
    hour = (traffic.time_hour - traffic.time_hour.min()) // 3600
    studied = traffic[hour.between(42, 47)]
    folder, zipped = (read_source(p, 0) for p in (tmp_path / "c2tm", zip_c2tm(tmp_path / "c2tm")))
    assert folder.district == zipped.district
    assert folder.district.positions_m[0] == [0, 0]
    assert folder.district.loads == sorted(folder.district.loads, reverse=True)
    assert np.mean(folder.district.loads) == pytest.approx(1)
    assert folder.records_in_window == round(studied.packets.mean() / 30)
