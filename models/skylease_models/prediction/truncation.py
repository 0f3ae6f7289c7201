"""A Gaussian component cut off at the edge of its cell.

EM knows nothing of the cell. A component that it fits near an edge spills over it, and is too
peaked inside, since the records that would have widened it were never seen. Scaling up what is
left would put the spilled traffic in the middle, and overstate the hotspot. So we find the
Gaussian whose part within the cell has the fitted mean and covariance, which is the maximum
likelihood estimate for a truncated sample.
"""

import math
from dataclasses import dataclass

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.mixture.em_2d import features

# A polar Fibonacci lattice, in standard deviations. Integrals over a component are sums over it,
# so their accuracy does not depend on how the component compares with a pixel or the cell.
_NODE_COUNT, _TURNS, _REACH = 1597, 987, 5.0
_RADII = (np.arange(_NODE_COUNT) + 0.5) * _REACH / _NODE_COUNT
_ANGLES = np.arange(_NODE_COUNT) * math.tau * _TURNS / _NODE_COUNT
_FEATURES = features(_RADII * np.cos(_ANGLES), _RADII * np.sin(_ANGLES))
_AREAS = _RADII * math.tau * _REACH / _NODE_COUNT

_STANDARD = np.array([-math.log(math.tau), 0, 0, -0.5, 0, -0.5])
_STANDARD_MOMENTS = np.array([1.0, 0, 0, 1, 0, 1])
_STANDARD_SHARES = _AREAS * np.exp(_STANDARD @ _FEATURES)

_NEGLIGIBLE_SPILL = 1e-3
_MIN_PRECISION = 0.01
_NEWTON_STEPS = 8
_RIDGE = 1e-3 * np.eye(6)


@dataclass(frozen=True, eq=False)
class Truncated:
    """A density that integrates to 1 over the cell.

    `terms` gives its log as multiples of the features of whitened offsets from the fitted mean.
    `nodes` (2, n) are such offsets inside the cell, and `shares` (n,) is the mass at each.
    """

    terms: Floats
    nodes: Floats
    shares: Floats


def truncate(normals: Floats, limits: Floats) -> Truncated:
    """Fit a standard Gaussian's moments within `normals @ offset <= limits`, in whitened units."""
    near = limits < _REACH * np.hypot(*normals.T)
    inside = (normals[near] @ _FEATURES[1:3] <= limits[near, None]).all(axis=0)
    # The first node is almost at the records' mean, so keeping it ensures that one is inside.
    inside[0] = True
    block, shares, terms = _FEATURES.compress(inside, axis=1), _STANDARD_SHARES[inside], _STANDARD
    if shares.sum() < 1 - _NEGLIGIBLE_SPILL:
        terms, shares = _match_moments(block, _AREAS[inside])
    total = shares.sum()
    return Truncated(np.append(terms[0] - math.log(total), terms[1:]), block[1:3], shares / total)


def _match_moments(block: Floats, areas: Floats) -> tuple[Floats, Floats]:
    """Newton's method on the log density's terms. Returns them and the mass at each node."""
    terms = _STANDARD.copy()
    shares = areas * np.exp(terms @ block)
    for _ in range(_NEWTON_STEPS):
        gradient = _STANDARD_MOMENTS - block @ shares
        hessian = (block * shares) @ block.T + _RIDGE
        step = np.linalg.solve(hessian, gradient)
        if (projected := _negative_definite(*(terms[3:] + step[3:]).tolist())) is not None:
            step[3:] = projected - terms[3:]
            step[:3] = np.linalg.solve(hessian[:3, :3], gradient[:3] - hessian[:3, 3:] @ step[3:])
        change = step @ block
        # Damping keeps the step finite when no density in the cell can have these moments.
        damping = 3 / max(3.0, change.max())
        terms += damping * step
        shares = shares * np.exp(damping * change)
        if abs(step @ gradient) < 1e-3:
            break
    return terms, shares


def _negative_definite(xx: float, xy: float, yy: float) -> Floats | None:
    """The nearest negative definite quadratic terms, or None if these already are."""
    middle, half_gap = -(xx + yy), math.hypot(xx - yy, xy)
    if middle - half_gap >= _MIN_PRECISION:
        return None
    steepest = max(middle + half_gap, _MIN_PRECISION)
    level = -(steepest + _MIN_PRECISION) / 4
    skew = (steepest - _MIN_PRECISION) / (4 * half_gap) if half_gap else 0.0
    return np.array([level + skew * (xx - yy), 2 * skew * xy, level - skew * (xx - yy)])
