"""Generated crowds: where their users are, how they move, and how their load rises and falls."""

import math
from dataclasses import dataclass

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.geometry.cells import Polygon

POSITION_NOISE_M = 3.0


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
    """A span of load, carried by this many records (one at least, if there is load).

    The load is steady, or runs in a straight line from `rate_bps` to `end_rate_bps`.
    """

    start_s: float
    end_s: float
    rate_bps: float
    records: int
    end_rate_bps: float | None = None

    @property
    def peak_bps(self) -> float:
        return max(self.rate_bps, self.end_rate_bps or 0.0)

    @property
    def bits(self) -> float:
        end_bps = self.rate_bps if self.end_rate_bps is None else self.end_rate_bps
        return (self.rate_bps + end_bps) / 2 * (self.end_s - self.start_s)

    def rates_bps(self, times_s: Floats) -> Floats:
        """The load at these times within the step."""
        end_bps = self.rate_bps if self.end_rate_bps is None else self.end_rate_bps
        return np.interp(times_s, (self.start_s, self.end_s), (self.rate_bps, end_bps))


@dataclass(frozen=True)
class Motion:
    """Motion at a constant velocity. The crowd's clusters are at their centres at `since_s`.

    Every cell on the way draws the same records from `seed`, and keeps those that fall in it.
    """

    velocity_mps: tuple[float, float]
    since_s: float
    seed: int

    def shifts_m(self, times_s: Floats) -> Floats:
        """How far the crowd has come at each of n times, with shape (n, 2)."""
        return np.outer(times_s - self.since_s, self.velocity_mps)


@dataclass(frozen=True)
class Portion:
    """What one cell has of a crowd whose own cell was divided: the records that fall in `area`.

    Each portion draws the same records, as crowd number `index` of a source with this `cell` and
    `seed` would.
    """

    area: Polygon
    cell: Polygon
    seed: int
    index: int


@dataclass(frozen=True)
class Crowd:
    """Where generated users are, and what they ask for.

    `size_cv` is the coefficient of variation of record sizes within a cluster.
    """

    clusters: tuple[Cluster, ...]
    steps: tuple[Step, ...]
    size_cv: float = 1.0
    motion: Motion | None = None
    portion: Portion | None = None

    def places_m(self, cluster_of: Ints, normals: Floats) -> Floats:
        """Turns (n, 2) standard normal values into positions in the given clusters."""
        # Complex numbers make rotating a cluster one multiplication, and lie in memory as (x, y).
        centres = np.array([complex(*cluster.centre_m) for cluster in self.clusters])
        rotations = np.exp([1j * cluster.angle_rad for cluster in self.clusters])
        sizes_m = np.hypot([cluster.deviation_m for cluster in self.clusters], POSITION_NOISE_M)
        offsets_m = normals * sizes_m.take(cluster_of, axis=0)
        points = centres[cluster_of] + rotations[cluster_of] * offsets_m.view(complex)[:, 0]
        return np.asarray(points.view(float).reshape(-1, 2))


def random_clusters(
    rng: np.random.Generator, centre_m: tuple[float, float], spread_m: float, count: int
) -> tuple[Cluster, ...]:
    """The paper's mixture with random parameters.

    Centres are uniform within `spread_m` of `centre_m`. Major deviations are 15% to 50% of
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
