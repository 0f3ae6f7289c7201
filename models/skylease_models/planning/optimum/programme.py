"""A sparse linear programme, built an array at a time and maximised by HiGHS."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skylease_models.base.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ABSENT = -1
"""Stands for a variable that is always 0."""

_NODES = 500

Term = tuple[ArrayLike, Ints]
"""Coefficients, and the variables that they multiply."""


class Programme:
    """Every variable lies between 0 and a finite limit, and every row is a sum with a limit."""

    def __init__(self) -> None:
        self._most: list[Floats] = []
        self._gains: list[Floats] = []
        self._limits: list[Floats] = []
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._columns = self._rows = 0

    def variables(self, most: ArrayLike, gain: ArrayLike = 0.0) -> Ints:
        """Their numbers, in the shape of `most`. Those that must be 0 are `ABSENT`."""
        limits = np.asarray(most, dtype=float)
        numbers, is_free = np.full(limits.shape, ABSENT), limits > 0
        numbers[is_free] = self._columns + np.arange(count := int(is_free.sum()))
        self._columns += count
        self._most.append(limits[is_free])
        self._gains.append(np.broadcast_to(np.asarray(gain, dtype=float), limits.shape)[is_free])
        return numbers

    def at_most(self, limits: ArrayLike, *terms: Term) -> None:
        """A row for each of `limits`. A term with further axes in front is summed over them."""
        values = np.asarray(limits, dtype=float)
        rows = self._rows + np.arange(values.size).reshape(values.shape)
        self._rows += values.size
        self._limits.append(values.ravel())
        for coefficients, numbers in terms:
            factor, row, column = np.broadcast_arrays(np.asarray(coefficients), rows, numbers)
            kept = (column != ABSENT) & (factor != 0)
            self._entries.append((factor[kept], row[kept], column[kept]))

    def proven_maximum(self, time_limit_s: float) -> float | None:
        """A value that no solution passes, or None if the solver did not finish.

        It is worked out from the dual values by weak duality, so it holds whatever the solver's
        tolerances.
        """
        from scipy.optimize import linprog

        if not self._columns:
            return 0.0
        gains, most, matrix, limits = self._arrays()
        result = linprog(  # type: ignore[call-overload]  # Its stub lacks sparse matrices.
            -gains,
            A_ub=matrix,
            b_ub=limits,
            bounds=np.column_stack([np.zeros(len(most)), most]),
            method="highs-ipm",
            options={"time_limit": time_limit_s},
        )
        if not result.success:
            return None
        prices = np.maximum(-np.asarray(result["ineqlin"]["marginals"]), 0.0)
        return float(prices @ limits + np.maximum(gains - matrix.T @ prices, 0.0) @ most)

    def integer_solution(self, whole: Ints, time_limit_s: float) -> Floats | None:
        """The best values found for all variables, with these ones whole. None if none was."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        gains, most, matrix, limits = self._arrays()
        result = milp(
            -gains,
            constraints=LinearConstraint(matrix, ub=limits),
            integrality=np.isin(np.arange(len(gains)), whole).astype(np.intp),
            bounds=Bounds(0, most),
            options={"time_limit": max(time_limit_s, 0), "node_limit": _NODES, "mip_rel_gap": 0},
        )
        return None if result.x is None else np.asarray(result.x)

    def _arrays(self) -> tuple[Floats, Floats, "csr_array", Floats]:
        from scipy.sparse import csr_array

        factors, rows, columns = (np.concatenate(each) for each in zip(*self._entries, strict=True))
        # The oldest SciPy's HiGHS takes only 32-bit indices.
        places = rows.astype(np.int32), columns.astype(np.int32)
        matrix = csr_array((factors.astype(float), places), shape=(self._rows, self._columns))
        gains, most, limits = map(np.concatenate, (self._gains, self._most, self._limits))
        return gains, most, matrix, limits
