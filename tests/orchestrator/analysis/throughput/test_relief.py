"""Relief against independent estimates and counts, and the properties that it must have."""

from pathlib import Path

import numpy as np
import pytest

from skylease_models.radio.link_budget import link_rate_bps
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.analysis.throughput import accounts_of
from skylease_orchestrator.scenario.load import load_scenario
from support import brute_force
from support.runs import simulated
from support.small import outage, small
from support.square import SQUARE, square

CASES = Path(__file__).parent / "cases"
SPECK = {"predictor": "speck:Speck", "plugin_path": str(CASES)}
# Few and large records overflow a UAV's minute, and a handover puts two UAVs over one record.
BURSTY = {
    "duration_s": 1500,
    "contract.service_s": 400,
    "contract.kappa": 0.3,
    "station.handover": True,
    "crowds": [{"centre_m": [0, 0], "rate_bps": 390e6, "spread_m": 40, "records_per_s": 0.7}],
}


def gigabits(summary):
    return [round(summary[f"{name}_bits"] / 1e9) for name in ("offered", "excess", "unserved")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "changes", "estimate"),
    [
        ("stadium", {}, 0.88),
        ("stadium", {"seed": 1}, 0.59),
        ("stadium", SPECK, 0.16),
        (CASES / "two-crowds.toml", {}, 0.63),
        (CASES / "two-crowds.toml", {"seed": 1}, 0.53),
        (CASES / "tight-and-wide.toml", {}, 0.65),
        (CASES / "tight-and-wide.toml", {"seed": 1}, 0.18),
    ],
)
def test_relief_is_near_an_estimate_from_nominal_loads(scenario, changes, estimate):
    summary = summarize(simulated(changes, scenario))
    assert summary["relief"] == pytest.approx(estimate, abs=0.03)
    assert summary["served_share"] > 0.85


def test_a_crowd_that_leaves_early_is_relieved_from_the_arrival_until_it_goes():
    trace = simulated(scenario=CASES / "early-exit.toml")
    arrived_s = np.mean([row.start_s + row.travel_s for row in Contracts(trace)])
    assert summarize(trace)["relief"] == pytest.approx((420 - arrived_s) / 420, abs=0.05)


def test_the_stadium_counts_the_stations_that_have_no_agent():
    summary = summarize(simulated())
    assert gigabits(summary) == [6942, 2955, 303]
    assert summary["station_profit"] == pytest.approx(-152_746, abs=1)
    assert summary["energy_j_per_relieved_bit"] == pytest.approx(528e3 / 2652e9, rel=0.01)


@pytest.mark.slow
def test_white_night(real_data):
    summary = summarize(simulated(scenario=real_data / "melbourne" / "white-night.toml"))
    assert gigabits(summary) == [15787, 5032, 945]


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({}, marks=pytest.mark.slow),
        SQUARE | BURSTY,
        SQUARE | {"faults.loss": 0.3, "duration_s": 1000.5},
        SQUARE | {"mechanism": "closest", "station.capacity_bps": 210e6},
    ],
    ids=["stadium", "bursty", "lossy", "weak links"],
)
def test_a_count_of_each_record_agrees_in_every_minute(changes):
    scenario, trace = load_scenario("stadium", changes), simulated(changes)
    offered, carried = brute_force.counted(scenario, trace)
    accounts = accounts_of(trace)
    for name, account in accounts.stations.items():
        minutes = range(len(account.offered_bits))
        assert account.offered_bits == pytest.approx([offered[name, m] for m in minutes])
        assert account.carried_bits == pytest.approx([carried[name, m] for m in minutes], abs=1)
    assert accounts.total("offered_bits") == pytest.approx(sum(offered.values()))
    assert 0 < accounts.relief == pytest.approx(brute_force.relief(scenario, offered, carried))


def test_with_no_uav_relief_is_zero():
    summary = summarize(small({"fleet.uavs": 0}))
    assert (summary["relief"], summary["energy_j_per_relieved_bit"]) == (0, None)
    assert summary["unserved_bits"] == summary["excess_bits"] > 0


def test_without_overload_there_is_no_relief():
    summary = summarize(small({"station.capacity_bps": 1e10}))
    assert (summary["relief"], summary["excess_bits"]) == (None, 0)
    assert summary["offered_bits"] == pytest.approx(410e6 * 260)


def test_records_can_pass_a_capacity_that_the_nominal_load_does_not():
    summary = summarize(small({"station.capacity_bps": 211e6}))
    assert (summary["stations"], summary["relief"]) == (0, 0)


@pytest.mark.parametrize("seed", range(6))
def test_carried_bits_never_exceed_what_was_offered_or_the_air_time(seed):
    random = np.random.default_rng(seed)
    changes = {
        "seed": seed,
        "mechanism": ["contract", "closest", "second-score"][seed % 3],
        "contract.reserve": -1e6,
        "contract.efficiency": random.uniform(0.4, 1),
        "radio.bandwidth_hz": random.uniform(5e6, 20e6),
        "station.handover": seed >= 3,
        "faults.loss": random.uniform(0, 0.2),
    }
    trace = square(BURSTY | changes)
    accounts = accounts_of(trace)
    for account in accounts.stations.values():
        assert (account.carried_bits >= 0).all()
        assert (account.carried_bits <= account.offered_bits * (1 + 1e-12)).all()
    assert 0 < sum(accounts.carried_bits.values()) == pytest.approx(accounts.total("carried_bits"))
    radio = Radio(ENVIRONMENTS["paper"], bandwidth_hz=changes["radio.bandwidth_hz"])
    for row in Contracts(trace):
        best_bps = link_rate_bps(radio, 0.0, 30.0, row.power_w)
        air_s = changes["contract.efficiency"] * (400 - row.travel_s)
        assert accounts.carried_bits.get(row.round, 0.0) <= best_bps * air_s


@pytest.mark.parametrize("faults", [{}, outage("uav-1", 590, 700)], ids=["sound", "crash"])
def test_the_reporting_interval_does_not_move_relief(faults):
    # A station learns of a crash only from a missing report, so the part is given no second UAV.
    fleet = {"fleet.uavs": 1, "fleet.positions_m": [[50, 0]], "duration_s": 690} if faults else {}
    runs = (square({"timeouts.report_s": s} | faults | fleet) for s in (7, 60, 300))
    reliefs = [accounts_of(trace).relief for trace in runs]
    assert min(reliefs) > 0.3
    assert max(reliefs) - min(reliefs) < 1e-6


@pytest.mark.slow
def test_the_reporting_interval_does_not_move_the_relief_or_the_bits_of_the_stadium():
    runs = (simulated({"timeouts.report_s": report_s}) for report_s in (1, 10, 60, 300))
    first, *others = map(summarize, runs)
    for key in ("relief", "delivered_bits"):
        assert [other[key] for other in others] == pytest.approx([first[key]] * 3, rel=0.01)
