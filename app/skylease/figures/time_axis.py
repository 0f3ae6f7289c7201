"""An axis of a run's time. Its unit is the second from the start, whatever its labels show."""

from collections.abc import Sequence
from math import ceil, floor

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator, MaxNLocator

from skylease.figures.screen import width_pt
from skylease.results.clock import EPOCH, RunClock, day_of, offset_of

_HOUR_S, _DAY_S = 3600, 86400
_STEPS_S = (
    *(unit_s * count for unit_s in (1, 60) for count in (1, 2, 5, 10, 15, 30)),
    *(_HOUR_S * count for count in (1, 2, 3, 4, 6, 12)),
    *(_DAY_S * count for count in (1, 2, 4, 7, 14, 28, 56, 112, 364)),
)
_LABEL_PT = 52


def time_axis(axes: Axes, end_s: float, clock: RunClock | None) -> None:
    axes.set_xlim(0, max(end_s, 1))
    most = max(2, int(width_pt(axes) / _LABEL_PT))
    if clock is None:
        axes.xaxis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter("{x:,.10g} s")
    else:
        axes.xaxis.set_major_locator(_ClockLocator(clock, max(most, 3)))
        axes.xaxis.set_major_formatter(_ClockFormatter(clock))


class _ClockLocator(Locator):
    """Round clock times. An hour that the clocks repeat has its ticks twice.

    Matplotlib's own date locators need an axis in days, and step over such an hour.
    """

    def __init__(self, clock: RunClock, most: int) -> None:
        self._clock, self._most = clock, most

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        clock, least_s = self._clock, (vmax - vmin) / self._most
        step_s = next((each for each in _STEPS_S if each >= least_s), ceil(least_s))
        start_s = (clock.start.replace(tzinfo=None) - EPOCH).total_seconds() - clock.offset_s(0)
        ticks_s = []
        for offset_s in {clock.offset_s(each) for each in np.linspace(vmin, vmax, 8)}:
            wall_s = start_s + offset_s
            steps = range(ceil((wall_s + vmin) / step_s), floor((wall_s + vmax) / step_s) + 1)
            round_s = (step * step_s - wall_s for step in steps)
            ticks_s += [each for each in round_s if clock.offset_s(each) == offset_s]
        ticks_s.sort()
        # Where the clocks go back, two round times may be too close for their labels.
        gaps_s = np.diff(ticks_s, prepend=-np.inf)
        return [each for each, gap_s in zip(ticks_s, gaps_s, strict=True) if gap_s > step_s / 2]


class _ClockFormatter(Formatter):
    """The date is under the first tick of each day, and so is the offset if the clocks change."""

    def __init__(self, clock: RunClock) -> None:
        self._clock = clock

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._clock.text(x)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        moments = [self._clock.at(each + 1e-3) for each in values]
        form = "%H:%M:%S" if any(each.second for each in moments) else "%H:%M"
        if len(moments) > 1 and not any(
            each.hour or each.minute or each.second for each in moments
        ):
            return [day_of(each) for each in moments]
        times_s = 0, *values, self._clock.duration_s
        has_change = len({*map(self._clock.offset_s, times_s)}) > 1
        labels, day, offset = [], "", ""
        for moment in moments:
            lines = [
                f"{moment:{form}}",
                day_of(moment) * (day_of(moment) != day),
                offset_of(moment) * (has_change and offset_of(moment) != offset),
            ]
            labels.append("\n".join(filter(None, lines)))
            day, offset = day_of(moment), offset_of(moment)
        return labels
