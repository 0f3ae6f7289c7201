"""The rule for a plug-in's method that returns an array."""

from typing import Any

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.base.plugin import LARGEST, FlawError, number


def numbers(
    value: Any,
    shape: tuple[int, ...] | None = None,
    least: float = -LARGEST,
    most: float = LARGEST,
    field: str = "",
) -> Floats:
    """The value as an array, if it has this shape and each entry is finite and in range."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise FlawError(value, "is of the wrong type: it should be an array of numbers", field)
    if shape is not None and array.shape != shape:
        raise FlawError(value, f"has the shape {array.shape}: it should have {shape}", field)
    if array.size:  # The least and the greatest are both NaN if any entry is.
        number(array.min(), least, most, field)
        number(array.max(), least, most, field)
    return array.astype(float, copy=False)
