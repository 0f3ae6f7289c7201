"""Column names: the usual ones for each role, and matching them however they are written."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from skylease_orchestrator.data.text import printable
from skylease_orchestrator.errors import InputError

# Where no setting names a role's column, a user can still rename it in the file.
BY_RENAMING = "the header {!r}"

_PLACE = "place sensor site station bs cell basestation enodeb square grid location"
_PLACE_IDS = " ".join(f"{word}id" for word in _PLACE.split()) + f" {_PLACE}"

# Each role's usual names, the likeliest first, without case, spaces or punctuation.
USUAL = {
    role: names.split()
    for role, names in {
        "time": "time timestamp datetime timehour times timems ts t start starttime epoch "
        "unixtime hour date",
        "date": "date day",
        "place": f"{_PLACE_IDS} id",
        "id": f"id {_PLACE_IDS} name",
        "lon": "lon longitude lng long londeg",
        "lat": "lat latitude latdeg",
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
_TELLING_WORDS = {
    "time": {"time", "timestamp", "datetime"},
    "lon": {"lon", "longitude", "lng"},
    "lat": {"lat", "latitude"},
    "bytes": {"bytes"},
    "rate": {"bps", "kbps", "mbps", "gbps"},
}
# A unit at the end of a header: "traffic (MB)", "rate_mbps", "rateKbit/s", "size in gigabytes".
_UNIT = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z])|(?i:(?<=rate)|(?<=throughput)))"
    r"(?i:([kmgt]i?|kilo|mega|giga|tera)?(b|bits?|bytes?)(?:ps|[/_ ]s(?:ec)?)?)\W*$"
)


def words(header: str) -> list[str]:
    """The words of a header, in lower case."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).casefold())


def squashed(header: str) -> str:
    """What stays of a header when case, spacing and punctuation do not count."""
    return "".join(words(header)) or header.strip()


def unit_bits(kind: str, header: str) -> float:
    """The bits in one unit of a column of "bytes" or "bits", or in one second of a "rate"."""
    found = _UNIT.search(header)
    prefix, base = ((found[1] or "").lower(), found[2]) if found else ("", "")
    multiple = (1024 if prefix[1:] == "i" else 1000) ** " kmgt".index(prefix[:1] or " ")
    # MB/s is bytes, but a header in capitals throughout says nothing by its case.
    in_bytes = base.lower().startswith("byte") or (base == "B" and not header.isupper())
    return float(multiple * (8 if kind == "bytes" or (kind == "rate" and in_bytes) else 1))


class Header:
    """A table's column names, and the names that the user gave for some roles.

    `setting` says where a user names a role's column, such as "data.columns.{}" or "--{}".
    """

    def __init__(
        self, file: str, names: Sequence[str], given: Mapping[str, str | None], setting: str
    ) -> None:
        self.file = file
        self.names = [name.strip() for name in names]
        self.setting = setting
        self._keys = [squashed(name) for name in names]
        self.given = {role: self._named(role, name) for role, name in given.items() if name}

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

    def candidates(self, role: str) -> list[int]:
        """The columns with an equal claim to a role that the user did not name."""
        free = [i for i in range(len(self.names)) if i not in self.given.values()]
        for usual in USUAL.get(role, ()):
            if matches := [i for i in free if self._keys[i] == usual]:
                return matches
        return [i for i in free if _TELLING_WORDS.get(role, set()) & set(words(self.names[i]))]

    def missing(self, what: str, setting: str) -> InputError:
        """The error for a table that lacks something."""
        return InputError(
            f"{self.file}: found no {what} column among {self._listed()}; name it with {setting}"
        )

    def _named(self, role: str, name: str) -> int:
        exact = [i for i, each in enumerate(self.names) if each == name.strip()]
        loose = [i for i, key in enumerate(self._keys) if key == squashed(name)]
        if (column := self._only(role, exact or loose)) is None:
            raise InputError(
                f"{self.file}: {self.setting.format(role)} is {name!r}, "
                f"but the columns are {self._listed()}"
            )
        return column

    def _only(self, role: str, matches: list[int]) -> int | None:
        if len(matches) > 1:
            rivals = " or ".join(repr(self.names[i][:60]) for i in matches[:5])
            raise InputError(
                f"{self.file}: the {role} column could be {rivals}; "
                f"give it a name of its own, and choose it with {self.setting.format(role)}"
            )
        return matches[0] if matches else None

    def _listed(self) -> str:
        return printable(", ".join(name for name in self.names if name), limit=400)
