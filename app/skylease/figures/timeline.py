"""Each station's contracts over time, over the periods in which it was overloaded."""

from collections import defaultdict

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from skylease.figures import screen
from skylease.figures.marks import Point
from skylease.figures.run_facts import RunFacts
from skylease.figures.time_axis import time_axis
from skylease_orchestrator.analysis.contracts import ContractRow

MOST_STATIONS = 24

_Box = list[Point]

_FAILED = "abandoned or lost"
_BARS = {
    "overloaded": screen.BLUSH,
    "flying": screen.BLUE,
    "serving": screen.MINT,
    _FAILED: screen.FAINT,
}
_MARKS = {"recalled": ("<", screen.PURPLE), "hired nobody": ("x", screen.RED)}
# In lanes.
_BAR, _GAP = 0.78, 0.6
_LANE_IN, _FRAME_IN, _HEIGHTS_IN = 0.21, 0.75, (1.6, 9.0)
_MOST_VECTORS, _LETTER_PT = 3000, 5.0
_TALL_IN, _MARKS_PT = 6.0, (1.8, 4.5)


class Timeline:
    """A band for each of the most overloaded stations, with a lane for each UAV at a time."""

    def __init__(self, facts: RunFacts) -> None:
        self._facts = facts
        self._lanes = {name: self._pack(name) for name in facts.busiest[:MOST_STATIONS]}
        self._depth = sum(len(lanes) + _GAP for lanes in self._lanes.values())
        self.height_in = float(np.clip(_FRAME_IN + _LANE_IN * self._depth, *_HEIGHTS_IN))

    def draw(self, axes: Axes, end_s: float | None = None) -> list[Artist]:
        """Draw it, and return its key."""
        facts, end_s = self._facts, end_s or max(self._facts.end_s, 1)
        bars: defaultdict[str, list[_Box]] = defaultdict(list)
        marks: defaultdict[str, list[Point]] = defaultdict(list)
        top, middles = 0.0, []
        for station, lanes in self._lanes.items():
            middles.append(top + len(lanes) / 2)
            for from_s, to_s in self._overloads_s(station):
                bars["overloaded"].append(box(from_s, to_s, middles[-1], len(lanes) + 0.3))
            marks["hired nobody"] += [(s, top + len(lanes) - 0.5) for s in facts.unmet[station]]
            for index, lane in enumerate(lanes):
                for contract in lane:
                    y, (arrived_s, over_s) = top + index + 0.5, self._times_s(contract)
                    kind = _FAILED if contract.status in ("abandoned", "lost") else "serving"
                    bars["flying"].append(box(contract.start_s, arrived_s, y, _BAR))
                    bars[kind].append(box(arrived_s, over_s, y, _BAR))
                    marks["recalled"] += [(over_s, y)] * (contract.status == "recalled")
                    share = (over_s - arrived_s) / end_s
                    self._name(axes, contract.uav, ((arrived_s + over_s) / 2, y), share)
            top += len(lanes) + _GAP
        if not self._lanes:
            aided = " with the cells on wheels" * bool(self._facts.header.cells_on_wheels)
            axes.text(
                0.5, 0.5, f"No station was overloaded{aided}", transform=axes.transAxes, ha="center"
            )
        axes.set_yticks(middles, [screen.name(facts.label(name), 18) for name in self._lanes])
        axes.set_ylim(max(top, 1) - _GAP / 2, -_GAP / 2)
        axes.grid(False, axis="y")
        time_axis(axes, end_s, facts.clock)
        axes.tick_params(axis="x", labeltop=self.height_in > _TALL_IN)
        # In a long run, marks of the usual size would hide the bars.
        contract_pt = screen.width_pt(axes) * facts.header.rules.service_s / end_s
        return _paint(axes, bars, marks, float(np.clip(contract_pt / 5, *_MARKS_PT)))

    def _name(self, axes: Axes, uav: str, middle: Point, share: float) -> None:
        """Write a UAV's name, or only its number, on a bar that is this share of the width."""
        if _FRAME_IN + 0.6 * _LANE_IN * self._depth > self.height_in:
            return
        letters = share * screen.width_pt(axes) / _LETTER_PT - 2
        if fitting := [text for text in (uav, uav.removeprefix("uav-")) if len(text) <= letters]:
            axes.text(*middle, fitting[0], ha="center", va="center_baseline", size=7.5)

    def _pack(self, station: str) -> list[list[ContractRow]]:
        """The fewest lanes in which no contracts overlap. Rounds that hired nobody get the last."""
        lanes: list[list[ContractRow]] = []
        for contract in self._facts.contracts_of[station]:
            free = (lane for lane in lanes if self._times_s(lane[-1])[1] <= contract.start_s)
            if (lane := next(free, None)) is None:
                lanes.append(lane := [])
            lane.append(contract)
        return [*lanes, []] if self._facts.unmet[station] or not lanes else lanes

    def _times_s(self, contract: ContractRow) -> tuple[float, float]:
        """When its flight ended, and when it did. An open contract lasts to the present."""
        over_s = self._facts.end_s if contract.end_s is None else contract.end_s
        travel_s = np.inf if contract.travel_s is None else contract.travel_s
        return min(contract.start_s + travel_s, over_s), over_s

    def _overloads_s(self, station: str) -> list[list[float]]:
        rates = self._facts.rates(station)
        changes = np.flatnonzero(np.diff(rates.excess > 0, prepend=False, append=False))
        return list(rates.edges_s[changes].reshape(-1, 2).tolist())


def box(start_s: float, end_s: float, middle: float, height: float) -> _Box:
    low, high = middle - height / 2, middle + height / 2
    return [(start_s, low), (end_s, low), (end_s, high), (start_s, high)]


def _paint(
    axes: Axes, bars: dict[str, list[_Box]], marks: dict[str, list[Point]], mark_pt: float
) -> list[Artist]:
    """Draw the bars and marks, and return the key to those kinds that there are."""
    handles: list[Artist] = []
    for label, colour in _BARS.items():
        if boxes := bars.get(label):
            is_dense = len(boxes) > _MOST_VECTORS
            axes.add_collection(PolyCollection(boxes, fc=colour, lw=0, rasterized=is_dense))
            handles.append(Patch(color=colour, label=label))
    for label, (marker, colour) in _MARKS.items():
        if points := marks.get(label):
            line = Line2D(*np.transpose(points), ls="", marker=marker, color=colour, label=label)
            line.set(clip_on=False, in_layout=False, rasterized=len(points) > _MOST_VECTORS)
            line.set(markersize=mark_pt, markeredgewidth=mark_pt / _MARKS_PT[1])
            axes.add_line(line)
            handles.append(Line2D([], [], ls="", marker=marker, color=colour, label=label))
    return handles
