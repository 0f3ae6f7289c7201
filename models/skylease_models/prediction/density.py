"""What a predictor returns: the traffic density S over a cell."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.base.plugin import number, returns
from skylease_models.base.plugin_arrays import numbers
from skylease_models.geometry.cells import Polygon, half_planes
from skylease_models.geometry.raster import OUTSIDE, Region
from skylease_models.mixture.em_2d import coefficients, features
from skylease_models.mixture.gaussian import Mixture
from skylease_models.prediction.truncation import truncate

# A Gaussian narrower than this many pixels could fall between their centres.
_MIN_DEVIATION_PIXELS = 0.6


@dataclass(frozen=True)
class Component:
    """One Gaussian of a mixture. Its covariance is (xx, xy, yy), and the weights sum to 1."""

    weight: float
    mean_m: tuple[float, float]
    covariance_m2: tuple[float, float, float]


def _check_density(density: object, /, xy_m: Floats, *_: object, **__: object) -> Floats:
    return numbers(density, (len(xy_m),), 0.0)


def _check_rate(rate_bps: object, /, *_: object, **__: object) -> float:
    return number(rate_bps, 0.0)


class Forecast(ABC):
    """The traffic expected over a cell. A subclass needs only `density`."""

    mixture: Mixture | None = None
    """The Gaussian mixture behind the density, if there is one."""

    centres_m: Floats | None = None
    """Where (n, 2) the hotspot may be centred. By default, at any record."""

    @abstractmethod
    @returns(_check_density)
    def density(self, xy_m: Floats, pixel_m: float) -> Floats:
        """S at each of the (n, 2) points, in bits a second for each square metre.

        Each point stands for a square of side `pixel_m`, which may be 0. A density with finer
        detail than that should be smoothed, and any other can ignore it.
        """

    @returns(_check_rate)
    def rate_bps(self, region: Region) -> float:
        """∫S over a region."""
        return float(self.density(region.centres_m(), region.pixel_m).sum() * region.pixel_m**2)


class MixtureForecast(Forecast):
    """S = V·Σ π_k N(y | μ_k, Σ_k), with each component confined to the cell."""

    mixture: Mixture

    def __init__(self, mixture: Mixture, total_bps: float, cell: Polygon) -> None:
        self.mixture = mixture
        self.centres_m = mixture.means
        self._total_bps = total_bps
        self._components = components(mixture)
        normals, limits_m = half_planes(cell)
        self._origin_m = mixture.weights @ mixture.means
        self._terms = []
        nodes_m, shares = [], []
        roots = np.linalg.cholesky(mixture.covariances)
        for weight, mean_m, root in zip(mixture.weights, mixture.means, roots, strict=True):
            cut = truncate(normals @ root, limits_m - normals @ mean_m)
            self._terms.append(_in_metres(cut.terms, weight, mean_m - self._origin_m, root))
            nodes_m.append(root @ cut.nodes + mean_m[:, None])
            shares.append(weight * cut.shares)
        self._nodes_m = np.concatenate(nodes_m, axis=1).T
        self._node_rates_bps = total_bps * np.concatenate(shares)

    def density(self, xy_m: Floats, pixel_m: float) -> Floats:
        terms = [
            exact
            if _narrowest_m2(part) >= (_MIN_DEVIATION_PIXELS * pixel_m) ** 2
            else _blurred_terms(part, self._origin_m, pixel_m)
            for part, exact in zip(self._components, self._terms, strict=True)
        ]
        return self._total_bps * _evaluate(terms, xy_m, self._origin_m)

    def rate_bps(self, region: Region) -> float:
        return float(self.nodes(region)[1].sum())

    def nodes(self, region: Region) -> tuple[Floats, Floats]:
        """Quadrature nodes (n, 2) for S within a region, and the rate (n,) at each."""
        inside = region.part_at(self._nodes_m) != OUTSIDE
        return self._nodes_m.compress(inside, axis=0), self._node_rates_bps[inside]


def components(mixture: Mixture) -> tuple[Component, ...]:
    """A planar mixture as plain data."""
    columns = mixture.weights.tolist(), mixture.means.tolist(), mixture.covariances.tolist()
    return tuple(
        Component(weight, (x, y), (xx, xy, yy))
        for weight, (x, y), ((xx, xy), (_, yy)) in zip(*columns, strict=True)
    )


def pixel_density(parts: tuple[Component, ...], xy_m: Floats, pixel_m: float) -> Floats:
    """A mixture's probability density, with components too narrow for the pixels widened."""
    origin_m = xy_m[0]
    return _evaluate([_blurred_terms(part, origin_m, pixel_m) for part in parts], xy_m, origin_m)


def _evaluate(terms: list[tuple[float, ...]], xy_m: Floats, origin_m: Floats) -> Floats:
    logs = np.array(terms) @ features(xy_m[:, 0] - origin_m[0], xy_m[:, 1] - origin_m[1])
    # The floor keeps exp off its slow path, and every density above zero.
    return np.asarray(np.exp(np.maximum(logs, -200.0)).sum(axis=0))


def _narrowest_m2(part: Component) -> float:
    xx, xy, yy = part.covariance_m2
    return (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy)


def _blurred_terms(part: Component, origin_m: Floats, pixel_m: float) -> tuple[float, ...]:
    (x, y), (xx, xy, yy), (x0, y0) = part.mean_m, part.covariance_m2, origin_m.tolist()
    blur_m2 = max((_MIN_DEVIATION_PIXELS * pixel_m) ** 2 - _narrowest_m2(part), 0.0)
    return coefficients((part.weight, x - x0, y - y0, xx + blur_m2, xy, yy + blur_m2))


def _in_metres(terms: Floats, weight: float, mean_m: Floats, root: Floats) -> tuple[float, ...]:
    """Rewrite a log density of whitened offsets as a weighted one of positions."""
    (a, _), (b, c) = root.tolist()
    x, y = mean_m.tolist()
    one, u, v, uu, uv, vv = terms.tolist()
    whiten = np.array([[1, 0, 0], [-x / a, 1 / a, 0], [(b * x / a - y) / c, -b / (a * c), 1 / c]])
    level = one + math.log(weight / (a * c) + 1e-300)
    form = whiten.T @ np.array([[level, u, v], [0, uu, uv], [0, 0, vv]]) @ whiten
    (f11, f1x, f1y), (fx1, fxx, fxy), (fy1, fyx, fyy) = form.tolist()
    return f11, f1x + fx1, f1y + fy1, fxx, fxy + fyx, fyy
