"""Whole runs under `batch`."""

from statistics import fmean

import pytest

import skylease
from skylease_agents.station import auctioneer
from skylease_agents.uav.bidder import Bidder
from skylease_agents.wire.lots import request_for
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_protocol.messages.batch import Batch, Clearing
from skylease_protocol.messages.hiring import Award, Request, Unmet
from skylease_protocol.messages.service import Confirm
from support.rivals import BATCH, ONE_FOR_TWO, batch_run, in_batches
from support.small import CROWD, outage

ONE_UAV = {"operators": [{"name": "amber", "uavs": 1}], "fleet.positions_m": [[60, 0]]}


def crowds(west_bps, east_bps):
    places = (([0, 0], west_bps), ([120, 0], east_bps))
    return {
        "crowds": [
            CROWD | {"centre_m": m, "rate_bps": bps, "records_per_s": 30} for m, bps in places
        ]
    }


def first(trace, kind, **where):
    return next(trace.bodies(kind, **where))


def test_one_station_broadcasts_the_parts_of_both():
    entry, batch = first(batch_run(), Batch)
    assert [lot.round for lot in batch.lots] == ["station-1:1", "station-2:1"]
    assert entry.message.sender == "station-1"
    assert {entry.message.to for entry in batch_run().entries("request")} == {"observers"}


@pytest.mark.parametrize(("loads_bps", "station"), [((200e6, 300e6), 2), ((300e6, 200e6), 1)])
def test_a_scarce_uav_goes_where_it_relieves_most(loads_bps, station):
    contracts = Contracts(in_batches(ONE_UAV | crowds(*loads_bps) | {"fleet.battery_wh": 9}))
    assert {contract.station for contract in contracts} == {f"station-{station}"}


def test_a_part_that_finds_no_uav_is_in_every_later_batch():
    trace = in_batches(ONE_UAV | crowds(200e6, 300e6) | {"duration_s": 100})
    stations = [[lot.round.split(":")[0] for lot in b.lots] for _, b in trace.bodies(Batch)]
    assert stations == [["station-2", "station-1"], ["station-1"], ["station-1"]]


def test_a_part_is_valued_by_the_excess_and_not_by_its_traffic():
    _, request = first(in_batches(crowds(250e6, 250e6) | {"duration_s": 20}), Request)
    assert request.value[-1].per_s == pytest.approx(1e-6 * 150e6, rel=0.25)


def test_a_part_is_worth_what_its_backhaul_carries_however_narrow_it_is():
    backhaul = {"backhaul": {"kind": "fixed", "capacity_bps": 60e6}, "duration_s": 20}
    _, batch = first(in_batches(crowds(500e6, 50e6) | backhaul), Batch)
    values = [lot.value[-1].per_s for lot in batch.lots]
    assert max(values) == pytest.approx(1e-6 * 60e6)
    assert min(values[:5]) > 1e-6 * 15e6


def test_a_stations_parts_are_together_worth_no_more_than_its_excess():
    trace = in_batches(crowds(900e6, 50e6) | {"station.capacity_bps": 700e6, "duration_s": 20})
    values = [lot.value[-1].per_s for lot in first(trace, Batch)[1].lots]
    assert len(values) > 1
    assert sum(values) == pytest.approx(1e-6 * 200e6, rel=0.5)


def test_a_successor_is_worth_little_until_the_uav_before_it_leaves():
    trace = in_batches(crowds(250e6, 50e6) | {"station.policy": "proactive", "station.review_s": 4})
    before, after = next(r.value for _, r in trace.bodies(Request) if len(r.value) == 2)
    assert before.per_s < after.per_s / 5


@pytest.mark.parametrize("depot", [False, True])
def test_a_battery_that_cannot_last_t_is_hired_for_as_long_as_it_can(depot):
    battery_wh, service_s = (78, 200) if depot else (0.8, 100)
    trace = in_batches(crowds(350e6, 350e6) | {"fleet.battery_wh": battery_wh}, depot=depot)
    _, award = first(trace, Award)
    contract = next(each for each in Contracts(trace) if each.uav == award.uav)
    assert 0.5 * service_s < award.length_s < service_s
    assert (contract.status, contract.end_s) == ("completed", contract.start_s + award.length_s)


def test_a_contract_is_shortened_to_get_home_before_a_storm(tmp_path):
    (wind := tmp_path / "wind.csv").write_text("time_s,speed (m/s),direction\n0,0,0\n280,20,0\n")
    trace = in_batches({"weather.file": str(wind), "duration_s": 300}, depot=True)
    contract = next(iter(Contracts(trace)))
    assert (contract.status, list(trace.entries("decline"))) == ("completed", [])
    assert contract.end_s - contract.start_s < 200


def test_a_contract_that_is_longer_than_t_relieves_to_its_end():
    changes = crowds(300e6, 50e6) | {"contract.longest_s": 240, "fleet.battery_wh": 9}
    with skylease.simulate(BATCH, changes=changes | ONE_UAV) as run:
        [length_s] = run.contracts.end_s - run.contracts.start_s
        assert length_s == pytest.approx(240)
        assert run.summary["relief"] > 0.85


def test_a_uav_that_claims_an_early_arrival_pays_for_being_late():
    def utility(strategy):
        changes = {"operators": [], "fleet.uavs": 1, "fleet.strategy": strategy, "duration_s": 240}
        return next(iter(Contracts(in_batches(changes, depot=True)))).uav_utility

    assert utility("underbid") == pytest.approx(utility("honest"))


def test_bids_cover_flight_hours_without_depots_too():
    def price(per_flight_hour):
        trace = in_batches({"costs.per_flight_hour": per_flight_hour, "duration_s": 20})
        allocations = first(trace, Clearing)[1].allocations
        return next(each.winner.reply.price for each in allocations if each.winner)

    assert price(3600.0) - price(0.0) == pytest.approx(100)


def test_a_holder_that_dies_in_mid_batch_costs_only_that_batch():
    opened_s = first(batch_run(), Batch)[0].time_s
    trace = in_batches(outage("station-1", opened_s + 0.5, 250))
    [cause] = [unmet.cause for _, unmet in trace.bodies(Unmet, round="station-2:1")]
    assert cause == "lease_lost"
    assert first(trace, Confirm)[0].message.round == "station-2:2"


def test_another_station_that_dies_in_mid_batch_costs_the_holder_nothing():
    changes = crowds(310e6, 300e6)
    opened, _ = first(in_batches(changes), Batch)
    other = "station-2" if opened.message.sender == "station-1" else "station-1"
    trace = in_batches(changes | outage(other, opened.time_s + 0.5, 250))
    assert first(trace, Confirm)[0].message.round == f"{opened.message.sender}:1"


@pytest.fixture
def declining(monkeypatch):
    """uav-2 is the nearest to East, and declines every award."""

    def take(self, round_id, award):
        return "no" if award.uav == "uav-2" else honest(self, round_id, award)

    honest = Bidder.take
    monkeypatch.setattr(Bidder, "take", take)
    return crowds(50e6, 300e6) | {"duration_s": 100}


def test_a_winner_that_declines_cannot_hold_up_its_part(declining):
    with skylease.simulate(BATCH, changes=declining) as run:
        assert list(run.contracts["round"]) == ["station-2:2"]
        assert "It was barred" in str(run.story("station-2:2"))
        assert run.check().ok


def test_a_barred_uav_is_tried_again_if_there_is_no_other(declining):
    alone = {"operators": [], "fleet.uavs": 2, "fleet.positions_m": [[-900, 0], [160, 0]]}
    trace = in_batches(declining | alone | {"station.retry_s": 2})
    assert [r.barred for _, r in trace.bodies(Request)][:3] == [None, ("uav-2",), None]


def test_the_checker_catches_a_holder_that_ignores_a_bar(declining, monkeypatch):
    unbarred = lambda *terms: request_for(*terms).model_copy(update={"barred": None})  # noqa: E731
    monkeypatch.setattr(auctioneer, "request_for", unbarred)
    assert "from which it is barred" in check(in_batches(declining)).violations[0].text


@pytest.mark.slow
def test_one_uav_between_two_stations_relieves_seventy_percent():
    def relief(seed):
        with skylease.simulate(ONE_FOR_TWO, seed=seed) as run:
            return run.summary["relief"]

    assert fmean(map(relief, range(10))) >= 0.7
