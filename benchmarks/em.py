"""Weighted EM against scikit-learn's `GaussianMixture`, from one start for the same iterations.

Both get one BLAS thread and are timed in CPU seconds. The weights are equal, since scikit-learn
takes none, but they are passed and used like any others. On a processor with AVX-512, a second
process repeats the comparison with NumPy and OpenBLAS held to AVX2.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

from skylease_models import WeightedGaussianMixture

POINTS, COMPONENTS, ITERATIONS, REPEATS = 100_000, 5, 30, 5

_SPEED = "Weighted EM, times faster than scikit-learn"
_DIFFERENCE = "Largest relative difference between the two fits"
_NARROW = ", without AVX-512"
TARGETS = {_SPEED: "at least 15", _SPEED + _NARROW: "at least 15", _DIFFERENCE: "rounding only"}


def measure() -> dict[str, list[float]]:
    rows = _rows()
    if wide := _wide_targets():
        narrow = {"NPY_DISABLE_CPU_FEATURES": " ".join(wide), "OPENBLAS_CORETYPE": "Haswell"}
        printed = subprocess.check_output([sys.executable, __file__], env=os.environ | narrow)
        rows |= {row + _NARROW: values for row, values in json.loads(printed).items()}
    return rows


def _wide_targets() -> list[str]:
    """The kinds of AVX-512 that NumPy uses here."""
    found = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    return [target for target in found if target.startswith(("AVX512", "X86_V4"))]


def _rows() -> dict[str, list[float]]:
    """Each repeat draws new points, and fits them with one estimator and then the other."""
    with (
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore", category=ConvergenceWarning),
    ):
        speeds, differences = zip(*map(_compare, range(REPEATS)), strict=True)
    return {_SPEED: list(speeds), _DIFFERENCE: list(differences)}


def _compare(seed: int) -> tuple[float, float]:
    rng = np.random.default_rng(seed)
    centres_m = rng.uniform(-300, 300, (COMPONENTS, 2))
    deviations_m = rng.uniform(20, 80, (COMPONENTS, 2))
    cluster = rng.integers(COMPONENTS, size=POINTS)
    points_m = rng.normal(centres_m[cluster], deviations_m[cluster])
    settings = {
        "max_iter": ITERATIONS,
        "tol": 0,
        "weights_init": np.full(COMPONENTS, 1 / COMPONENTS),
        "means_init": points_m[:COMPONENTS],
        "precisions_init": np.tile(np.eye(2) / 100**2, (COMPONENTS, 1, 1)),
    }
    ours = WeightedGaussianMixture(COMPONENTS, **settings)
    # Some versions work out a start even when given one, so scikit-learn gets its cheapest.
    theirs = GaussianMixture(COMPONENTS, init_params="random_from_data", **settings)
    their_s = _cpu_s(lambda: theirs.fit(points_m))
    our_s = _cpu_s(lambda: ours.fit(points_m, sample_weight=np.ones(POINTS)))
    if not ours.n_iter_ == theirs.n_iter_ == ITERATIONS:
        raise RuntimeError(f"the fits took {ours.n_iter_} and {theirs.n_iter_} iterations")
    pairs = [
        (getattr(ours, name), getattr(theirs, name))
        for name in ("weights_", "means_", "covariances_")
    ]
    return their_s / our_s, max(float(abs(a - b).max() / abs(b).max()) for a, b in pairs)


def _cpu_s(work: Callable[[], object]) -> float:
    began_s = time.process_time()
    work()
    return time.process_time() - began_s


if __name__ == "__main__":
    print(json.dumps(_rows()))
