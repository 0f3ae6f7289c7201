import pytest

from skylease_protocol.messages.batch import MAX_LOTS
from skylease_protocol.messages.lock import Acquire, Area, Expired, Grant, Release
from support.bench import Bench
from support.rivals import lot

A, B, C = "station-1", "station-2", "station-3"
GATHER_S, LEASE_S = 3.0, 12.0


@pytest.fixture
def lock():
    return Bench("lock", {"mechanism": "batch"})


def ask(lock, station, ticket=1, east_m=None, due_s=None, count=1):
    area = None if east_m is None else Area(centre_m=(east_m, 0.0), radius_m=100.0)
    lots = tuple(lot(f"{station}:{number}") for number in range(count))
    return lock.hear(Acquire(ticket=ticket, area=area, lots=lots, due_s=due_s), station)


def granted(sent):
    return dict(zip(sent.receivers(Grant), sent.bodies(Grant), strict=True))


def test_the_first_to_ask_waits_for_others(lock):
    ask(lock, A)
    assert not granted(lock.wait(GATHER_S - 0.1))
    assert list(granted(lock.wait(0.1))) == [A]


def test_a_station_that_changes_its_lots_waits_no_longer(lock):
    ask(lock, A)
    lock.wait(2)
    ask(lock, A, ticket=2)
    assert granted(lock.wait(GATHER_S - 2))[A].ticket == 2


def test_stations_share_a_token_and_the_earliest_holds_all_their_lots(lock):
    ask(lock, B)
    lock.wait(2)
    ask(lock, A)
    grants = granted(lock.wait(1))
    assert {(grant.token, grant.holder) for grant in grants.values()} == {(1, B)}
    assert [each.round for each in grants[B].lots] == [f"{B}:0", f"{A}:0"]
    assert grants[A].lots is None


def test_a_lot_that_waits_for_its_retry_joins_an_earlier_batch(lock):
    ask(lock, A, due_s=60.0)
    assert not granted(lock.wait(20))
    ask(lock, B)
    assert list(granted(lock.wait(GATHER_S))) == [A, B]


def test_a_lot_has_a_batch_of_its_own_when_its_retry_is_due(lock):
    ask(lock, A, due_s=60.0)
    assert list(granted(lock.wait(60))) == [A]


def test_the_next_batch_waits_until_every_station_has_finished(lock):
    ask(lock, A)
    ask(lock, B)
    lock.wait(GATHER_S)
    ask(lock, C)
    lock.hear(Release(ticket=1), A)
    assert C not in granted(lock.wait(5))
    lock.hear(Release(ticket=1), B)
    assert granted(lock.wait(0))[C].token == 2


def test_a_station_that_swaps_its_ticket_misses_no_batch(lock):
    ask(lock, A)
    lock.wait(GATHER_S)
    ask(lock, B)
    lock.wait(5)
    ask(lock, A, ticket=2, due_s=100.0)
    assert list(granted(lock.wait(0))) == [B, A]


def test_a_dead_holder_keeps_the_channel_for_one_lease(lock):
    ask(lock, A)
    lock.wait(GATHER_S)
    ask(lock, B)
    sent = lock.wait(LEASE_S)
    assert (sent.receivers(Expired), granted(sent)[B].holder) == ([A], B)


def test_leases_that_run_out_together_all_expire(lock):
    for station in (A, B, C):
        ask(lock, station)
    assert sorted(lock.wait(GATHER_S + LEASE_S).receivers(Expired)) == [A, B, C]


def test_regions_that_overlap_through_another_make_one_batch(lock):
    for station, east_m in ((A, 0.0), (B, 300.0), (C, 150.0)):
        ask(lock, station, east_m=east_m)
    assert [grant.holder for grant in granted(lock.wait(GATHER_S)).values()] == [A, A, A]


def test_regions_that_are_apart_have_their_own_batches_at_once(lock):
    ask(lock, A, east_m=0.0)
    ask(lock, B, east_m=300.0)
    assert [grant.holder for grant in granted(lock.wait(GATHER_S)).values()] == [A, B]


def test_a_ticket_is_granted_when_the_one_that_linked_it_to_a_holder_is_withdrawn(lock):
    ask(lock, A, east_m=0.0)
    lock.wait(GATHER_S)
    ask(lock, B, east_m=300.0)
    ask(lock, C, east_m=150.0)
    assert B not in granted(lock.wait(5))
    lock.hear(Release(ticket=1), C)
    assert B in granted(lock.wait(0))


def test_lots_that_do_not_fit_wait_for_the_next_batch(lock):
    ask(lock, A, count=MAX_LOTS // 2)
    ask(lock, B, count=MAX_LOTS // 2)
    ask(lock, C)
    assert list(granted(lock.wait(GATHER_S))) == [A, B]
    for station in (A, B):
        lock.hear(Release(ticket=1), station)
    assert list(granted(lock.wait(0))) == [C]


def test_a_restart_keeps_the_book(lock):
    ask(lock, A)
    ask(lock, B)
    lock.restart(after_s=10)
    assert len(granted(lock.wait(0))[A].lots) == 2
