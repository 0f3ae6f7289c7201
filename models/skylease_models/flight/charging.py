"""A depot's chargers and spare batteries, booked first come, first served."""

from typing import Literal, NamedTuple


class Turnaround(NamedTuple):
    """When a UAV is on a charger, or has its battery swapped. It is then full."""

    kind: Literal["charge", "swap"]
    start_s: float
    end_s: float


class ChargerBookings(NamedTuple):
    chargers_s: tuple[float, ...]
    """When each charger is next free, earliest first."""
    spares_s: tuple[float, ...]
    """When each spare battery is full, earliest first."""

    def soonest(self, from_s: float, fill_s: float, swap_s: float) -> Turnaround | None:
        """The quickest way to a full battery, for one that takes `fill_s` to charge."""
        starts_s = [max(from_s, each[0]) if each else None for each in self]
        kinds: tuple[Literal["charge", "swap"], ...] = "charge", "swap"
        ways = [
            Turnaround(kind, start_s, start_s + length_s)
            for kind, start_s, length_s in zip(kinds, starts_s, (fill_s, swap_s), strict=True)
            if start_s is not None
        ]
        return min(ways, key=lambda way: way.end_s, default=None)

    def after(self, turnaround: Turnaround, fill_s: float) -> "ChargerBookings":
        """With that booked. A battery that is swapped out joins the queue, and becomes a spare."""
        chargers_s, spares_s = self
        if turnaround.kind == "charge":
            return ChargerBookings(_next(chargers_s, turnaround.end_s), spares_s)
        if not chargers_s:
            return ChargerBookings((), spares_s[1:])
        full_s = max(turnaround.end_s, chargers_s[0]) + fill_s
        return ChargerBookings(_next(chargers_s, full_s), _next(spares_s, full_s))


def _next(times_s: tuple[float, ...], time_s: float) -> tuple[float, ...]:
    return tuple(sorted((*times_s[1:], time_s)))
