import json
import math

import pytest

from skylease_orchestrator.reproduce.verdicts import Check, Claim, exact
from skylease_orchestrator.studies.intervals import Interval, mean_interval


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
    verdicts = [Claim("", "", checks).verdict for checks in groups]
    assert verdicts == ["holds", "inconclusive", "fails", "untested"]


def test_an_unknown_number_is_null_in_json():
    claim = Claim("c", "p", [Check("a", mean_interval([]), above=0), Check("b", exact(2), above=0)])
    measured = json.loads(json.dumps(claim.as_json(), allow_nan=False))["measured"]
    assert (measured["a"]["value"], measured["b"]["value"]) == (None, 2)
