"""Positions: reading them, telling the strays, and putting degrees on a plane in metres."""

from dataclasses import dataclass

import numpy as np
from pyproj import Proj

from skylease_models.arrays import Bools, Floats
from skylease_orchestrator.data.headers import Header
from skylease_orchestrator.data.table import Table
from skylease_orchestrator.errors import InputError

Box = tuple[float, float, float, float]

# A stray is further from the middle than both of these: a distance, and so many median distances.
_STRAY_M = 50e3
_STRAY_MEDIANS = 20
_DEGREE_M = 111_200


@dataclass(frozen=True)
class Plane:
    """Metres east and north of `origin`, a (lon, lat). With no origin, files are in metres."""

    origin: tuple[float, float] | None

    @classmethod
    def around(cls, points: Floats, degrees: bool) -> "Plane":
        """The plane that is centred on these points."""
        lon, lat = _middle(points).tolist()
        return cls((round(lon, 6), round(lat, 6)) if degrees else None)

    def to_metres(self, points: Floats) -> Floats:
        """The (n, 2) points of a file, on the plane."""
        return self._project(points, inverse=False)

    def from_metres(self, points_m: Floats) -> Floats:
        """The (n, 2) points of the plane, in the file's own units."""
        return self._project(points_m, inverse=True)

    def _project(self, points: Floats, inverse: bool) -> Floats:
        if self.origin is None:
            return points
        project = Proj(proj="aeqd", lon_0=self.origin[0], lat_0=self.origin[1], ellps="WGS84")
        east, north = points.T
        return np.column_stack(project(east, north, inverse=inverse))


@dataclass(frozen=True)
class PositionColumns:
    """The two columns that hold a position."""

    indices: tuple[int, int]
    degrees: bool

    @classmethod
    def find(cls, header: Header) -> "PositionColumns | None":
        """Longitude and latitude if the table has them, or else x and y, or else None."""
        named_metres = "x" in header.given or "y" in header.given
        for east, north in [("lon", "lat"), ("x", "y")][named_metres:]:
            if header.find(east) is not None or header.find(north) is not None:
                return cls((header.require(east), header.require(north)), east == "lon")
        return None

    def read(self, table: Table, *, far_is_stray: bool = True) -> Floats:
        """Each row's position in the file's units. Rows with none, or a stray, are left out."""
        points = np.column_stack([table.numbers(column) for column in self.indices])
        east, north = np.abs(points.T)
        table.reject(np.isnan(east) | np.isnan(north), "with a blank or unreadable position")
        if self.degrees:
            impossible = (east > 360) | (north > 90)
            table.reject(impossible, "with an impossible longitude or latitude")
            table.reject((east == 0) & (north == 0), "with the stray position 0°, 0°")
        else:
            table.reject((east > 1e8) | (north > 1e8), "with an impossible position")
            _refuse_degrees_as_metres(table, points[table.usable()])
        if far_is_stray:
            table.reject(self._far(points, table.usable()), "with a stray, far-off position")
        return points

    def _far(self, points: Floats, usable: Bools) -> Bools:
        middle = _middle(points[usable])
        offsets = points[usable] - middle
        if self.degrees:
            offsets[:, 0] = ((offsets[:, 0] + 180) % 360 - 180) * np.cos(np.radians(middle[1]))
            offsets *= _DEGREE_M
        distance_m = np.hypot(*offsets.T)
        far = np.zeros(len(points), dtype=bool)
        far[usable] = distance_m > max(_STRAY_M, _STRAY_MEDIANS * float(np.median(distance_m)))
        return far


def inside(points: Floats, box: Box) -> Bools:
    """Whether each point lies in [west, south, east, north]."""
    return np.asarray(((points >= box[:2]) & (points <= box[2:])).all(axis=1))


def extent(points: Floats) -> str:
    """The box around some points, as a user would write it."""
    return "[" + ", ".join(f"{v:.7g}" for v in (*points.min(axis=0), *points.max(axis=0))) + "]"


def _middle(points: Floats) -> Floats:
    # An actual value on each axis, since a mean of two could fall on the far side of the Earth.
    return np.asarray(np.quantile(points, 0.5, axis=0, method="lower"))


def _refuse_degrees_as_metres(table: Table, points: Floats) -> None:
    """GIS tools export degrees under the names X and Y."""
    header = table.header
    tiny = 0 < np.ptp(points, axis=0).max() < 1 and (np.abs(points) <= (180, 90)).all()
    if tiny and "x" not in header.given:
        lon, lat, x = (header.setting.format(role) for role in ("lon", "lat", "x"))
        raise InputError(
            f"{table.name}: x and y look like degrees; name them with {lon} and {lat}, "
            f"or with {x} if they are metres"
        )
