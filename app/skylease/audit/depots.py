"""What depots add to an audit: sorties that can be cut short, and random ones that can be flown."""

from collections.abc import Sequence
from contextlib import suppress
from math import atan2, cos, sin
from random import Random
from typing import NamedTuple

from skylease_agents.mechanisms.base import Claim
from skylease_agents.true_claims import claim_of_length, true_claim
from skylease_agents.wire.flight import Operation
from skylease_agents.wire.trajectory import parked
from skylease_models.flight.sortie import NoFlightError, cut_at, energy_j, position_m
from skylease_protocol.fields import Point3
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.world import Craft, Rules, UavSetup

_HOMEWARD_SHARE = 1 / 3


class Departure(NamedTuple):
    """Where and when a UAV would set off on a sortie."""

    setup: UavSetup
    start_m: Point3
    at_s: float

    def course(self, battery_j: float) -> Telemetry:
        here = {"position_m": self.start_m, "battery_j": battery_j}
        return parked(self.setup).model_copy(update=here)

    def claim(self, rules: Rules, request: Request, battery_j: float, length_s: float) -> Claim:
        """The truth about a contract of this length. Raises `NoFlightError`."""
        course = self.course(battery_j)
        return claim_of_length(course, self.setup, rules, request, self.at_s, length_s)

    def cost(
        self, rules: Rules, request: Request, recall_s: float, length_s: float | None = None
    ) -> float:
        """Of the sortie if it is recalled after this long, as `Estimate.cost` counts it."""
        pad_m, ends_s = self.setup.position_m, self.at_s + recall_s
        operation = Operation(self.setup.craft, pad_m, rules)
        whole = operation.estimate(self.start_m, request.service_point_m, self.at_s, length_s)
        legs = whole.sortie.legs
        with suppress(NoFlightError):  # With no cheaper way home, it keeps to its clearance.
            home = operation.model.homeward(position_m(legs, ends_s), pad_m, ends_s)
            saving = operation.cost(legs) - operation.cost(cut_at(legs, ends_s) + home)
            return whole.cost - max(0.0, saving)
        return whole.cost


def setup_at(craft: Craft, position_m: Point3) -> UavSetup:
    return UavSetup(
        craft=craft,
        position_m=position_m,
        battery_j=craft.battery_j,
        strategy="honest",
        reposition=False,
        seed=0,
    )


def random_departure(
    craft: Craft,
    rules: Rules,
    request: Request,
    at_s: float,
    points_m: Sequence[Point3],
    farthest_s: float,
    random: Random,
) -> tuple[Departure, Claim, float]:
    """A UAV on its pad, or on its way home from one of these points. Raises `NoFlightError`.

    The pad lies in the direction of a real depot, up to `farthest_s` away. The claim has the
    fullest battery that the UAV could have there, and the last value is the emptiest.
    """
    assert rules.flight is not None
    assert craft.airframe is not None
    (x_m, y_m, _), depot_m = request.service_point_m, random.choice(rules.flight.depots).position_m
    bearing = atan2(depot_m[1] - y_m, depot_m[0] - x_m)
    away_m = craft.speed_mps * random.uniform(0, max(0.0, farthest_s - craft.airframe.launch_s))
    pad_m = start_m = x_m + away_m * cos(bearing), y_m + away_m * sin(bearing), 0.0
    setup = setup_at(craft, pad_m)
    operation, least_j, most_j = Operation(craft, pad_m, rules), 0.0, craft.battery_j
    if random.random() < _HOMEWARD_SHARE:
        model, last_m = operation.model, random.choice(points_m)
        home = model.homeward(last_m, pad_m, at_s)
        now_s = random.uniform(at_s, home[-1].end_s)
        start_m, least_j = position_m(home, now_s), operation.reserve_j + energy_j(home, now_s)
        most_j -= energy_j(model.outbound(pad_m, pad_m, last_m, at_s) + cut_at(home, now_s))
        if most_j < least_j:
            raise NoFlightError("battery", "it could not have flown there and back")
    departure = Departure(setup, start_m, at_s)
    return departure, true_claim(departure.course(most_j), setup, rules, request, at_s), least_j
