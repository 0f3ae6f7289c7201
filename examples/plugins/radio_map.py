"""A radio model of your own: path gains from a table, such as a ray tracer writes.

    skylease simulate examples/plugins/scenario.toml --set radio.model=radio_map:GainMap

`radio.model_options.file` names an .npz file with the five `AXES`, in metres, and `excess_db`: the
loss beyond free space at each combination of them. Without one, a generated table stands in.
"""

from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator

from skylease import RadioModel

Floats = NDArray[np.float64]

AXES = "uav_east_m", "uav_north_m", "uav_altitude_m", "user_east_m", "user_north_m"
LIGHT_M_S = 299_792_458.0


class GainMap(RadioModel):
    options = MappingProxyType({"file": ""})

    def __init__(self, radio, buildings=None) -> None:
        super().__init__(radio, buildings)
        table = dict(np.load(self.options["file"])) if self.options["file"] else embankment()
        self.excess_db = RegularGridInterpolator([table[a] for a in AXES], table["excess_db"])

    def path_gain_db(self, uav_m: tuple[float, float, float], users_xy_m: Floats) -> Floats:
        links = np.column_stack([np.tile(uav_m, (len(users_xy_m), 1)), users_xy_m])
        first, last = np.transpose([axis[[0, -1]] for axis in self.excess_db.grid])
        range_m = np.hypot(np.hypot(*(users_xy_m - uav_m[:2]).T), uav_m[2])
        free_space_db = 20 * np.log10(4 * np.pi * range_m * self.radio.carrier_hz / LIGHT_M_S)
        return -free_space_db - self.excess_db(links.clip(first, last))


def embankment() -> dict[str, Floats]:
    """A bank along north = 0. A link across it loses 25 dB from 30 m, and 5 dB from 120 m."""
    east_m, north_m, altitude_m = [-500.0, 500.0], [-500.0, -5.0, 5.0, 500.0], [30.0, 120.0]
    axes = [np.array(axis) for axis in (east_m, north_m, altitude_m, east_m, north_m)]
    _, uav_m, height_m, _, user_m = np.meshgrid(*axes, indexing="ij")
    excess_db = (uav_m * user_m < 0) * np.interp(height_m, altitude_m, [25, 5])
    return dict(zip(AXES, axes, strict=True), excess_db=excess_db)
