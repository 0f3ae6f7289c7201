"""The traffic of every cell, packed into the header.

A station's `welcome` holds its cell's traffic, but a station that never overloads has no agent.
With these too, a trace needs none of its scenario's files.
"""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from pydantic import TypeAdapter

from skylease_models.traffic.source import Observed, Source
from skylease_protocol.codec import MAX_WORLD_BYTES

BUS_BYTES = MAX_WORLD_BYTES // 2
"""The room for traffic in a header that must cross the bus."""
SIMULATED_BYTES = 64 << 20
"""The room in one that need not."""

_MOST_BYTES = 1 << 30
# About what a packed record takes, if its numbers are short.
_RECORD_BYTES = 16


@dataclass(frozen=True)
class StoredSource(Source):
    keeps_records: bool = False
    """Whether `observed` has the real records. If not, it has their sums, as earlier releases'."""


_SOURCES = TypeAdapter(dict[str, StoredSource])


def pack(
    sources: Mapping[str, Source], with_agents: Collection[str] = (), most_bytes: int = BUS_BYTES
) -> str:
    """JSON, through zlib and Base64.

    Real records are kept as far as they fit in `most_bytes`, those of the smallest cells first.
    The other cells' are summed, as are those that a `welcome` will hold.
    """
    sizes = {
        name: len(source.observed.bits)
        for name, source in sources.items()
        if source.observed and name not in with_agents
    }
    names, room = sorted(sizes, key=sizes.__getitem__), most_bytes // _RECORD_BYTES
    totals = dict(zip(names, accumulate(sizes[name] for name in names), strict=True))
    while True:
        kept = {name: total for name, total in totals.items() if total <= room}
        stored = {name: _stored(source, name in kept) for name, source in sources.items()}
        packed = b64encode(zlib.compress(_SOURCES.dump_json(stored))).decode()
        if len(packed) < most_bytes or not kept:
            return packed
        room = int(0.9 * max(kept.values()) * most_bytes / len(packed))


def unpack(packed: str) -> Mapping[str, Source]:
    """Raises ValueError if it is damaged."""
    try:
        text = zlib.decompressobj().decompress(b64decode(packed), _MOST_BYTES)
    except zlib.error as error:
        raise ValueError(error) from None
    return _SOURCES.validate_json(text)


def undivided(station: str) -> str:
    """The name under which a cell is packed as it would be without the cells on wheels."""
    return f"{station} undivided"


def is_summed(source: Source) -> bool:
    """Whether its records are only sums, which serve the accounts but are nobody's."""
    return isinstance(source, StoredSource) and bool(source.observed) and not source.keeps_records


def _stored(source: Source, keeps_records: bool) -> StoredSource:
    seen = _summed(source.observed) if source.observed and not keeps_records else source.observed
    return StoredSource(source.cell, source.crowds, seen, source.seed, keeps_records)


def _summed(seen: Observed) -> Observed:
    """Where no UAV serves, a station's totals need neither a record's place nor its second."""
    bins, bin_of = np.unique(np.array(seen.time_s) // seen.bin_s, return_inverse=True)
    time_s, nowhere = tuple(((bins + 0.5) * seen.bin_s).tolist()), (0.0,) * len(bins)
    bits = tuple(np.bincount(bin_of, seen.bits).tolist())
    return Observed(time_s, nowhere, nowhere, bits, seen.bin_s)
