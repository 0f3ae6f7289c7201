import pytest

from skylease_protocol.messages.lock import Acquire, Area, Expired, Grant, Queued, Release
from support.bench import Bench

A, B, C = "station-1", "station-2", "station-3"
LEASE_S = 12.0


@pytest.fixture
def lock():
    return Bench("lock")


def ask(lock, station, ticket=1, east_m=None):
    area = None if east_m is None else Area(centre_m=(east_m, 0.0), radius_m=100.0)
    return lock.hear(Acquire(ticket=ticket, area=area), station)


def release(lock, station, ticket=1):
    return lock.hear(Release(ticket=ticket), station)


def test_a_free_channel_is_granted_at_once(lock):
    assert ask(lock, A).one(Grant).expires_s == LEASE_S


def test_a_held_channel_is_not_granted_again(lock):
    ask(lock, A)
    sent = ask(lock, B)
    assert (sent.one(Queued).ahead, sent.bodies(Grant)) == (1, [])


def test_grants_follow_the_order_of_asking(lock):
    for station in (A, C, B):
        ask(lock, station)
    assert release(lock, A).receivers(Grant) == [C]
    assert release(lock, C).receivers(Grant) == [B]


def test_asking_again_keeps_the_place(lock):
    ask(lock, A)
    assert ask(lock, B).one(Queued) == ask(lock, B).one(Queued)


def test_a_new_ticket_goes_to_the_back(lock):
    ask(lock, A)
    ask(lock, B)
    assert ask(lock, A, ticket=2).receivers(Grant) == [B]


def test_a_lease_that_is_not_renewed_passes_on_with_a_higher_token(lock):
    token = ask(lock, A).one(Grant).token
    ask(lock, B)
    sent = lock.wait(LEASE_S)
    assert sent.receivers(Expired) == [A]
    assert (sent.receivers(Grant)[-1], sent.bodies(Grant)[-1].token) == (B, token + 1)


def test_a_renewal_extends_the_lease_and_keeps_the_token(lock):
    first = ask(lock, A).one(Grant)
    lock.wait(6)
    assert ask(lock, A).one(Grant) == first.model_copy(update={"expires_s": 6 + LEASE_S})


def test_a_late_copy_of_a_released_ticket_is_not_granted(lock):
    release(lock, A)
    sent = ask(lock, A)
    assert (sent.receivers(Expired), sent.bodies(Grant)) == ([A], [])


def test_a_late_release_does_not_end_a_newer_ticket(lock):
    ask(lock, A, ticket=2)
    ask(lock, B)
    assert release(lock, A, ticket=1) == []


def test_a_restart_keeps_the_holder_the_queue_and_the_tokens(lock):
    token = ask(lock, A).one(Grant).token
    ask(lock, B)
    lock.restart()
    assert lock.wait(1).receivers(Grant) == [A]
    assert release(lock, A).one(Grant).token == token + 1


def test_a_lock_that_lost_its_disk_waits_out_the_leases_that_it_forgot(lock):
    token = ask(lock, A).one(Grant).token
    lock.restart(wiped=True)
    assert ask(lock, B).bodies(Grant) + lock.wait(LEASE_S - 0.1).bodies(Grant) == []
    assert lock.wait(0.2).one(Grant).token > token


def test_regions_apart_are_held_at_once(lock):
    ask(lock, A, east_m=0)
    assert ask(lock, B, east_m=201).receivers(Grant) == [B]


def test_a_station_between_two_regions_is_not_overtaken_by_either(lock):
    ask(lock, A, east_m=0)
    ask(lock, B, east_m=150)
    assert ask(lock, C, east_m=300).bodies(Grant) == []
    assert release(lock, A).receivers(Grant) == [B]
