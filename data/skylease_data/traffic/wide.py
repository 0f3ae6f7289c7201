"""Wide tables, which have a column for each place."""

import re
from collections.abc import Callable, Sequence

from skylease_data.tables.headers import USUAL, TableHeader, squashed, words

_TOTALS = {"total", "totals", "sum", "all", "overall", "mean", "average", "avg"}
_TOKEN = re.compile(r"\d+|[^\W\d_]+|[\W_]+")
# Words that head a column of some measure, and never of a place.
_MEASURE = re.compile(
    r"\b(dl|ul|up|down|rx|tx|in|out|prb|rrc|rsrp|rsrq|rssi|sinr|snr|cqi|mcs|sms|calls?|users?|ues?"
    r"|max|min|avg|lag|q|p|qci|lon|lat|x|y|z|rate|ratio|count|bytes|bits|packets)\b"
    r"|link|load|through|traffic|volume|latency|delay|jitter|loss|drop|speed|temp|itude|percent"
)
_MANY = 6


def without_totals(header: TableHeader, columns: list[int]) -> list[int]:
    """The columns, without any that is a total or mean of the others."""
    return [
        column
        for column in columns
        if not _TOTALS.intersection(words(header.names[column])[:2])
        or re.search(r"\d", header.names[column])
    ]


def are_places(names: Sequence[str]) -> bool:
    """Whether headers name places rather than measures, which it would be wrong to add up."""
    own = [" ".join(re.findall(r"[^\W\d_]+", name.casefold())) for name in _trimmed(names, True)]
    if any(map(_MEASURE.search, own)):
        return False
    lead = (re.findall(r"[^\W\d_]+", names[0].casefold()) or [""])[0]
    if lead in USUAL["place"] and all(squashed(name).startswith(lead) for name in names):
        return True
    shared = " ".join(re.findall(r"[^\W\d_]+", names[0].casefold()))
    if _MEASURE.search(shared) and not re.search(
        "traffic|load|volume|bytes|bits|rate|users", shared
    ):
        return False
    return len(names) >= _MANY or all(re.search(r"\d", name) for name in names)


def place_ids(names: Sequence[str], share_found: Callable[[Sequence[str]], float]) -> list[str]:
    """The ids in some headers. A list may know "cell_7 (MB)" by that name, as "cell_7" or as 7."""
    bare = [re.sub(r"\s*[(\[].*[)\]]$", "", name) for name in names]
    return max([bare, list(names), _trimmed(names, False), _trimmed(names, True)], key=share_found)


def _trimmed(names: Sequence[str], at_start: bool) -> list[str]:
    """Names without the end that they share, and perhaps without the start that they share."""
    tokens = [_TOKEN.findall(name) for name in names]
    for end in (-1, 0) if at_start else (-1,):
        while min(map(len, tokens)) > 1 and len({each[end].casefold() for each in tokens}) == 1:
            for each in tokens:
                each.pop(end)
    return ["".join(each) for each in tokens]
