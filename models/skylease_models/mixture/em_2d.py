"""The EM step in two dimensions, as two matrix products.

A Gaussian's log density is linear in the features (1, x, y, x², xy, y²), and its parameters follow
from the weighted sums of the same features. So one product gives every log density, and a second
gives every sum. The rest is a few floats a component, for which Python is faster than NumPy.
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.lib.introspect import opt_func_info

from skylease_models.base.arrays import Bools, Floats
from skylease_models.mixture.gaussian import Mixture, Sample

Gaussian = tuple[float, float, float, float, float, float]
"""Weight, mean x and y, and covariance xx, xy and yy."""

# Both products of a block stay in the processor's cache.
_BLOCK, _SINGLE_BLOCK = 4096, 8192
# Raw moments lose precision when a component is very narrow for its distance from the centre.
_MIN_RELATIVE_VARIANCE = 1e-9
# In single precision, exp is slow below the first, and a total under the second is inexact.
_LEAST_SINGLE_LOG, _LEAST_SINGLE_TOTAL = -80.0, 1e-20
# Responsibilities are counted in this unit, so that the smallest are not denormals, which are slow.
_SINGLE_UNIT = 2.0**-50


class PrecisionError(ArithmeticError):
    """A component is too narrow to be worked out from raw moments."""


@cache
def single_is_faster() -> bool:
    """Whether this is a processor with AVX2 alone, where NumPy vectorises only a float32 exp."""
    targets = opt_func_info("^exp$").get("exp", {})
    target = targets.get("ff", {}).get("current", "")
    return "AVX2" in target or target == "X86_V3"


def features(x: Floats, y: Floats) -> Floats:
    """(1, x, y, x², xy, y²), with shape (6, n)."""
    return np.array([np.ones(len(x)), x, y, x * x, x * y, y * y])


def coefficients(gaussian: Gaussian) -> tuple[float, ...]:
    """The log of a weighted Gaussian density, as multiples of the features."""
    weight, x, y, xx, xy, yy = gaussian
    determinant = xx * yy - xy * xy
    a, b, c = yy / determinant, -xy / determinant, xx / determinant
    linear_x, linear_y = a * x + b * y, b * x + c * y
    log_peak = math.log(weight / (math.tau * math.sqrt(determinant)) + 1e-300)
    return log_peak - (linear_x * x + linear_y * y) / 2, linear_x, linear_y, -a / 2, -b, -c / 2


class PlanarSteps:
    """EM steps on one sample, with components held relative to its centre."""

    def __init__(self, sample: Sample, reg_covar: float, single: bool = False) -> None:
        self._single = single
        self._centre = sample.centre
        self._reg_covar = reg_covar
        x, y = sample.offsets
        size = _SINGLE_BLOCK if single else _BLOCK
        spans = [slice(start, start + size) for start in range(0, len(x), size)]
        self._blocks = [(features(x[span], y[span]), sample.shares[span]) for span in spans]

    def pack(self, mixture: Mixture) -> list[Gaussian]:
        means = (mixture.means - self._centre).tolist()
        columns = mixture.weights.tolist(), means, mixture.matrices.tolist()
        return [
            _checked((weight, x, y, xx, xy, yy))
            for weight, (x, y), ((xx, xy), (_, yy)) in zip(*columns, strict=True)
        ]

    def unpack(self, gaussians: list[Gaussian]) -> Mixture:
        table = np.array(gaussians)
        return Mixture(table[:, 0], table[:, 1:3] + self._centre, table[:, [[3, 4], [4, 5]]])

    def step(self, gaussians: list[Gaussian]) -> tuple[float, list[Gaussian]]:
        """The mean log-likelihood of these components, and the components after one EM step."""
        terms = np.array([coefficients(gaussian) for gaussian in gaussians])
        e_step = _e_step_single if self._single else _e_step
        if self._single:  # Logarithms near 0 have the least rounding error.
            terms[:, 0] -= (log_peak := _log_peak(gaussians))
        log_likelihood, sums = e_step(terms, *self._blocks[0])
        for block in self._blocks[1:]:
            block_likelihood, block_sums = e_step(terms, *block)
            log_likelihood += block_likelihood
            sums += block_sums
        if self._single:
            log_likelihood, sums = log_likelihood + log_peak, sums / sums[:, 0].sum()
        floor, improved = self._reg_covar, []
        for mass, x, y, xx, xy, yy in sums.tolist():
            mass += 1e-300
            x, y = x / mass, y / mass
            xx, xy, yy = xx / mass - x * x, xy / mass - x * y, yy / mass - y * y
            improved.append(_checked((mass, x, y, xx + floor, xy, yy + floor)))
        return log_likelihood, improved


def _e_step(terms: Floats, block: Floats, shares: Floats) -> tuple[float, Floats]:
    """The E step: a block's part of the log-likelihood, and of each component's feature sums."""
    joint = terms.dot(block)
    np.exp(joint, out=joint)
    total = np.add.reduce(joint)
    shift = 0.0
    # The log-sum-exp shift costs two more passes, and is seldom needed.
    if not total[total.argmin()] > 1e-250:
        joint = terms.dot(block)
        top = joint.max(axis=0)
        joint = np.exp(joint - top)
        total, shift = joint.sum(axis=0), shares.dot(top)
    joint *= shares / total
    return float(shares.dot(np.log(total)) + shift), joint.dot(block.T)


def _e_step_single(terms: Floats, block: Floats, shares: Floats) -> tuple[float, Floats]:
    """`_e_step` with single precision between its two products. The errors average out.

    No density may exceed 1.
    """
    joint = terms.dot(block)
    single = joint.astype(np.float32)
    flat = single.ravel()
    np.exp(np.maximum(flat, _floors(len(terms))[: len(flat)], out=flat), out=flat)
    total = np.ones(len(terms), dtype=np.float32).dot(single)
    if not total[total.argmin()] > _LEAST_SINGLE_TOTAL:
        return _with_outliers(terms, block, shares, ~(total > _LEAST_SINGLE_TOTAL))
    single *= shares.astype(np.float32) / (total * _SINGLE_UNIT)
    joint[:] = single
    return float(shares.dot(np.log(total))), joint.dot(block.T) * _SINGLE_UNIT


def _with_outliers(
    terms: Floats, block: Floats, shares: Floats, far: Bools
) -> tuple[float, Floats]:
    if far.mean() > 0.25:
        return _e_step(terms, block, shares)
    near = _e_step_single(terms, block.compress(~far, axis=1), shares[~far])
    rest = _e_step(terms, block.compress(far, axis=1), shares[far])
    return near[0] + rest[0], near[1] + rest[1]


@lru_cache(maxsize=1)
def _floors(components: int) -> np.typing.NDArray[np.float32]:
    """The floor as an array, since `np.maximum` is twice as fast with one as with a scalar."""
    return np.full(components * _SINGLE_BLOCK, _LEAST_SINGLE_LOG, dtype=np.float32)


def _log_peak(gaussians: list[Gaussian]) -> float:
    heights = (weight / math.sqrt(xx * yy - xy * xy) for weight, _, _, xx, xy, yy in gaussians)
    return math.log(max(heights) / math.tau)


def _checked(gaussian: Gaussian) -> Gaussian:
    _, x, y, xx, xy, yy = gaussian
    trace = xx + yy
    if not (
        trace > 0 and xx * yy - xy * xy > _MIN_RELATIVE_VARIANCE * trace * (x * x + y * y + trace)
    ):
        raise PrecisionError
    return gaussian
