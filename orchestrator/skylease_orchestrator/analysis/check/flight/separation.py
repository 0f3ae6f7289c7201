"""Part of rule 6: any two UAVs in the air keep the separation, at their closest approach.

Time is cut into windows in each of which a fixed number of segments begin. Within a window, an
R-tree finds the segments that come near each other, so the work grows with the number of segments.
"""

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from skylease_orchestrator.analysis.check.flight.segment import TrackSegment
from skylease_orchestrator.analysis.check.flight.tracks import TrackRule
from skylease_orchestrator.analysis.check.rule import SLACK, SLACK_M

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]
_LEAST_WINDOW = 64
# With more windows than this for each turnover of the fleet's segments, they would cost more than
# their smaller boxes save.
_WINDOWS_PER_FLEET = 16


class AirSeparationRule(TrackRule):
    def finish(self) -> None:
        least_m = self.flight.separation_m
        segments = [each for each in self.tracks.aloft() if each.duration_s > SLACK]
        closest: dict[frozenset[str], tuple[float, float, TrackSegment, TrackSegment]] = {}
        for apart_m, at_s, one, other in near_misses(segments, least_m - SLACK_M):
            pair = frozenset((one.uav, other.uav))
            if pair not in closest or apart_m < closest[pair][0]:
                closest[pair] = apart_m, at_s, one, other
        for apart_m, at_s, one, other in closest.values():
            self.fail(
                other.entry,
                f"{one.uav} and {other.uav} come within {apart_m:,.2f} m at {at_s:,.1f} s, "
                f"and the separation is {least_m:g} m",
            )


def near_misses(
    segments: list[TrackSegment], least_m: float
) -> Iterator[tuple[float, float, TrackSegment, TrackSegment]]:
    """The distance and the time of each approach that is closer than this, and its segments."""
    if least_m <= 0 or not segments:
        return
    segments = sorted(segments, key=lambda each: each.start_s)
    motion = _Motion(segments)
    step = max(_LEAST_WINDOW, len({each.uav for each in segments}) // _WINDOWS_PER_FLEET)
    active = np.empty(0, dtype=np.intp)
    for first in range(0, len(segments), step):
        last = min(first + step, len(segments))
        from_s = motion.starts_s[first]
        until_s = motion.starts_s[last] if last < len(segments) else motion.ends_s.max()
        active = np.concatenate([active[motion.ends_s[active] > from_s], np.arange(first, last)])
        if until_s <= from_s:
            continue
        ones, others = motion.pairs_near(active, from_s, until_s, least_m)
        apart_m, at_s = motion.closest(ones, others)
        for k in np.flatnonzero(apart_m < least_m):
            if (one := segments[ones[k]]).uav != (other := segments[others[k]]).uav:
                yield float(apart_m[k]), float(at_s[k]), one, other


class _Motion:
    def __init__(self, segments: list[TrackSegment]) -> None:
        self.starts_s = np.array([each.start_s for each in segments])
        self.ends_s = np.array([each.end_s for each in segments])
        self._starts_m = np.array([each.start_m for each in segments])
        self._moves_m = np.array([each.end_m for each in segments]) - self._starts_m

    def pairs_near(
        self, active: _Indices, from_s: float, until_s: float, least_m: float
    ) -> tuple[_Indices, _Indices]:
        """The pairs that share some time, and whose boxes in this window are within a distance."""
        ends_m = self._at(active, from_s), self._at(active, until_s)
        low_m, high_m = np.minimum(*ends_m) - least_m / 2, np.maximum(*ends_m) + least_m / 2
        boxes = shapely.box(low_m[:, 0], low_m[:, 1], high_m[:, 0], high_m[:, 1])
        ones, others = active[shapely.STRtree(boxes).query(boxes)]
        # Segments are in order of their starts.
        keep = (ones < others) & (self.ends_s[ones] > self.starts_s[others] + SLACK)
        return ones[keep], others[keep]

    def closest(self, ones: _Indices, others: _Indices) -> tuple[_Floats, _Floats]:
        """The least distance of each pair, and its time."""
        from_s, until_s = self.starts_s[others], np.minimum(self.ends_s[ones], self.ends_s[others])
        gap_m = self._at(ones, from_s) - self._at(others, from_s)
        change_m = self._at(ones, until_s) - self._at(others, until_s) - gap_m
        squared = np.maximum((change_m**2).sum(axis=1), np.finfo(float).eps)
        share = np.clip(-(gap_m * change_m).sum(axis=1) / squared, 0.0, 1.0)
        apart_m = np.linalg.norm(gap_m + share[:, None] * change_m, axis=1)
        return apart_m, from_s + share * (until_s - from_s)

    def _at(self, which: _Indices, time_s: _Floats | float) -> _Floats:
        starts_s = self.starts_s[which]
        share = np.clip((time_s - starts_s) / (self.ends_s[which] - starts_s), 0.0, 1.0)
        return np.asarray(self._starts_m[which] + share[:, None] * self._moves_m[which])
