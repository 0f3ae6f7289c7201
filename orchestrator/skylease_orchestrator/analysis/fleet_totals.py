"""What a run's fleet flew and cost, for its summary."""

from math import ceil
from typing import Any

from skylease_agents.wire.flight import HOUR_S
from skylease_orchestrator.analysis.flights import flight_logs
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.units import joules

_DAY_S = 24 * HOUR_S


class FleetTotals:
    def __init__(self, trace: Trace) -> None:
        self._trace, self.logs = trace, flight_logs(trace)
        self._sorties = [row for log in self.logs for row in log.sorties()]
        self._free_hover = [
            (log.setup.craft, course.duration_s)
            for log in self.logs
            for course in log.courses
            if course.is_aloft and course.telemetry.draw_w <= 0
        ]
        self.energy_j = sum((log.energy_j for log in self.logs), 0.0)

    def summary(self) -> dict[str, Any]:
        hours = sum(row.flight_s for row in self._sorties) / HOUR_S
        parts = self._costs()
        states = (course.telemetry.state for log in self.logs for course in log.courses)
        return {
            "recharges": sum(state == "recharging" for state in states),
            "free_hover_s": sum((duration_s for _, duration_s in self._free_hover), 0.0),
            "sorties": len(self._sorties),
            "flight_hours": hours,
            "cost": sum(parts.values()) if parts else None,
            "currency": self._trace.header.settings.costs.currency if parts else None,
            "cost_breakdown": parts,
        }

    def notes(self) -> list[str]:
        if (free_s := sum(duration_s for _, duration_s in self._free_hover)) < 1:
            return []
        unpaid_j = sum(craft.hover_w * duration_s for craft, duration_s in self._free_hover)
        price = sum(c.energy_price * c.hover_w * duration_s for c, duration_s in self._free_hover)
        return [
            f"With no depot, UAVs idled or recharged in the air at no draw for {free_s:,.0f} s "
            f"(free_hover_s). That hover would take {joules(unpaid_j)}, on top of the "
            f"{joules(self.energy_j)} reported, and cost {price:,.2f} money units at "
            "fleet.energy_price. Add [[depots]] to make them land."
        ]

    def _costs(self) -> dict[str, float] | None:
        header, end_s = self._trace.header, self._trace.end_s
        if not header.is_costed:
            return None
        daily = day_costs(header, len(self.logs), min(end_s, header.duration_s or end_s))
        return {
            "uavs": daily.pop("uavs"),
            "flight_hours": sum((log.hours_cost for log in self.logs), 0.0),
            "energy": sum((log.energy_cost for log in self.logs), 0.0),
            **daily,
        }


def day_costs(header: Header, uavs: int, length_s: float) -> dict[str, float]:
    """What is paid by the day, whether or not anything flies. A day that is begun counts whole."""
    rates, days = header.settings.costs, max(1, ceil(length_s / _DAY_S))
    depots = header.rules.flight.depots if header.rules.flight else ()
    parts = {
        "uavs": rates.per_uav_day * days * uavs,
        "chargers": rates.per_charger_day * days * sum(d.chargers for d in depots),
        "batteries": rates.per_battery_day * days * sum(d.spare_batteries for d in depots),
    }
    if wheels := header.settings.cells_on_wheels:
        parts["cells_on_wheels"] = sum((w.cost_per_day * days for w in wheels if w.enabled), 0.0)
    return parts
