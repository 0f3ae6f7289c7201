"""Column names: the usual ones for each role, and matching them however they are written."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cached_property

from skylease_data.errors import InputError
from skylease_data.tables.cells import Look, column_looks, look_of
from skylease_data.text import printable

# Where no setting names a role's column, a user can still rename it in the file.
BY_RENAMING = "the header {!r}"

_PLACE = "place sensor site station bs cell basestation enodeb square grid location"
_PLACE_IDS = " ".join(f"{word}id" for word in _PLACE.split()) + f" {_PLACE}"
_PLACE_NAMES = " ".join(f"{word}name" for word in [*_PLACE.split(), "object"])

# Each role's usual names, the likeliest first, without case, spaces or punctuation.
USUAL = {
    role: names.split()
    for role, names in {
        "time": "time timestamp datetime timehour times timems ts t start starttime epoch "
        "unixtime hour date begintime periodstarttime resulttime startdate timestampms "
        "unixtimemillis fixtime loggingtimetxt tst",
        "date": "date day",
        "place": f"{_PLACE_IDS} id {_PLACE_NAMES}",
        "id": f"id {_PLACE_IDS} name",
        "lon": "lon longitude lng long londeg lngdeg longitudedegrees locationlong positionlong "
        "locationlongitudewgs84",
        "lat": "lat latitude latdeg latitudedegrees locationlatitudewgs84",
        "x": "x xm easting east",
        "y": "y ym northing north",
        "bytes": "bytes totalbytes trafficbytes sizebytes volumebytes",
        "bits": "bits totalbits sizebits",
        "rate": "ratebps bps ratekbps kbps ratembps mbps throughputbps throughputkbps "
        "throughputmbps loadbps rate",
        "users": "users usercount numusers ues people count counts",
        "value": "value traffic",
        "packets": "packets packetcount",
    }.items()
}
# A header that merely contains one of these words will do, if it is the only one.
_KEYWORDS = {
    "time": {"time", "timestamp", "datetime"},
    "lon": {"lon", "longitude", "lng"},
    "lat": {"lat", "latitude"},
    "bytes": {"bytes"},
}
_ENTITIES = (
    "user ue subscriber customer client device session call caller callee phone flow record "
    "vehicle trace"
)
_ENTITY = re.compile(
    f"({_ENTITIES.replace(' ', '|')})(id|no|nr|key|code|hash)?|imsi|imei|msisdn|phonenumber"
)
# What vendors' network managers call a site, and one of a site's cells.
_SITE = re.compile(
    r"(site|station|basestation|bs|(mr|ln|w)?bts|e?rbs|[eg]?nodeb|[eg]nb|ne|managedelement|mast"
    r"|tower)(function)?(id|name|code)?"
)
_CELL = re.compile(
    r"((local|eutran|utran|nr)?cell(fdd|tdd|cu|du)?|lncel|wcel|sector|antenna)(id|name|code)?"
)
_ID_WORDS = {"id", "uid", "uuid", "guid", "imsi", "imei", "msisdn", "eci", "cgi", "ecgi", "pci"}
_ID_NAMES = {f"{entity}id" for entity in f"{_ENTITIES} {_PLACE} mast tower".split()}
_COUNTS = {"count", "counts", "num", "distinct", "unique", "nunique"}
_INDEX_NAMES = {"", "unnamed0", "index", "no", "row", "#"}


def words(header: str) -> list[str]:
    """The words of a header, in lower case."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).casefold())


def squashed(header: str) -> str:
    """A header without its case, spacing and punctuation."""
    return "".join(words(header)) or header.strip()


def is_id(header: str) -> bool:
    """Whether a header says that its column holds ids: "merged_mast_id", "userId", "IMSI"."""
    parts = words(re.sub(r"(?<=[a-z])(?=I[Dd]$)", " ", header.strip()))
    if not parts or parts[-1].isdigit():  # "cell_id_7" heads one cell's traffic.
        return False
    return bool({parts[0], parts[-1]} & (_ID_WORDS | _ID_NAMES)) and not _COUNTS.intersection(parts)


def is_entity(header: str) -> bool:
    """Whether a header names a row's user or session, such as "user" or "device_id"."""
    return bool(_ENTITY.fullmatch(squashed(header)))


def is_site(header: str) -> bool:
    """Whether a header names a row's site, such as "eNodeB Name"."""
    return bool(_SITE.fullmatch(squashed(header)))


def is_cell(header: str) -> bool:
    """Whether a header names a row's cell, such as "LocalCell Id"."""
    return bool(_CELL.fullmatch(squashed(header)))


def is_index(header: str) -> bool:
    """Whether a header is the kind that a column of row numbers has."""
    return squashed(header) in _INDEX_NAMES


class TableHeader:
    """A table's column names, and the names that the user gave for some roles.

    `setting` says where a user names a role's column, such as "data.columns.{}" or "--{}". If the
    file has no header, its columns are `numbered` from 1. `title` is the text above the names.
    """

    def __init__(
        self,
        file: str,
        names: Sequence[str],
        sample: Sequence[Sequence[str]],
        given: Mapping[str, str | None],
        setting: str,
        numbered: bool = False,
        title: str = "",
    ) -> None:
        self.file, self.title = file, title
        self.names = [name.strip() for name in names]
        self.setting = setting
        self.numbered = numbered
        self._sample = sample
        self._keys = [squashed(name) for name in names]
        self.given = {role: self._named(role, name) for role, name in given.items() if name}

    @cached_property
    def looks(self) -> list[Look]:
        """What each column's first cells look like."""
        looks = column_looks([[look_of(cell) for cell in row] for row in self._sample])
        return (looks + [Look.BLANK] * len(self.names))[: len(self.names)]

    def first_cells(self, column: int) -> list[str]:
        """The filled cells among a column's first."""
        return [cell for row in self._sample if column < len(row) and (cell := row[column].strip())]

    def shown(self, *columns: int) -> str:
        """Some columns' names, for a message."""
        names = [
            repr(name[:60]) if name and name != str(i + 1) * self.numbered else f"column {i + 1}"
            for i in columns[:5]
            for name in [self.names[i]]
        ]
        return ", ".join(names) + f" and {len(columns) - 5:,} more" * (len(columns) > 5)

    def option(self, role: str) -> str:
        """How the user names a role's column."""
        return self.setting.format(role.replace("_", "-") if self.setting == "--{}" else role)

    def find(self, role: str) -> int | None:
        """The index of the column that plays this role, if there is one."""
        if role in self.given:
            return self.given[role]
        return self._only(role, self.candidates(role))

    def require(self, role: str) -> int:
        """The index of the column that plays this role."""
        if (column := self.find(role)) is None:
            raise self.missing(role, self.setting.format(role))
        return column

    def free(self) -> list[int]:
        """The columns that the user gave no role."""
        return [i for i in range(len(self.names)) if i not in self.given.values()]

    def candidates(self, role: str) -> list[int]:
        """The columns whose names match a role equally well, among those with no given role."""
        free = self.free()
        for usual in USUAL.get(role, ()):
            if matches := [i for i in free if self._keys[i] == usual]:
                return matches
        keywords = _KEYWORDS.get(role, set())
        return [i for i in free if keywords and keywords.intersection(words(self.names[i]))]

    def missing(self, what: str, setting: str) -> InputError:
        """The error for a table that lacks a column."""
        among = f"among {self._listed()}; name it"
        if self.numbered:
            among = f"as there is no header; give its number, from 1 to {len(self.names)},"
        return InputError(f"{self.file}: found no {what} column {among} with {setting}")

    def ambiguous(self, what: str, columns: list[int], setting: str) -> InputError:
        """The error for a table in which several columns could play one role."""
        choices = " or ".join(map(self.shown, columns[:5]))
        return InputError(
            f"{self.file}: the {what} column could be {choices}; "
            f"choose it, by name or by number, with {setting}"
        )

    def _named(self, role: str, name: str) -> int:
        exact = [i for i, each in enumerate(self.names) if each == name.strip()]
        exact = exact or [i for i in range(len(self.names)) if str(i + 1) == name.strip()]
        loose = [i for i, key in enumerate(self._keys) if key == squashed(name)]
        if (column := self._only(role, exact or loose)) is None:
            raise InputError(
                f"{self.file}: {self.option(role)} is {name!r}, "
                f"but the columns are {self._listed()}"
            )
        return column

    def _only(self, role: str, matches: list[int]) -> int | None:
        if len(matches) > 1:
            raise self.ambiguous(role, matches, self.option(role))
        return matches[0] if matches else None

    def _listed(self) -> str:
        return printable(", ".join(name for name in self.names if name), limit=400)
