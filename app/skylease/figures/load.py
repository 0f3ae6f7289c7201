"""Load against capacity, with the excess split into what was relieved and what was not."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from skylease.figures.run_facts import RunFacts
from skylease.figures.screen import AMBER, INK, LINE, MINT, RED, SKY, width_pt
from skylease.figures.time_axis import time_axis
from skylease_models.base.arrays import Floats

_UNITS = ((1e12, "Tb/s"), (1e9, "Gb/s"), (1e6, "Mb/s"), (1e3, "kb/s"), (1.0, "b/s"))


def draw_load(
    axes: Axes,
    facts: RunFacts,
    station: str | None = None,
    top_bps: float | None = None,
    end_s: float | None = None,
) -> list[Artist]:
    """One station's load, or the sum of all with its key.

    `top_bps` and `end_s` put several plots on one scale.
    """
    rates = facts.rates(station)
    within, served = rates.offered - rates.excess, rates.offered - rates.unserved
    layers = [
        (0 * within, within, LINE, "within capacity"),
        (within, served, MINT, "relieved"),
        (served, rates.offered, RED, "unserved"),
    ]
    if np.isnan(served).any():
        layers[1:] = [(within, rates.offered, AMBER, "excess")]
    if station is None and facts.header.cells_on_wheels:
        unaided = facts.accounts.unaided_excess_bits / np.diff(rates.edges_s)
        alone = np.minimum(within, rates.offered - unaided)
        layers[:1] = [
            (0 * within, alone, LINE, "within capacity"),
            (alone, within, SKY, "relieved by cells on wheels"),
        ]
    for low, high, colour, label in layers if len(within) else ():
        axes.stairs(high, rates.edges_s, baseline=low, fill=True, color=colour, lw=0, label=label)
    if len(within):
        outline(axes, rates.offered, rates.edges_s)
    top_bps = top_bps or float(np.max(rates.offered, initial=1.0))
    if station:
        capacity_bps = facts.header.capacity_bps(station)
        axes.axhline(capacity_bps, color=INK, linewidth=1, dashes=(4, 2.5))
        top_bps = max(top_bps, capacity_bps)
    rate_axis(axes, top_bps)
    time_axis(axes, end_s or facts.end_s, facts.clock)
    return [] if station else list(axes.patches[-2::-1])


def outline(axes: Axes, rates_bps: Floats, edges_s: Floats) -> None:
    """The line is thinner where minutes are narrow, or it would hide the colours under it."""
    line_pt = float(np.clip(0.6 * width_pt(axes) / len(rates_bps), 0.15, 0.7))
    axes.stairs(rates_bps, edges_s, baseline=None, color=INK, lw=line_pt)


def rate_axis(axes: Axes, top_bps: float) -> None:
    size, unit = next(each for each in _UNITS if top_bps >= each[0])
    axes.set_ylim(0, 1.06 * top_bps)
    axes.locator_params(axis="y", nbins=4, steps=[1, 2, 2.5, 5, 10])
    axes.yaxis.set_major_formatter(lambda bps, _: f"{bps / size:g} {unit}" if bps else "0")
    axes.grid(False, axis="x")
