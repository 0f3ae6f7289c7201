import json
import math

import pytest

from skylease.reproduce.verdicts import Check, PaperClaim, Point, exact
from skylease.results.intervals import Interval, mean_interval


def between_4_and_6(low, high):
    return Check("ratio", Interval((low + high) / 2, low, high, 10), above=4, below=6)


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (4.1, 5.9, "holds"),
        (1.0, 3.9, "fails"),
        (4.0, 4.0, "fails"),
        (6.1, 9.0, "fails"),
        (3.9, 5.0, "inconclusive"),
        (5.0, 6.1, "inconclusive"),
        (math.nan, math.nan, "inconclusive"),
    ],
)
def test_it_takes_the_whole_interval_to_decide(low, high, verdict):
    assert between_4_and_6(low, high).verdict == verdict


def test_a_claim_is_as_good_as_its_worst_check():
    holds, unsure, fails = between_4_and_6(5, 5), between_4_and_6(3, 5), between_4_and_6(1, 2)
    groups = [holds, holds], [holds, unsure], [unsure, fails, holds], []
    verdicts = [PaperClaim("", "", checks).verdict for checks in groups]
    assert verdicts == ["holds", "inconclusive", "fails", "untested"]


@pytest.mark.parametrize(
    ("values", "verdict", "where"),
    [
        ([5, 5, 5, 5], "holds", "It holds at any load with any gain."),
        ([5, 0, 5, 5], "depends", "It holds at 1 and 3 to 4 Mb/s with any gain."),
        ([0, 0, 0, 0], "fails", "No load or gain shows it to hold."),
    ],
)
def test_a_claim_is_judged_at_every_point(values, verdict, where):
    across = {Point(1, n * 1e6): [between_4_and_6(v, v)] for n, v in enumerate(values, start=1)}
    document = PaperClaim("", "", across[Point(1, 4e6)], across).as_json()
    assert (document["verdict"], document["where"]) == (verdict, where)
    assert [point["verdict"] == "holds" for point in document["range"]] == [v > 0 for v in values]


def test_an_unknown_number_is_null_in_json():
    claim = PaperClaim(
        "c", "p", [Check("a", mean_interval([]), above=0), Check("b", exact(2), above=0)]
    )
    measured = json.loads(json.dumps(claim.as_json(), allow_nan=False))["measured"]
    assert (measured["a"]["value"], measured["b"]["value"]) == (None, 2)
