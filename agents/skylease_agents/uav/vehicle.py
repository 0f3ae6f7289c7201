"""A UAV's vehicle: it flies, hovers, transmits and recharges, and knows nothing of contracts."""

from skylease_agents.wire.trajectory import Snapshot, course_end_s, project
from skylease_models.flight.model import Flight, FlightModel, Leg
from skylease_protocol.fields import Point3
from skylease_protocol.messages.observation import Telemetry, UavState
from skylease_protocol.world import Rules, UavSetup


class Vehicle:
    """Each command begins a new `course` at the given time, from wherever the last had got to.

    A course that ends by itself does so at `end_s`. The caller then gives the next command.
    """

    def __init__(self, setup: UavSetup, rules: Rules, course: Telemetry) -> None:
        self._craft, self.model = setup.craft, FlightModel(setup.craft, setup.skyline)
        # Under `batch` a contract can be short, so a UAV uses more of its battery.
        self._costliest_contract_j = (0.5 if rules.batch else 1.0) * self.model.most_energy_j(
            rules.service_s, rules.kappa * rules.service_s, setup.craft.max_power_w
        )
        self.course, self.end_s = course, course_end_s(course, setup.craft)
        self.legs_left: tuple[Leg, ...] = ()
        """The rest of its flight, after the leg that it is on."""

    @property
    def is_available(self) -> bool:
        """Whether it could set off for a contract now."""
        return self.course.state in ("idle", "moving")

    def at(self, time_s: float) -> Snapshot:
        return project(self.course, self._craft, time_s)

    def plan(self, point_m: Point3, at_s: float) -> Flight:
        """The flight to a point, if it set off at this time."""
        return self.model.plan(self.at(at_s).position_m, point_m, at_s)

    def fly(self, at_s: float, flight: Flight, state: UavState) -> None:
        """Set off on the flight's first leg."""
        leg = flight.legs[0]
        self._begin(at_s, state, leg.draw_w, target_m=leg.end_m)
        self.legs_left = flight.legs[1:]

    def fly_next_leg(self, at_s: float) -> None:
        self.fly(at_s, Flight(self.legs_left), self.course.state)

    def serve(self, at_s: float, power_w: float) -> None:
        """Hover where it is, and transmit at this power, which is 0 while it waits."""
        self._begin(at_s, "serving", self.model.power.serving_w(power_w), power_w=power_w)

    def stop(self, at_s: float) -> None:
        self._begin(at_s, "idle", 0.0)

    def rest(self, at_s: float) -> None:
        """Stop, and recharge if the battery might not last another contract."""
        battery, level_j = self.model.battery, self.at(at_s).battery_j
        if battery.needs_recharge(level_j, self._costliest_contract_j):
            self._begin(at_s, "recharging", -battery.charging_w(level_j))
        else:
            self.stop(at_s)

    def _begin(
        self,
        at_s: float,
        state: UavState,
        draw_w: float,
        *,
        target_m: Point3 | None = None,
        power_w: float = 0.0,
    ) -> None:
        here = self.at(at_s)
        self.course = Telemetry(
            at_s=at_s,
            state=state,
            position_m=here.position_m,
            target_m=target_m,
            battery_j=here.battery_j,
            draw_w=draw_w,
            power_w=power_w,
            spent_j=here.spent_j,
        )
        self.end_s, self.legs_left = course_end_s(self.course, self._craft), ()
