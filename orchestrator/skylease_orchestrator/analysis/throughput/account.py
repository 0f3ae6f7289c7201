"""What one station was offered, and what went unserved."""

from dataclasses import dataclass

import numpy as np

from skylease_models.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Account:
    """One station's bits in each minute."""

    capacity_bits: Floats
    offered_bits: Floats
    carried_bits: Floats
    """NaN where the links follow a user's model, which may not be run."""

    @property
    def excess_bits(self) -> Floats:
        return np.maximum(0.0, self.offered_bits - self.capacity_bits)

    @property
    def unserved_bits(self) -> Floats:
        return np.maximum(0.0, self.excess_bits - self.carried_bits)
