"""Numbers and ids as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from skylease_models.base.arrays import Floats


def _number(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.A)


_NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_WHOLE_ID = re.compile(r"0*(\d+)(?:[.,]0)?", re.A)
_EXPONENT_ID = re.compile(r"\d(?:\.\d+)?e\+(?:0\d|1[0-4])", re.A)


class AmbiguousError(Exception):
    """The value at `index` has two readings, and the setting `field` chooses between them."""

    def __init__(self, index: int, doubt: str, field: str, choices: str) -> None:
        super().__init__(doubt)
        self.index, self.doubt, self.field, self.choices = index, doubt, field, choices


def tidy(text: str) -> str:
    """Text with full-width forms, no-break spaces and typographic minus signs made plain."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip()


def parse_numbers(texts: Sequence[str], decimal: str | None, separator: str = ",") -> Floats:
    """One column's numbers, with NaN for each text that is not one.

    Without `decimal`, the mark is the one that explains more of the values.
    """
    texts = [tidy(text) for text in texts]
    if decimal is not None:
        return _read(texts, decimal)
    point = _read(texts, ".")
    if separator != ";" and not any("," in text for text in texts):
        return point
    comma = _read(texts, ",")
    lead = np.isnan(comma).sum() - np.isnan(point).sum()
    if lead == 0 and (differs := np.nan_to_num(point) != np.nan_to_num(comma)).any():
        doubt = "could have a decimal point or a decimal comma"
        raise AmbiguousError(int(differs.argmax()), doubt, "decimal", "'.' or ','")
    return point if lead >= 0 else comma


def id_key(text: str) -> str:
    """What two files' ids must share to match: 7, 007 and 7.0 are one id, as are 1e+05, 100000."""
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    text = " ".join(tidy(text).split())
    if _EXPONENT_ID.fullmatch(text):
        return f"{float(text):.0f}"
    return whole[1] if (whole := _WHOLE_ID.fullmatch(text)) else text


def _read(texts: Sequence[str], decimal: str) -> Floats:
    is_number, to_plain = _NUMBER[decimal].fullmatch, _TO_PLAIN[decimal]
    values = np.array([float(t.translate(to_plain)) if is_number(t) else math.nan for t in texts])
    values[np.isinf(values)] = np.nan
    return values
