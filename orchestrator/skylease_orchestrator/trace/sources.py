"""The traffic of every cell, packed into the header.

A station's `welcome` holds its cell's traffic, but a station that never overloads has no agent.
With these too, a trace needs none of its scenario's files.
"""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from pydantic import TypeAdapter

from skylease_models.traffic.source import Observed, Source

_SOURCES = TypeAdapter(dict[str, Source])
_MOST_BYTES = 1 << 30


def pack(sources: Mapping[str, Source]) -> str:
    """JSON, through zlib and Base64. Real records are summed over each bin of their load."""
    brief = {
        name: replace(source, observed=_summed(source.observed)) if source.observed else source
        for name, source in sources.items()
    }
    return b64encode(zlib.compress(_SOURCES.dump_json(brief))).decode()


def unpack(packed: str) -> dict[str, Source]:
    """Raises ValueError if it is damaged."""
    try:
        text = zlib.decompressobj().decompress(b64decode(packed), _MOST_BYTES)
    except zlib.error as error:
        raise ValueError(error) from None
    return _SOURCES.validate_json(text)


def _summed(seen: Observed) -> Observed:
    """Where no UAV serves, neither the place of a record matters nor its time within a minute."""
    bins, bin_of = np.unique(np.array(seen.time_s) // seen.bin_s, return_inverse=True)
    time_s, nowhere = tuple(((bins + 0.5) * seen.bin_s).tolist()), (0.0,) * len(bins)
    bits = tuple(np.bincount(bin_of, seen.bits).tolist())
    return Observed(time_s, nowhere, nowhere, bits, seen.bin_s)
