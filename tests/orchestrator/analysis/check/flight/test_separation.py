from itertools import combinations
from math import dist
from random import Random

import pytest

from skylease_orchestrator.analysis.check.flight.segment import TrackSegment
from skylease_orchestrator.analysis.check.flight.separation import near_misses
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol import Message


def segment(uav, start_s, end_s, start_m, end_m):
    entry = Entry(0, 0.0, Message(None, uav, "observers"))
    return TrackSegment(entry, start_s, end_s, start_m, end_m, 0.0, True, None)


def test_the_closest_approach_may_lie_between_the_ends():
    east = segment("a", 0, 20, (-100, 0, 30), (100, 0, 30))
    north = segment("b", 5, 15, (0, -50, 34), (0, 50, 34))
    [(apart_m, at_s, _, _)] = near_misses([east, north], 10.0)
    assert (apart_m, at_s) == pytest.approx((4, 10))


def test_paths_may_cross_at_different_times():
    east = segment("a", 0, 20, (-100, 0, 30), (100, 0, 30))
    assert not list(near_misses([east, segment("b", 0, 20, (0, -10, 30), (0, 190, 30))], 10.0))


def test_the_windows_miss_no_pair_that_sampling_finds():
    random = Random(0)

    def place_m():
        return random.uniform(0, 200), random.uniform(0, 200), random.uniform(30, 50)

    starts_s = [random.randrange(200) for _ in range(300)]
    segments = [
        segment(str(n), s, s + random.choice((2, 10, 60)), place_m(), place_m())
        for n, s in enumerate(starts_s)
    ]
    sampled = {
        frozenset((a.uav, b.uav))
        for a, b in combinations(segments, 2)
        for t in range(max(a.start_s, b.start_s), min(a.end_s, b.end_s))
        if dist(a.position_m(t), b.position_m(t)) < 10
    }
    found = list(near_misses(segments, 10.0))
    assert len(sampled) > 50
    assert sampled <= {frozenset((a.uav, b.uav)) for _, _, a, b in found}
    assert all(dist(a.position_m(t), b.position_m(t)) == pytest.approx(m) for m, t, a, b in found)
