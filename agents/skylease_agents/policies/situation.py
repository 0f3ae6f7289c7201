"""What a policy may know."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.geometry.cells import Polygon
from skylease_models.planning.marginal_relief import marginal_reliefs_bps
from skylease_models.planning.offload import ExpectedOffload, ServingUav
from skylease_models.prediction.deconvolution import deconvolved
from skylease_models.radio.backhaul import Backhaul
from skylease_models.radio.sinr import Downlink
from skylease_models.traffic.demand import Demand
from skylease_models.traffic.records import Records
from skylease_protocol.messages.neighbours import ResourceStatus
from skylease_protocol.world import Rules

_OFFLOADS_KEPT = 4


@dataclass(frozen=True, eq=False)
class Hire(ServingUav):
    """A contract in hand. `position_m` is its service point."""

    round: str
    uav: str
    end_s: float
    arrived: bool
    capacity_bps: float
    """What it was planned to be able to carry: η times the capacity at its power."""
    on_pad: bool = False
    """Whether it is thought to be still launching, so that a recall would cost next to nothing."""


@dataclass(frozen=True, eq=False)
class Situation:
    """A station at one review. It is a picture of that moment, and does not change."""

    now_s: float
    capacity_bps: float
    """The load that the station carries by itself."""
    lead_s: float
    """A UAV that is asked for only at the next review may take this long to be on air."""
    hires: tuple[Hire, ...]
    """The contracts that are running and not recalled, oldest first."""
    vacancies: int
    """How many UAVs the station is still trying to hire."""
    cell: Polygon
    rules: Rules
    _records: Callable[[float, float], Records] = field(repr=False)
    _known_until_s: float = field(repr=False)
    _downlink: Downlink = field(repr=False)
    _efficiency: float = field(repr=False)
    _backhaul: Backhaul = field(default=Backhaul(), repr=False)
    _position_error_m: float = field(default=0.0, repr=False)
    _uncarried_bps: dict[Hashable, float] = field(default_factory=dict, repr=False)
    _offloads: dict[Demand, ExpectedOffload] = field(default_factory=dict, repr=False)
    """A cache that a station's reviews may share, with the least recently used first."""
    radio_bps: float = math.inf
    """No UAV's radio carries more."""
    neighbours: tuple[ResourceStatus, ...] = ()
    """Under `batch`, what the stations that could hire the same UAVs said at the last review."""
    is_unmet: bool = False
    """Whether it has vacancies, and its latest round found nobody."""
    uavs_heard: int = 0
    """How many different UAVs it knows to have bid in batches."""

    @property
    def staying(self) -> tuple[Hire, ...]:
        """The hires that need no successor yet."""
        return tuple(hire for hire in self.hires if hire.end_s > self.now_s + self.lead_s)

    @property
    def uav_bps(self) -> float:
        """No UAV carries more, given its backhaul too."""
        return min(self.radio_bps, self._efficiency * self._backhaul.peak_bps)

    @property
    def interference(self) -> bool:
        """Whether UAVs hear each other, so that one more can do harm."""
        return self._downlink.radio.interference

    def records(self, start_s: float, end_s: float = math.inf) -> Records:
        """The cell's records in a span, as far as the policy may know them."""
        end_s = max(0.0, min(end_s, self._known_until_s))
        return self._records(min(max(start_s, 0.0), end_s), end_s)

    def loads_bps(self, step_s: float, count: int) -> Floats:
        """The load in each of the last steps, oldest first. There are none from before the run."""
        return self.steps_bps(step_s, count)[0]

    def noises_bps(self, step_s: float, count: int) -> Floats:
        """The standard deviation of each of those loads, if records come at random."""
        return self.steps_bps(step_s, count)[1]

    def steps_bps(self, step_s: float, count: int) -> tuple[Floats, Floats]:
        """`loads_bps` and `noises_bps`, from one pass over the records."""
        count = min(count, int(self.now_s / step_s + 1e-9))
        records = self.records(start_s := self.now_s - count * step_s, self.now_s)
        starts = records.time_s.searchsorted(start_s + step_s * np.arange(count + 1.0))
        # `reduceat` needs an element at every start, and gives that one for a step with none.
        bits, per_s = np.concatenate([records.bits, [0.0]]), (starts[:-1] < starts[1:]) / step_s
        sums, squares = (np.add.reduceat(each, starts[:-1]) for each in (bits, bits * bits))
        return sums * per_s, np.sqrt(squares) * per_s

    def demand(self, window_s: float | None = None) -> Demand:
        """The users and their rates over the last seconds: by default, τ of them.

        Any position error is taken out of the crowds' widths.
        """
        window_s = min(window_s or self.rules.learning_s, self.now_s) or 1.0
        seen = Demand.of(self.records(self.now_s - window_s, self.now_s), window_s)
        return deconvolved(seen, self.cell, self._position_error_m)

    def uncarried_bps(
        self, demand: Demand, hires: Sequence[Hire], load_bps: float | None = None
    ) -> float:
        """What these hires would leave to the station of a demand, scaled to a load if given."""
        if not hires or not demand.total_bps:
            return (demand if load_bps is None else demand.scaled_to(load_bps)).total_bps
        if (key := (demand, load_bps, *hires)) not in self._uncarried_bps:
            self._uncarried_bps[key] = self._offload(demand).uncarried(hires, load_bps).total_bps
        return self._uncarried_bps[key]

    def carried_bps(self, demand: Demand, hires: Sequence[Hire], load_bps: float) -> list[float]:
        """What each of these hires would carry of a demand that is scaled to a load."""
        return self._offload(demand).carried_bps(hires, load_bps) if hires else []

    def reliefs_bps(
        self,
        demand: Demand,
        load_bps: NormalDist,
        hires: Sequence[Hire],
        added: Sequence[ServingUav],
    ) -> list[float]:
        """What each added UAV would relieve, given these hires and those added before it."""
        offload = self._offload(demand)
        return marginal_reliefs_bps(offload, load_bps, self.capacity_bps, hires, added)

    def _offload(self, demand: Demand) -> ExpectedOffload:
        offloads = self._offloads
        if demand not in offloads:
            offloads[demand] = ExpectedOffload(
                self._downlink, demand, self._efficiency, self._backhaul
            )
        offloads[demand] = offloads.pop(demand)
        if len(offloads) > _OFFLOADS_KEPT:
            del offloads[next(iter(offloads))]
        return offloads[demand]
