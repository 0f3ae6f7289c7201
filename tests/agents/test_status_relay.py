"""The lock relays statuses. A UAV reaches 200 m, so stations within 400 m could hire the same."""

import pytest

from skylease_protocol.messages.neighbours import MAX_NEIGHBOURS, Neighbours, ResourceStatus
from support.bench import Bench

GATHER_S = 3.0


@pytest.fixture
def lock():
    return Bench("lock", {"mechanism": "batch"})


def tell(lock, *easts_m, uavs_heard=0):
    for east_m in easts_m:
        worths = {"hired_bps": (), "wanted_bps": (1e6,), "unmet": False}
        status = ResourceStatus(position_m=(east_m, 0.0), uavs_heard=uavs_heard, **worths)
        assert lock.hear(status, f"station-{east_m}") == []


def told(sent):
    """For each station that is answered, where its neighbours are."""
    return {
        int(send.to.removeprefix("station-")): [each.position_m[0] for each in send.body.statuses]
        for send in sent
    }


def test_each_station_hears_of_the_others_in_range_nearest_first(lock):
    tell(lock, 1, 300, 690, 5000)
    assert told(lock.wait(GATHER_S)) == {1: [300], 300: [1, 690], 690: [300]}


def test_a_later_status_does_not_put_the_answers_off(lock):
    tell(lock, 1)
    assert lock.wait(GATHER_S - 1) == []
    tell(lock, 2)
    assert told(lock.wait(1)) == {1: [2], 2: [1]}


def test_only_a_stations_latest_status_is_passed_on(lock):
    tell(lock, 1, 2)
    tell(lock, 1, 2, uavs_heard=7)
    answers = lock.wait(GATHER_S).bodies(Neighbours)
    assert [each.uavs_heard for answer in answers for each in answer.statuses] == [7, 7]


def test_a_station_that_falls_silent_is_forgotten(lock):
    tell(lock, 1, 2, 3)
    lock.wait(GATHER_S)
    tell(lock, 1, 2)
    assert told(lock.wait(60)) == {1: [2], 2: [1]}


def test_of_very_many_neighbours_a_station_hears_the_nearest(lock):
    tell(lock, *range(MAX_NEIGHBOURS + 10, 0, -1))
    assert told(lock.wait(GATHER_S))[1] == [*range(2, MAX_NEIGHBOURS + 2)]


def test_a_restart_loses_only_the_statuses_in_hand(lock):
    saved = dict(lock.disk)
    tell(lock, 1, 2)
    assert lock.disk == saved
    lock.restart()
    tell(lock, 2, 3)
    assert told(lock.wait(GATHER_S)) == {2: [3], 3: [2]}


def test_a_lock_without_batches_ignores_statuses():
    tell(lock := Bench("lock"), 1, 2)
    assert lock.wait(60) == []
