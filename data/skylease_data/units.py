"""Units of traffic, wherever they stand in a header."""

import re
from typing import NamedTuple


class Unit(NamedTuple):
    """`kind` is "bytes", "bits", "rate" or "users". `bits` are in one unit, or in one second."""

    kind: str
    bits: float
    name: str


PLAIN = {
    "bytes": Unit("bytes", 8.0, "bytes"),
    "bits": Unit("bits", 1.0, "bits"),
    "rate": Unit("rate", 1.0, "bit/s"),
    "users": Unit("users", 1.0, "users"),
}

_SECONDS = {"s": 1, "m": 60, "h": 3600}
_RATE_WORD = re.compile(r"rate|speed", re.IGNORECASE)
_FLOW_WORD = re.compile(r"rate|speed|throughput|thp|bandwidth|load", re.IGNORECASE)
_OCTETS = re.compile(r"(?<=[(\[])([kKMGT]i?)o(?=[)\]/])")  # French for bytes: "Trafic (Go)".
_THOUSANDS = re.compile(r"[(\[] ?[x×*]? ?(10{3,12}|1024) ?$")
# A unit is a word of its own, or a camel-case part: "rate_mbps_dl", "Volume (Gbyte)", "dlKbit/s".
_UNIT = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z])|(?i:(?<=rate)|(?<=throughput)|(?<=volume)|(?<=traffic)))"
    r"(?i:(?:(?P<prefix>[kmgt]i?|kilo|mega|giga|tera)[ -]??)?(?P<base>bits?|bytes?|octets?|b)"
    r"(?P<per>ps|[_ ]s(?:ec)?"
    r"|(?: ?/ ?|[_ ]?per[_ ]?)(?:s(?:ec(?:ond)?)?|min(?:ute)?|h(?:our|r)?))?)"
    r"(?:(?![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?!(?i:(?:/s)?/hz))"
)


def unit_in(header: str, kind: str | None = None) -> Unit | None:
    """The unit that a header states.

    `kind` is what the user says that the column holds. It settles what the header leaves open, as
    "size_mb" does, and the result has another kind if the header contradicts it.
    """
    header = _OCTETS.sub(r"\1B", header[:300])
    found = [each for each in _UNIT.finditer(header) if _is_meant(each)]
    if not found:
        return None
    best = max(reversed(found), key=lambda each: (_is_bracketed(each), bool(each["prefix"])))
    prefix, base, per = (best["prefix"] or "").lower(), best["base"], (best["per"] or "").lower()
    is_rate = bool(per or (_FLOW_WORD if kind == "rate" else _RATE_WORD).search(header))
    is_rate &= bool(per) or kind in (None, "rate")
    if len(base) > 1:
        in_bytes = not base.lower().startswith("bit")
    elif base == "B" and not header.isupper() and best["per"] != "PS":
        in_bytes = True
    elif is_rate or kind in ("bytes", "bits"):
        in_bytes = kind == "bytes" and not is_rate
    else:  # Nobody measures a volume in "mb" or "MB" of bits, but "Mb" says so.
        in_bytes = not (base == "b" and (best["prefix"] or "")[:1].isupper())
    power, binary = " kmgt".index(prefix[:1] or " "), prefix[1:] == "i"
    bits = float((1024 if binary else 1000) ** power * (8 if in_bytes else 1))
    name = " kMGT"[power].strip() + "i" * binary + ("byte" if in_bytes else "bit")
    if factor := _THOUSANDS.search(header[: best.start()]):
        bits, name = bits * int(factor[1]), f"{factor[1]} {name}"
    if not is_rate:
        return Unit("bytes" if in_bytes else "bits", bits, name + "s")
    period = re.sub(r"^(p(?=s)|[_ /]*(per)?[_ ]*)", "", per)[:1] or "s"
    return Unit("rate", bits / _SECONDS[period], f"{name}/{period.replace('m', 'min')}")


def unit_named(text: str) -> Unit:
    """The unit that a user typed."""
    if text.strip().lower() == "users":
        return PLAIN["users"]
    if not _UNIT.fullmatch(text.strip()) or (unit := unit_in(f"in ({text.strip()})")) is None:
        raise ValueError(f"{text!r} is not a unit such as 'MB', 'Gbit', 'kbps' or 'users'")
    return unit


def _is_bracketed(found: re.Match[str]) -> bool:
    return found.string[: found.start()].rstrip().endswith(("(", "["))


def _is_meant(found: re.Match[str]) -> bool:
    """Not the B of "eNodeB", the TB of a transport block, or the bit of "bit error rate"."""
    written = found[0].lower()
    if written == "tb":
        return _is_bracketed(found) or not found.string[found.end() :].strip()
    return written not in ("b", "bit", "b_s", "b s") or _is_bracketed(found)
