"""How long ahead a station with a policy asks for a UAV."""

from contextlib import suppress
from functools import lru_cache

from skylease_agents.station.hiring import Hiring
from skylease_agents.station.ledger import LedgerEntry
from skylease_agents.wire.flight import Operation
from skylease_models.flight.sortie import NoFlightError
from skylease_protocol.fields import Point3
from skylease_protocol.messages.session import Welcome


class LeadTime:
    """Without depots a UAV may be anywhere in reach. With them, its flight can be worked out.

    Only `batch` uses that. A contract of T leaves battery over, so there an overlap costs nothing.
    """

    def __init__(self, welcome: Welcome, hiring: Hiring) -> None:
        assert welcome.station is not None
        self._rules = rules = welcome.rules
        self._hiring = hiring
        self._overhead_m = (*welcome.station.position_m, welcome.station.radio.max_altitude_m)
        self._operations = [
            Operation(craft, (*depot.position_m, 0.0), rules)
            for depot in (rules.flight.depots if rules.flight and rules.fits_sorties else ())
            for craft in rules.fleet
        ]
        self._flight_s = lru_cache(1)(self._longest_flight_s)

    def seconds(self, now_s: float) -> float:
        """From a request to the arrival of the slowest UAV that might win it."""
        rules, running = self._rules, self._hiring.ledger.running
        point_m = running[-1].request.service_point_m if running else self._overhead_m
        if (flight_s := self._flight_s(point_m, now_s - now_s % rules.learning_s)) is None:
            return self._hiring.lead_s
        return flight_s + (rules.batch.gather_s if rules.batch else 0.0) + 2 * rules.bidding_s

    def is_on_pad(self, contract: LedgerEntry, now_s: float) -> bool:
        """Whether its UAV has yet to take off, if it set off from a depot."""
        launch_s = min((c.airframe.launch_s for c in self._rules.fleet if c.airframe), default=0.0)
        is_launching = (
            now_s < contract.start_s + launch_s < contract.start_s + contract.award.travel_s
        )
        return bool(launch_s) and is_launching

    def _longest_flight_s(self, point_m: Point3, at_s: float) -> float | None:
        flights_s, rules = [], self._rules
        for operation in self._operations:
            with suppress(NoFlightError):
                flights_s.append(operation.estimate(operation.pad_m, point_m, at_s, 0.0).travel_s)
        return max((s for s in flights_s if s <= rules.kappa * rules.service_s), default=None)
