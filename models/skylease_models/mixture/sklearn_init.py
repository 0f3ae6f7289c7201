"""scikit-learn's ways to start EM, for weighted points.

Each gives every component's claim (K, n) on every point. They draw as `GaussianMixture` does, so
with equal weights one `random_state` gives the same start in both.
"""

from collections.abc import Callable

import numpy as np
from sklearn.cluster import KMeans

from skylease_models.base.arrays import Floats
from skylease_models.mixture.gaussian import Sample

Claims = Callable[[Sample, int, np.random.RandomState], Floats]


def by_kmeans(sample: Sample, count: int, random: np.random.RandomState) -> Floats:
    """Each point belongs to its cluster, by weighted k-means."""
    kmeans = KMeans(count, n_init=1, random_state=random)
    labels = kmeans.fit(sample.points, sample_weight=sample.weights / sample.weights.max()).labels_
    return np.asarray(labels == np.arange(count)[:, None], dtype=float)


def at_random(sample: Sample, count: int, random: np.random.RandomState) -> Floats:
    """Each point is shared out among all the components."""
    claims = random.uniform(size=(len(sample.points), count)).T
    return np.asarray(claims / claims.sum(axis=0))


def one_point_each(sample: Sample, count: int, random: np.random.RandomState) -> Floats:
    """Each component has one point, drawn in proportion to its weight."""
    odds = sample.shares if np.ptp(sample.weights) else None
    drawn = random.choice(len(sample.points), size=count, replace=False, p=odds)
    return np.asarray(drawn[:, None] == np.arange(len(sample.points)), dtype=float)


CLAIMS: dict[str, Claims] = {
    "kmeans": by_kmeans,
    "random": at_random,
    "random_from_data": one_point_each,
}
