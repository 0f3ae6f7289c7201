"""The traffic generator, which draws a crowd's records.

They are made an hour at a time, from a seed that depends only on the crowd and the hour, so the
order of queries cannot change them.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.geometry.cells import Polygon, contains, redrawn_inside
from skylease_models.traffic.crowds import Crowd, Step
from skylease_models.traffic.records import Records

CHUNK_S = 3600.0


def draw_chunk(crowd: Crowd, cell: Polygon, key: tuple[int, int], chunk: int) -> Iterator[Records]:
    """The records that each step of a crowd puts in one chunk. `key` seeds a standing crowd."""
    start_s, end_s = chunk * CHUNK_S, (chunk + 1) * CHUNK_S
    if portion := crowd.portion:
        whole = replace(crowd, portion=None)
        for records in draw_chunk(whole, portion.cell, (portion.seed, portion.index), chunk):
            yield records[contains(portion.area, records.xy_m)]
        return
    if crowd.motion:
        key = (crowd.motion.seed, 0)
    for index, step in enumerate(crowd.steps):
        if step.peak_bps > 0 and max(step.start_s, start_s) < min(step.end_s, end_s):
            piece = chunk - int(step.start_s // CHUNK_S)
            if (share := _piece(step, piece, np.random.default_rng([*key, index, 0]))) is not None:
                yield _draw(np.random.default_rng([*key, index, 1 + piece]), crowd, share, cell)


def _piece(step: Step, piece: int, rng: np.random.Generator) -> Step | None:
    """What falls in one of the chunks that a step spans: a random share of its records and bits."""
    chunks = np.arange(step.start_s // CHUNK_S, math.ceil(step.end_s / CHUNK_S) + 1)
    edges_s = np.clip(chunks * CHUNK_S, step.start_s, step.end_s)
    chances, total = np.diff(edges_s) / (step.end_s - step.start_s), max(step.records, 1)
    rates_bps = step.rates_bps(edges_s)
    if step.end_rate_bps is not None:
        chances *= rates_bps[:-1] + rates_bps[1:]
        chances /= chances.sum()
    count = int(rng.multinomial(total, chances)[piece])
    if count == 0:
        return None
    start_s, end_s = edges_s[piece : piece + 2].tolist()
    mean_bps = step.bits * count / total / (end_s - start_s)
    if step.end_rate_bps is None:
        return Step(start_s, end_s, mean_bps, count)
    ends_bps = rates_bps[piece : piece + 2]
    first_bps, last_bps = (ends_bps * mean_bps / ends_bps.mean()).tolist()
    return Step(start_s, end_s, first_bps, count, last_bps)


def _draw(rng: np.random.Generator, crowd: Crowd, step: Step, cell: Polygon) -> Records:
    shares = np.array([cluster.share for cluster in crowd.clusters])
    cluster_of = rng.choice(len(shares), size=step.records, p=shares / shares.sum())
    sizes = np.array([cluster.appetite for cluster in crowd.clusters], dtype=float)[cluster_of]
    if crowd.size_cv > 0:
        sizes *= rng.gamma(crowd.size_cv**-2, size=step.records)
    if not sizes.any():
        sizes[:] = 1.0
    bits, time_s = sizes / sizes.sum() * step.bits, _times(rng, step)

    def places_m(which: Ints) -> Floats:
        return crowd.places_m(cluster_of[which], rng.standard_normal((len(which), 2)))

    xy_m = places_m(np.arange(step.records))
    if crowd.motion is None:
        return Records(time_s, redrawn_inside(rng, cell, xy_m, places_m), bits)
    xy_m += crowd.motion.shifts_m(time_s)
    here = contains(cell, xy_m)
    return Records(time_s[here], xy_m[here], bits[here])


def _times(rng: np.random.Generator, step: Step) -> Floats:
    """Times whose density follows the load: a crowd grows by more records, not by larger ones."""
    last_s = np.nextafter(step.end_s, -np.inf)
    if step.end_rate_bps is None:
        return rng.uniform(step.start_s, last_s, size=step.records)
    # Inverse transform sampling of a linear density, in a form that holds for a flat one too.
    first, last, before = step.rate_bps, step.end_rate_bps, 1 - rng.random(step.records)
    along = before * (first + last) / (first + np.sqrt(first**2 + before * (last**2 - first**2)))
    return np.minimum(step.start_s + along * (step.end_s - step.start_s), last_s)
