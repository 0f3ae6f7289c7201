"""scikit-learn's ways to start EM, for weighted points.

Each gives the responsibilities (K, n). They draw random numbers as `GaussianMixture` does, so
with equal weights one `random_state` gives the same start in both.
"""

from collections.abc import Callable

import numpy as np
from sklearn.cluster import KMeans

from skylease_models.base.arrays import Floats
from skylease_models.mixture.gaussian import Sample

ResponsibilityInit = Callable[[Sample, int, np.random.RandomState], Floats]


def by_kmeans(sample: Sample, count: int, random: np.random.RandomState) -> Floats:
    """Each point belongs to its cluster, by weighted k-means."""
    kmeans = KMeans(count, n_init=1, random_state=random)
    labels = kmeans.fit(sample.points, sample_weight=sample.weights / sample.weights.max()).labels_
    return np.asarray(labels == np.arange(count)[:, None], dtype=float)


def at_random(sample: Sample, count: int, random: np.random.RandomState) -> Floats:
    """Each point is shared out among all the components."""
    responsibilities = random.uniform(size=(len(sample.points), count)).T
    return np.asarray(responsibilities / responsibilities.sum(axis=0))


def one_point_each(sample: Sample, count: int, random: np.random.RandomState) -> Floats:
    """Each component has one point, drawn in proportion to its weight."""
    probabilities = sample.shares if np.ptp(sample.weights) else None
    drawn = random.choice(len(sample.points), size=count, replace=False, p=probabilities)
    return np.asarray(drawn[:, None] == np.arange(len(sample.points)), dtype=float)


RESPONSIBILITY_INITS: dict[str, ResponsibilityInit] = {
    "kmeans": by_kmeans,
    "random": at_random,
    "random_from_data": one_point_each,
}
