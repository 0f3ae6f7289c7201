"""The vehicle of a UAV with a depot. It follows its legs, and rests on its pad when they end."""

from collections.abc import Iterator
from math import inf

from skylease_agents.uav.vehicle import Vehicle
from skylease_models.flight.sortie import IN_THE_AIR, Legs, SortieLeg
from skylease_protocol.messages.observation import Telemetry, UavState
from skylease_protocol.world import Rules, UavSetup

_OUTWARD = frozenset({"takeoff", "cruise", "hover"})
_AT_THE_DEPOT = frozenset({"queue", "charge", "swap"})


class DepotVehicle(Vehicle):
    """A command changes what it does on its legs. Only `follow` changes where it goes."""

    def __init__(self, setup: UavSetup, rules: Rules, course: Telemetry) -> None:
        super().__init__(setup, rules, course)
        self._pad_m = setup.position_m
        self.load([], None)
        self._duty: UavState | None = None
        """`flying` or `serving`, while it has a contract."""
        self._power_w = 0.0

    @property
    def is_available(self) -> bool:
        return self._duty is None and self.course.phase not in _AT_THE_DEPOT

    @property
    def is_aloft(self) -> bool:
        return self.course.phase in IN_THE_AIR

    def load(self, legs: Legs, clearance: int | None) -> None:
        """Take the legs that its present course is part of."""
        self.legs, self.clearance = legs, clearance
        self.homeward_s = max((leg.end_s for leg in legs if leg.phase in _OUTWARD), default=0.0)
        """From this time on, they only take it home."""

    def follow(self, at_s: float, legs: Legs, clearance: int | None, hired: bool = False) -> None:
        self.load(legs, clearance)
        self._take_up(at_s, "flying" if hired else None)

    def serve(self, at_s: float, power_w: float) -> None:
        self._take_up(at_s, "serving", power_w)

    def rest(self, at_s: float) -> None:
        self._take_up(at_s, None)

    def stop(self, at_s: float) -> None:
        """Stay on the pad."""
        self.follow(at_s, [], None)

    def fly_next_leg(self, at_s: float) -> None:
        here, before = self.at(at_s), self.course
        swapped = any(x.phase == "swap" and before.at_s <= x.end_s <= at_s for x in self.legs)
        resting = SortieLeg("ground", at_s, inf, self._pad_m, self._pad_m, 0.0)
        leg = next((leg for leg in self.legs if at_s < leg.end_s), resting)
        moves = leg.start_m != leg.end_m
        at_rest: UavState = "recharging" if leg.phase in ("charge", "swap") else "idle"
        self.course = Telemetry(
            at_s=at_s,
            state=self._duty or ("moving" if moves else at_rest),
            position_m=leg.position_m(at_s) if moves else leg.start_m,
            target_m=leg.end_m if moves else None,
            battery_j=self._craft.battery_j if swapped else here.battery_j,
            draw_w=leg.draw_w + self._power_w,
            power_w=self._power_w,
            spent_j=here.spent_j,
            phase=leg.phase,
            arrives_s=None if leg is resting else leg.end_s,
            clearance=None if leg is resting else self.clearance,
        )
        self.end_s = leg.end_s

    def fly_to_the_end(self) -> Iterator[Telemetry]:
        """Each course that is still to come, up to the one in which it rests on its pad."""
        while self.end_s < inf:
            self.fly_next_leg(self.end_s)
            yield self.course

    def _take_up(self, at_s: float, duty: UavState | None, power_w: float = 0.0) -> None:
        self._duty, self._power_w = duty, power_w
        self.fly_next_leg(at_s)
