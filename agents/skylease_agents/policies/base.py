"""What a policy decides: when a station hires, for what, and when it recalls."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import ClassVar

from skylease_agents.policies.situation import Situation
from skylease_models.base.arrays import Floats
from skylease_models.base.plugin import FlawError, Plugin, anything, instance, number, returns
from skylease_models.base.plugin_arrays import numbers
from skylease_models.traffic.demand import Demand
from skylease_protocol.world import Rules


@dataclass(frozen=True)
class Orders:
    """What to do after a review. By default, nothing more than is being done."""

    hire_bps: float = 0.0
    """How much to add to what the staying hires carry. With 0, open requests are dropped."""
    recall: Collection[str] = ()
    """The rounds of the hires to end."""
    demand: Demand | None = None
    """The users to plan for. By default, those of the last τ."""
    spare_bps: float = 0.0
    """A further rate to ask for, as far as it takes no more UAVs."""
    least_bps: float = 0.0
    """Hire nobody if the best plan would add no more than this."""
    may_replace: bool = False
    """Whether the new UAVs may be planned to do without the staying ones, where they would
    interfere. The policy should then recall those, once the new ones have arrived."""
    load_bps: float | None = None
    """The load that it expects, by which `batch` values the parts. By default, the demand's."""
    deviation_bps: float = 0.0
    """The standard deviation of that load."""
    most_uavs: int | None = None
    """Hire no more than this many."""
    hired_bps: Sequence[float] = ()
    """Under `batch`, for its neighbours: the excess that each staying hire relieves."""
    wanted_bps: Sequence[float] = ()
    """The same for each further UAV that it could use."""


def _orders(orders: object, /, situation: Situation) -> Orders:
    instance(orders, Orders)
    assert isinstance(orders, Orders)
    for field in ("hire_bps", "spare_bps", "least_bps", "deviation_bps"):
        number(getattr(orders, field), 0.0, field=field)
    if orders.load_bps is not None:
        number(orders.load_bps, 0.0, field="load_bps")
    if orders.most_uavs is not None and number(orders.most_uavs, 0.0, field="most_uavs") % 1:
        raise FlawError(orders.most_uavs, "is not a whole number", "most_uavs")
    for field in ("hired_bps", "wanted_bps"):
        if not _is_list(reliefs_bps := getattr(orders, field)):
            raise FlawError(reliefs_bps, "is of the wrong type: it should list rates", field)
        for relief_bps in reliefs_bps:
            number(relief_bps, 0.0, field=field)
    if not _is_list(orders.recall):
        raise FlawError(orders.recall, "is of the wrong type: it should list rounds", "recall")
    for name in orders.recall:
        if name not in [hire.round for hire in situation.hires]:
            raise FlawError(name, "is not the round of one of the station's hires", "recall")
    if (demand := orders.demand) is not None:
        instance(demand, Demand)
        numbers(demand.xy_m, (len(demand), 2))
        numbers(demand.rates_bps, (len(demand),), 0.0)
    return orders


def _is_list(value: object) -> bool:
    """An array of no dimensions passes for a collection, but has no items."""
    is_collection = isinstance(value, Collection) and not isinstance(value, str | bytes)
    return is_collection and getattr(value, "ndim", 1) > 0


class Policy(Plugin, ABC):
    """Subclass this for a policy of your own. Each station holds an instance.

    The station does the rest: it fits the users, places the UAVs, holds the rounds and pays. A
    restarted station makes a new instance, so it is best to decide from the situation alone.
    """

    sees_future: ClassVar[bool] = False
    """Whether `Situation.records` goes past the present, as it does for no real station."""

    _set_by_init = ("rules",)

    def __init__(self, rules: Rules) -> None:
        self.rules = rules

    @returns(anything)
    def prepare(self, history_bps: Floats, step_s: float) -> None:
        """Learn from the loads before the run, if a table has any. NaN marks a gap."""

    @abstractmethod
    @returns(_orders)
    def decide(self, situation: Situation) -> Orders:
        """Called every `station.review_s`, on the station's message loop."""
