"""Rates that were sampled at uneven times. Each holds until the next sample."""

from dataclasses import dataclass

import numpy as np

from skylease_data.tables.headers import TableHeader, is_entity
from skylease_models.base.arrays import Bools, Floats, Ints

# A gap over this many times the usual one is a break in the log, through which no rate holds.
BREAK_GAPS = 10

_STEADY_GAPS = 10


@dataclass(frozen=True, eq=False)
class HeldRates:
    """How long each row's rate holds. `gaps_s` are the gaps between samples of one group."""

    held_s: Floats
    usual_s: float
    gaps_s: Floats
    gap_groups: Ints

    @classmethod
    def of(cls, time_s: Floats, group: Ints, usable: Bools) -> "HeldRates | None":
        """Samples follow each other within a group: a place or a user. None if none follows."""
        rows = np.flatnonzero(usable)
        rows = rows[np.lexsort((time_s[rows], group[rows]))]
        is_new = np.append(True, (np.diff(time_s[rows]) > 0) | (np.diff(group[rows]) != 0))
        moments_s, groups = time_s[rows[is_new]], group[rows[is_new]]
        gaps_s, is_followed = np.diff(moments_s), np.diff(groups) == 0
        if not is_followed.any():
            return None
        usual_s = float(np.median(gaps_s[is_followed]))
        holds = is_followed & (gaps_s <= BREAK_GAPS * usual_s)
        held_s = np.full(len(time_s), usual_s)
        held_s[rows] = np.append(np.where(holds, gaps_s, usual_s), usual_s)[is_new.cumsum() - 1]
        return cls(held_s, usual_s, gaps_s[is_followed], groups[1:][is_followed])

    def are_off_grid(self, step_s: float) -> bool:
        """Whether the samples are not simply one for each step, with some of them missing."""
        steps = self.gaps_s / step_s
        if (np.abs(steps - np.maximum(np.round(steps), 1)) > 0.1).mean() > 0.1:
            return True
        # A place that reports less often than the others.
        gaps = np.bincount(self.gap_groups)
        spread = np.bincount(self.gap_groups, np.round(steps) ** 2) * gaps
        total = np.bincount(self.gap_groups, np.round(steps))
        return bool(((gaps >= _STEADY_GAPS) & (total > gaps) & (spread == total**2)).any())

    def described(self, whose: str = "") -> str:
        """The assumption, for the user."""
        return (
            f"each rate holds until the next sample{whose and f' of its {whose}'}, usually "
            f"{self.usual_s:.4g} s later and at most {BREAK_GAPS * self.usual_s:.4g} s"
        )


def sampler_column(header: TableHeader, user_column: int | None) -> int | None:
    """The column that tells whose sample a row is, such as a device's id."""
    entities = (column for column in header.free() if is_entity(header.names[column]))
    return header.given.get("user_id", next(entities, user_column))


def spread(time_s: Floats, end_s: Floats, step_s: float) -> tuple[Ints, Floats, Floats]:
    """Cut spans at the multiples of a step. Gives each piece's span index, start and length."""
    first = np.floor(time_s / step_s + 1e-9)
    counts = np.maximum(np.ceil(end_s / step_s - 1e-9) - first, 1).astype(np.intp)
    span = np.repeat(np.arange(len(counts)), counts)
    slot = first[span] + np.arange(len(span)) - (counts.cumsum() - counts)[span]
    start_s = np.maximum(slot * step_s, time_s[span])
    return span, start_s, np.minimum((slot + 1) * step_s, end_s[span]) - start_s
