"""Whole runs, since a UAV with a depot does nothing without the arbiter."""

import pytest

from skylease_orchestrator.analysis import tables
from skylease_orchestrator.analysis.summary import summarize
from skylease_protocol.messages.hiring import Award, Decline, Reply
from support.bench import Bench
from support.depot import DEPOT, YARD, depot_run, with_depot
from support.small import CROWD, outage

ALONE = {"fleet.uavs": 1, "crowds": [CROWD | {"centre_m": [0, 0]}]}


def phases(trace, uav="uav-1"):
    told = tables.telemetry(trace).query("uav == @uav").phase
    return list(told[told != told.shift()])


def test_a_uav_launches_serves_lands_and_charges():
    assert phases(with_depot(ALONE | {"duration_s": 480}))[:11] == [
        *("ground", "launch", "takeoff", "cruise", "hover", "return", "landing"),
        *("ground", "charge", "ground", "launch"),
    ]


def test_uavs_wait_for_the_one_charger():
    told = tables.telemetry(with_depot({"depots": [YARD | {"chargers": 1}]}))
    first, second = told.query("phase == 'charge'").sort_values("time_s").iloc[:2].itertuples()
    assert second.time_s == first.arrives_s
    assert second.uav in set(told.query("phase == 'queue'").uav)


def test_a_spare_battery_takes_the_place_of_a_charge():
    depots = [YARD | {"spare_batteries": 1, "swap_s": 20}]
    told = tables.telemetry(with_depot(ALONE | {"depots": depots}))
    swap = told.index[told.phase == "swap"][0]
    assert told.time_s[swap + 1] - told.time_s[swap] == pytest.approx(20)
    assert told.battery_j[swap] < told.battery_j[swap + 1] == 90 * 3600


def test_with_battery_to_spare_a_uav_takes_a_contract_on_its_way_home():
    trace = with_depot(ALONE | {"fleet.battery_wh": 500})
    summary, contracts = summarize(trace), tables.contracts(trace)
    assert summary["sorties"] == 1
    assert len(contracts) >= 3
    assert contracts.energy_j.sum() == pytest.approx(summary["energy_j"])
    assert contracts.uav_utility.min() >= 0


@pytest.mark.parametrize("mechanism", ["second-score", "general-menu"])
@pytest.mark.parametrize("policy", ["paper", "proactive"])
@pytest.mark.parametrize("duration_s", [16, 40, 120, 480])
def test_an_honest_uav_never_loses_wherever_the_run_cuts_it_off(mechanism, policy, duration_s):
    changes = {"mechanism": mechanism, "station.policy": policy, "station.review_s": 10}
    trace = with_depot(changes | {"duration_s": duration_s, "weather.wind_mps": [4, 2]})
    contracts, costs = tables.contracts(trace), summarize(trace)["cost_breakdown"]
    assert contracts.uav_utility.min() >= -1e-9
    income = contracts.payment.sum() - costs["energy"] - costs["flight_hours"]
    assert contracts.uav_utility.sum() == pytest.approx(income, abs=1e-6)


def test_the_papers_menu_pays_for_the_way_home():
    craft = {"uavs": 2, "speed_mps": 15, "battery_wh": 10}
    trace = with_depot({"mechanism": "contract", "fleet": craft, "contract.service_s": 600})
    assert tables.contracts(trace).query("status == 'completed'").uav_utility.min() >= 0


def test_a_wait_or_a_detour_for_other_traffic_leaves_the_payoff_as_it_was():
    def contracts(separation_m):
        crowds = [CROWD | {"centre_m": [x_m, 0]} for x_m in (45, 75)]
        changes = {"fleet.uavs": 2, "duration_s": 250, "crowds": crowds, "station.retry_s": 500}
        trace = with_depot(changes | {"airspace.separation_m": separation_m})
        done = tables.contracts(trace).query("status == 'completed'")
        bids = {entry.message.round: award for entry, award in trace.bodies(Award)}
        assert list(done.travel_s) == pytest.approx(list(done.claimed_travel_s))
        for row in done.itertuples():
            price = trace.latest(Reply, round=row.round, sender=row.uav).price
            assert row.uav_utility >= bids[row.round].payment - price - 1e-9
        return done

    assert contracts(60).start_s.max() > contracts(1).start_s.max()


def test_those_aloft_at_the_end_fly_home_after_it():
    trace = with_depot({"duration_s": 120})
    sorties = tables.sorties(trace)
    assert trace.end_s < 130 < sorties.landing_s.min()
    assert summarize(trace)["energy_j"] == pytest.approx(sorties.energy_j.sum())


def test_with_no_arbiter_a_uav_declines_and_stays_on_the_ground():
    trace = with_depot(ALONE | {"duration_s": 60} | outage("lock", 10.5, 70))
    assert phases(trace) == ["ground"]


def test_with_no_arbiter_a_recalled_uav_flies_its_whole_clearance_and_is_paid_for_it():
    trace = with_depot(ALONE | {"duration_s": 100} | outage("lock", 90, 400))
    [sortie], [contract] = tables.sorties(trace).itertuples(), tables.contracts(trace).itertuples()
    assert sortie.landing_s > contract.start_s + 200
    assert sortie.served_s < 60
    assert contract.uav_utility >= -1e-9


def test_a_uav_that_crashes_in_flight_lands_as_it_was_cleared_to():
    whole = tables.sorties(with_depot(ALONE | {"duration_s": 300}))
    crashed = tables.sorties(with_depot(ALONE | {"duration_s": 300} | outage("uav-1", 100, 290)))
    assert list(crashed.landing_s) == list(whole.landing_s)
    assert crashed.served_s[0] < 60


def test_a_uav_that_lost_its_disk_says_nothing_of_its_pad_until_it_must_have_landed():
    uav = Bench("uav", DEPOT)
    [course] = [send.body for send in uav.restart(50, wiped=True)]
    assert course.at_s > 50 + tables.sorties(depot_run()).flight_s.max()
    assert not uav.sent.bodies(Decline)
