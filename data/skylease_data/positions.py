"""Positions: reading them, rejecting outliers, and projecting degrees to metres."""

import re
from dataclasses import dataclass

import numpy as np
from pyproj import Proj

from skylease_data.errors import InputError
from skylease_data.tables.headers import BY_RENAMING, TableHeader, squashed
from skylease_data.tables.table import Table
from skylease_models.base.arrays import Bools, Floats

Box = tuple[float, float, float, float]

# An outlier is further from the median than both this distance and this many median distances.
_OUTLIER_M = 50e3
_OUTLIER_MEDIANS = 20
DEGREE_M = 111_200
_LON = re.compile("lon|lng")
_PAIR = re.compile(
    r"(?P<wkt>POINT ?Z? ?)?[(\[]? ?(?P<first>[+-]?\d{1,9}(?:\.\d+)?)(?(wkt) | ?[,;/ ] ?)"
    r"(?P<second>[+-]?\d{1,9}(?:\.\d+)?)(?(wkt)(?: [+-]?[\d.]+)?) ?[)\]]?",
    re.IGNORECASE | re.ASCII,
)


@dataclass(frozen=True)
class Plane:
    """Metres east and north of `origin`, a (lon, lat), by an azimuthal equidistant projection.

    With no origin, files are already in metres.
    """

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
        # Given an array of one point, pyproj converts it to a scalar, of which NumPy warns.
        east, north = points[0].tolist() if len(points) == 1 else points.T
        return np.column_stack(project(east, north, inverse=inverse))


@dataclass(frozen=True)
class PositionColumns:
    """The two columns that hold a position. They are the same if one holds both numbers."""

    indices: tuple[int, int]
    degrees: bool

    @property
    def as_text(self) -> tuple[int, ...]:
        """The columns to load as labels."""
        return self.indices[:1] if self.indices[0] == self.indices[1] else ()

    @classmethod
    def find(cls, header: TableHeader, xy: str | None = None) -> "PositionColumns | None":
        """Longitude and latitude if the table has them, or else x and y, or else None.

        `xy` is the unit that the user gave for x and y.
        """
        if (both := _pair_column(header)) is not None:
            return cls((both, both), degrees=xy != "metres")
        named_metres = "x" in header.given or "y" in header.given
        for east, north in [("lon", "lat"), ("x", "y")][named_metres:]:
            if header.find(east) is not None or header.find(north) is not None:
                degrees = east == "lon" or xy == "degrees"
                return cls((header.require(east), header.require(north)), degrees)
        return None

    def read(self, table: Table, *, reject_outliers: bool = True, listed: bool = False) -> Floats:
        """Each row's position in the file's units. Rows with none, and outliers, are left out.

        A table is `listed` if it is a list of places or stations.
        """
        unit = "degrees" if self.degrees else "metres"
        where = table.header.shown(*dict.fromkeys(self.indices))
        if table.noun == "feature" and self.indices == (0, 1):
            where = "each feature's centre"
        table.taken["the position"] = f"{where}, in {unit}"
        points = self.unchecked(table, small=self.degrees)
        east, north = np.abs(points.T)
        table.reject(np.isnan(east) | np.isnan(north), "with a blank or unreadable position")
        if self.degrees:
            impossible = (east > 360) | (north > 90)
            table.reject(impossible, "with an impossible longitude or latitude")
            table.reject((east == 0) & (north == 0), "with the stray position 0°, 0°")
        else:
            table.reject((east > 1e8) | (north > 1e8), "with an impossible position")
            if table.spelling.xy is None and _look_like_degrees(points[table.usable()], listed):
                self._report_likely_degrees(table)
        if reject_outliers:
            table.reject(self._outliers(points, table.usable()), "with a stray, far-off position")
        return points

    def unchecked(self, table: Table, *, small: bool) -> Floats:
        """Each row's position as it is written. `small` numbers have no thousands to separate."""
        if self.indices[0] == self.indices[1]:
            return _pairs(table, self.indices[0])
        return np.column_stack([table.numbers(column, small=small) for column in self.indices])

    def _report_likely_degrees(self, table: Table) -> None:
        """GIS tools export degrees under the names X and Y."""
        header = table.header
        if squashed(header.names[self.indices[0]]) == "xm":
            return
        doubt = f"x and y look like degrees in {header.shown(*self.indices)}"
        if "x" in header.given:
            table.note(f"{doubt}, and are taken as metres; if not, set {table.option('xy')}")
            return
        advice = "name the columns lon and lat, or x_m and y_m if they are metres"
        if header.setting != BY_RENAMING:
            advice = f"set {table.option('xy')} to 'degrees' or 'metres'"
        raise InputError(f"{table.name}: {doubt}; {advice}")

    def _outliers(self, points: Floats, usable: Bools) -> Bools:
        middle = _middle(points[usable])
        offsets = points[usable] - middle
        if self.degrees:
            offsets[:, 0] = ((offsets[:, 0] + 180) % 360 - 180) * np.cos(np.radians(middle[1]))
            offsets *= DEGREE_M
        distance_m = np.hypot(*offsets.T)
        far = np.zeros(len(points), dtype=bool)
        far[usable] = distance_m > max(_OUTLIER_M, _OUTLIER_MEDIANS * float(np.median(distance_m)))
        return far


def inside(points: Floats, box: Box) -> Bools:
    """Whether each point lies in [west, south, east, north]."""
    return np.asarray(((points >= box[:2]) & (points <= box[2:])).all(axis=1))


def extent(points: Floats) -> str:
    """The box around some points, as a user would write it."""
    return "[" + ", ".join(f"{v:.7g}" for v in (*points.min(axis=0), *points.max(axis=0))) + "]"


def _pair_column(header: TableHeader) -> int | None:
    """The column that holds both coordinates, unless they have a column each.

    Its cells are WKT points, or else its name gives the order, as "Location (lat/lon)" does.
    """
    coordinates = {c for role in ("lon", "lat", "x", "y") for c in header.candidates(role)}
    coordinates |= {header.given[role] for role in ("lon", "lat", "x", "y") if role in header.given}
    if len(coordinates) > 1:
        return None
    for column in coordinates or header.free():
        cells, name = header.first_cells(column)[:5], header.names[column].lower()
        pairs = [found for cell in cells if (found := _PAIR.fullmatch(cell))]
        is_ordered = "lat" in name and bool(_LON.search(name))
        if len(pairs) > len(cells) / 2 and (is_ordered or pairs[0]["wkt"]):
            return column
    return None


def _pairs(table: Table, column: int) -> Floats:
    name = table.header.names[column].lower()
    lon = _LON.search(name)
    lat_first = lon is not None and "lat" in name[: lon.start()]

    def point(text: str) -> tuple[float, float]:
        if not (found := _PAIR.fullmatch(text)):
            return np.nan, np.nan
        first, second = float(found["first"]), float(found["second"])
        return (second, first) if lat_first and not found["wkt"] else (first, second)

    labels = table.labels(column)
    return np.array(list(map(point, labels.values)))[labels.codes]


def _middle(points: Floats) -> Floats:
    # An actual value on each axis, since a mean of two could fall on the far side of the Earth.
    return np.asarray(np.quantile(points, 0.5, axis=0, method="lower"))


def _look_like_degrees(points: Floats, listed: bool) -> bool:
    """Whether, read as metres, the points would form a tiny cluster away from the origin."""
    if (np.abs(points) > (180, 90)).any():
        return False
    span = float(np.ptp(points, axis=0).max())
    from_origin = float(np.abs(np.clip(0, points.min(axis=0), points.max(axis=0))).max())
    fractional = bool((points % 1).any())
    if span == 0:
        return bool((points * 100 % 1).round(6).any()) or (listed and fractional)
    # A list may cover a continent, and no list of masts is only tens of metres across.
    widest = 70 if listed and fractional else 10
    return span < 1 or (span < widest and from_origin > min(span, 15))
