"""Initialization of EM. Each method yields mixtures of 1, 2, 3... components, without end."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.mixture.gaussian import Mixture, Sample

Start = Callable[[Sample, np.random.Generator], Iterator[Mixture]]

_TRIALS = 4


def kmeans_plus_plus(sample: Sample, rng: np.random.Generator) -> Iterator[Mixture]:
    """Greedy weighted k-means++.

    Each centre is the best of a few points, drawn in proportion to weight times squared distance
    from the centres so far.
    """
    centres = []
    probabilities, squares = sample.shares, np.full(len(sample.shares), np.inf)
    while True:
        cumulative = probabilities.cumsum()
        drawn = cumulative[:-1].searchsorted(rng.random(_TRIALS) * cumulative[-1], side="right")
        trials = np.minimum(squares, _squared_distances(sample, sample.offsets[:, drawn]))
        inertias = trials @ sample.shares
        best = inertias.argmin()
        centres.append(drawn[best])
        squares = trials[best]
        probabilities = squares * sample.shares if inertias[best] > 0 else sample.shares
        yield _spherical_mixture(sample.points[centres], inertias[best] / len(sample.centre))


def densest_points(sample: Sample, rng: np.random.Generator) -> Iterator[Mixture]:
    """The paper's start: the K places with the most weight, each with a unit covariance."""
    places = sample.merged()
    order = np.argsort(-places.weights, kind="stable")
    for components in count(1):
        yield _spherical_mixture(places.points[np.resize(order, components)], 1.0)


def around(sample: Sample, means: Floats) -> Mixture:
    """A start at given means, as wide as the points' distance from the nearest of them."""
    squares = _squared_distances(sample, (means - sample.centre).T).min(axis=0)
    return _spherical_mixture(means, float(squares @ sample.shares) / means.shape[1])


STARTS: dict[str, Start] = {"k-means++": kmeans_plus_plus, "paper": densest_points}


def _squared_distances(sample: Sample, offsets: Floats) -> Floats:
    """From each of (d, m) offsets to each point, with shape (m, n)."""
    squares = sample.offsets[:, None] - offsets[:, :, None]
    return np.asarray(np.add.reduce(np.square(squares, out=squares)))


def _spherical_mixture(means: Floats, variance: float) -> Mixture:
    components, dimensions = means.shape
    # With a centre on every point the variance is 0, and any small one will do.
    covariance = np.eye(dimensions) * (variance or 1e-12)
    return Mixture(
        np.full(components, 1 / components), means, covariance[None].repeat(components, 0)
    )
