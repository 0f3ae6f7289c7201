"""A cell's traffic: its load over time, and the records behind that load.

Records are either observed or generated. Generated ones are made an hour at a time, from a seed
that depends only on the source and the hour, so the order of queries cannot change them.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skylease_models.arrays import Floats, Ints
from skylease_models.cells import Polygon, contains, uniform_points

POSITION_NOISE_M = 3.0

_CHUNK_S = 3600.0
_CACHED_CHUNKS = 2
_MAX_DRAWS = 40


@dataclass(frozen=True, eq=False, slots=True)
class Records:
    """Transmissions, sorted by time: `time_s` (n,), `xy_m` (n, 2) and `bits` (n,)."""

    time_s: Floats
    xy_m: Floats
    bits: Floats

    def __len__(self) -> int:
        return len(self.time_s)

    def between(self, start_s: float, end_s: float) -> "Records":
        """The records with start_s ≤ time < end_s, as views."""
        span = slice(self.time_s.searchsorted(start_s), self.time_s.searchsorted(end_s))
        return Records(self.time_s[span], self.xy_m[span], self.bits[span])


@dataclass(frozen=True)
class Cluster:
    """A Gaussian group of users.

    It makes `share` of its crowd's records, and `appetite` scales their sizes. The deviations are
    along the major and minor axes, and the major axis lies `angle_rad` anticlockwise from x.
    """

    centre_m: tuple[float, float]
    deviation_m: tuple[float, float]
    angle_rad: float
    share: float
    appetite: float = 1.0


@dataclass(frozen=True)
class Step:
    """A span of steady load, carried by this many records (one at least, if there is load)."""

    start_s: float
    end_s: float
    rate_bps: float
    records: int


@dataclass(frozen=True)
class Crowd:
    """Where generated users are, and what they ask for.

    `size_cv` is the coefficient of variation of record sizes within a cluster.
    """

    clusters: tuple[Cluster, ...]
    steps: tuple[Step, ...]
    size_cv: float = 1.0


@dataclass(frozen=True)
class Observed:
    """Real records. Their load is their sum over bins that start at multiples of `bin_s`."""

    time_s: tuple[float, ...]
    x_m: tuple[float, ...]
    y_m: tuple[float, ...]
    bits: tuple[float, ...]
    bin_s: float


@dataclass(frozen=True)
class Source:
    """Everything that fixes one cell's traffic."""

    cell: Polygon
    crowds: tuple[Crowd, ...]
    observed: Observed | None
    seed: int


def random_clusters(
    rng: np.random.Generator, centre_m: tuple[float, float], spread_m: float, count: int
) -> tuple[Cluster, ...]:
    """The paper's mixture with random parameters.

    Centres fall evenly within `spread_m` of `centre_m`. Major deviations are 15% to 50% of
    `spread_m`, and minor ones are 50% to 100% of the major.
    """
    clusters = []
    for share in rng.dirichlet(np.full(count, 2.0)).tolist():
        away_m, bearing = spread_m * math.sqrt(rng.random()), rng.uniform(0, 2 * math.pi)
        x_m = float(centre_m[0] + away_m * math.cos(bearing))
        y_m = float(centre_m[1] + away_m * math.sin(bearing))
        major_m = float(spread_m * rng.uniform(0.15, 0.5))
        deviation_m = (major_m, major_m * rng.uniform(0.5, 1))
        clusters.append(Cluster((x_m, y_m), deviation_m, rng.uniform(0, math.pi), share))
    return tuple(clusters)


class Traffic:
    """Answers questions about a source's load and records. Threads may share one."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._chunks: dict[int, Records] = {}

    def records(self, start_s: float, end_s: float) -> Records:
        """The records with start_s ≤ time < end_s. Do not write to their arrays."""
        first = int(start_s // _CHUNK_S)
        if end_s <= (first + 1) * _CHUNK_S:
            return self._chunk(first).between(start_s, end_s)
        chunks = range(first, math.ceil(end_s / _CHUNK_S))
        return _join([self._chunk(index).between(start_s, end_s) for index in chunks])

    def load_bps(self, time_s: float) -> float:
        """The nominal load at this time."""
        changes_s, loads_bps = self._load
        return loads_bps[bisect_right(changes_s, time_s)]

    @cached_property
    def peak_bps(self) -> float:
        """The highest nominal load at any time."""
        return max(self._load[1])

    def next_overload_s(self, time_s: float, capacity_bps: float) -> float | None:
        """The first time from `time_s` on at which the load exceeds the capacity, if any."""
        changes_s, loads_bps = self._load
        now = bisect_right(changes_s, time_s)
        for span in range(now, len(loads_bps)):
            if loads_bps[span] > capacity_bps:
                return time_s if span == now else changes_s[span - 1]
        return None

    @cached_property
    def _load(self) -> tuple[list[float], list[float]]:
        """The n times at which the load changes, and the n + 1 loads around them."""
        steps = [step for crowd in self.source.crowds for step in crowd.steps]
        if self.source.observed is not None:
            steps += _binned(self._observed, self.source.observed.bin_s)
        changes_s = sorted({float(t) for step in steps for t in (step.start_s, step.end_s)})
        loads_bps = [0.0] * (len(changes_s) + 1)
        for step in steps:
            first, last = bisect_right(changes_s, step.start_s), bisect_right(changes_s, step.end_s)
            for span in range(first, last):
                loads_bps[span] += step.rate_bps
        return changes_s, loads_bps

    @cached_property
    def _observed(self) -> Records:
        seen = self.source.observed
        if seen is None:
            return _NO_RECORDS
        time_s, x_m, y_m, bits = np.array([seen.time_s, seen.x_m, seen.y_m, seen.bits], dtype=float)
        return _sorted(Records(time_s, np.column_stack([x_m, y_m]), bits))

    def _chunk(self, index: int) -> Records:
        chunk = self._chunks.get(index)
        if chunk is None:
            observed = self._observed.between(index * _CHUNK_S, (index + 1) * _CHUNK_S)
            chunk = _sorted(_join([observed, *_generate(self.source, index)]))
            # Swapping in a new dict needs no lock: at worst, two threads make the same chunk.
            self._chunks = dict([*self._chunks.items(), (index, chunk)][-_CACHED_CHUNKS:])
        return chunk


_NO_RECORDS = Records(np.empty(0), np.empty((0, 2)), np.empty(0))


def _join(pieces: Sequence[Records]) -> Records:
    return Records(
        np.concatenate([piece.time_s for piece in pieces]),
        np.concatenate([piece.xy_m for piece in pieces]),
        np.concatenate([piece.bits for piece in pieces]),
    )


def _sorted(records: Records) -> Records:
    """A sorted copy, read-only because every query gets views of it."""
    order = records.time_s.argsort()
    if not np.diff(records.time_s[order]).all():  # Only ties need the much slower stable sort.
        order = records.time_s.argsort(kind="stable")
    columns = records.time_s[order], records.xy_m.take(order, axis=0), records.bits[order]
    for column in columns:
        column.setflags(write=False)
    return Records(*columns)


def _binned(records: Records, bin_s: float) -> list[Step]:
    bins, bin_of, counts = np.unique(
        records.time_s // bin_s, return_inverse=True, return_counts=True
    )
    totals = np.bincount(bin_of, records.bits)
    return [
        Step(index * bin_s, (index + 1) * bin_s, bits / bin_s, count)
        for index, bits, count in zip(bins.tolist(), totals.tolist(), counts.tolist(), strict=True)
    ]


def _generate(source: Source, chunk: int) -> Iterator[Records]:
    """The records that each step of each crowd puts in one chunk."""
    start_s, end_s = chunk * _CHUNK_S, (chunk + 1) * _CHUNK_S
    for crowd_index, crowd in enumerate(source.crowds):
        for step_index, step in enumerate(crowd.steps):
            if step.rate_bps > 0 and max(step.start_s, start_s) < min(step.end_s, end_s):
                key = (source.seed, crowd_index, step_index)
                piece = chunk - int(step.start_s // _CHUNK_S)
                if (share := _piece(step, piece, np.random.default_rng([*key, 0]))) is not None:
                    rng = np.random.default_rng([*key, 1 + piece])
                    yield _draw(rng, crowd, share, source.cell)


def _piece(step: Step, piece: int, rng: np.random.Generator) -> Step | None:
    """What falls in one of the chunks that a step spans: a random share of its records and bits."""
    chunks = np.arange(step.start_s // _CHUNK_S, math.ceil(step.end_s / _CHUNK_S) + 1)
    edges_s = np.clip(chunks * _CHUNK_S, step.start_s, step.end_s)
    duration_s, total = step.end_s - step.start_s, max(step.records, 1)
    count = int(rng.multinomial(total, np.diff(edges_s) / duration_s)[piece])
    if count == 0:
        return None
    start_s, end_s = edges_s[piece : piece + 2].tolist()
    bits = step.rate_bps * duration_s * count / total
    return Step(start_s, end_s, bits / (end_s - start_s), count)


def _draw(rng: np.random.Generator, crowd: Crowd, step: Step, cell: Polygon) -> Records:
    shares = np.array([cluster.share for cluster in crowd.clusters])
    cluster_of = rng.choice(len(shares), size=step.records, p=shares / shares.sum())
    sizes = np.array([cluster.appetite for cluster in crowd.clusters], dtype=float)[cluster_of]
    if crowd.size_cv > 0:
        sizes *= rng.gamma(crowd.size_cv**-2, size=step.records)
    if not sizes.any():
        sizes[:] = 1.0
    bits = sizes / sizes.sum() * (step.rate_bps * (step.end_s - step.start_s))
    time_s = rng.uniform(step.start_s, np.nextafter(step.end_s, -np.inf), size=step.records)
    return Records(time_s, _positions(rng, crowd.clusters, cluster_of, cell), bits)


def _positions(
    rng: np.random.Generator, clusters: Sequence[Cluster], cluster_of: Ints, cell: Polygon
) -> Floats:
    # Complex numbers make turning a cluster one multiplication, and lie in memory as (x, y).
    centres = np.array([complex(*cluster.centre_m) for cluster in clusters])
    turns = np.exp([1j * cluster.angle_rad for cluster in clusters])
    deviations_m = np.hypot([cluster.deviation_m for cluster in clusters], POSITION_NOISE_M)

    def draw(of: Ints) -> Floats:
        offsets_m = rng.standard_normal((len(of), 2)) * deviations_m.take(of, axis=0)
        points = centres[of] + turns[of] * offsets_m.view(complex)[:, 0]
        return np.asarray(points.view(float).reshape(-1, 2))

    xy_m = draw(cluster_of)
    outside = np.flatnonzero(~contains(cell, xy_m))
    for _ in range(1, _MAX_DRAWS):
        if not len(outside):
            return xy_m
        xy_m[outside] = drawn_m = draw(cluster_of[outside])
        outside = outside[~contains(cell, drawn_m)]
    # A cluster that keeps missing the cell dwarfs it, and so is nearly flat across it.
    xy_m[outside] = uniform_points(rng, cell, len(outside))
    return xy_m
