"""The base of a user's own path gains, such as a ray tracer's map."""

from abc import ABC, abstractmethod
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skylease_models.base.arrays import Floats
from skylease_models.base.plugin import Plugin, returns
from skylease_models.base.plugin_arrays import numbers
from skylease_models.radio.parameters import Radio

if TYPE_CHECKING:
    from skylease_models.geometry.buildings import BuildingMap


_NO_SIGNAL_DB = -400.0


def _gains_db(gains_db: Any, /, uav_m: object, users_xy_m: Floats) -> Floats:
    """A path cannot amplify, so a value over 0 dB is most likely a loss with the wrong sign."""
    with suppress(TypeError, ValueError):
        gains_db = np.maximum(gains_db, _NO_SIGNAL_DB)
    return numbers(gains_db, (len(users_xy_m),), most=0.0)


class RadioModel(Plugin, ABC):
    """Subclass this for path gains of your own. Stations and the accounts each hold an instance.

    The antenna, noise, interference and rate are still those of `self.radio`.
    """

    _set_by_init = ("radio",)

    def __init__(self, radio: Radio, buildings: "BuildingMap | None" = None) -> None:
        self.radio, self.buildings = radio, buildings

    @abstractmethod
    @returns(_gains_db)
    def path_gain_db(self, uav_m: tuple[float, float, float], users_xy_m: Floats) -> ArrayLike:
        """The gain between isotropic antennas to each of (n, 2) users, which is 0 dB or less.

        Where no signal arrives, it may be −inf. It must depend only on its arguments and the
        options.
        """
