"""The station's state machine.

    quiet ──need──▶ learning ──plan──▶ planned ──calm──▶ quiet, or ──need──▶ learning

`stages` has the whole table. A `Controller` decides when to move, and is all that differs between
policies. `hiring` fills each hotspot's parts, its `ledger` settles each contract, and the
`reporter` tells observers. This module hands each event to one of them, and handles shutdown.
"""

from collections.abc import Callable

from skylease_agents.machine import Actions, Event, Fitted, Saved, Send, Start, Stop, Timer, Wake
from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.policies.base import Policy
from skylease_agents.station import reporter
from skylease_agents.station.controller import TIMERS, Controller
from skylease_agents.station.parked_controller import ParkedController
from skylease_agents.station.planner import Planner
from skylease_agents.station.policy_controller import PolicyController, least_headroom
from skylease_agents.station.reactive_controller import ReactiveController
from skylease_agents.station.traffic_sensor import TrafficSensor
from skylease_agents.wire.radio import ModelMaker
from skylease_models.prediction.predictors import Predictor
from skylease_protocol.codec import Message
from skylease_protocol.messages.neighbours import Neighbours
from skylease_protocol.messages.session import Leave, Welcome
from skylease_protocol.names import ORCHESTRATOR
from skylease_protocol.world import Rules


class Station:
    """One life of a base station, which carries on from what was `saved`.

    With no `policy` it is the paper's station, or the parked one if its welcome says so. The
    `predictor` maps its traffic, the `mechanism` picks and pays its UAVs, and a `radio_model`
    replaces the built-in path loss.
    """

    def __init__(
        self,
        welcome: Welcome,
        saved: Saved,
        mechanism: Mechanism,
        predictor: Callable[..., Predictor],
        radio_model: ModelMaker | None = None,
        policy: Callable[[Rules], Policy] | None = None,
    ) -> None:
        assert welcome.station is not None
        sensor = TrafficSensor(welcome.station)
        headroom = least_headroom(welcome.station) if policy and welcome.rules.batch else 0.0
        planner = Planner(welcome.station, welcome.rules, sensor, predictor, radio_model, headroom)
        controller: Controller
        if welcome.station.policy == "parked":
            controller = ParkedController(welcome, saved, mechanism, sensor, planner)
        elif policy is None:
            controller = ReactiveController(welcome, saved, mechanism, sensor, planner)
        else:
            controller = PolicyController(
                welcome, saved, mechanism, sensor, planner, policy(welcome.rules)
            )
        self._controller, self._reporter = controller, controller.reporter
        self._hiring, self._ledger = controller.hiring, controller.hiring.ledger
        self._leave_by_s: float | None = None

    def handle(self, event: Event, now_s: float) -> Actions:
        match event:
            case Timer(name=reporter.TIMER):
                yield from self._reporter.on_timer(event.due_s, now_s)
            case Timer(name=name) if name in TIMERS:
                yield from self._controller.on_timer(event, now_s)
            case Message(body=Neighbours(statuses=statuses)):
                self._controller.hear(statuses, now_s)
            case Message() | Timer():
                yield from self._hiring.handle(event, now_s)
            case Fitted(plan=plan) if self._leave_by_s is None:
                yield from self._controller.on_fitted(plan, now_s)
            case Start():
                yield from self._ledger.resume(now_s)
                yield Wake(reporter.TIMER, now_s)
                yield from self._controller.start(now_s)
            case Stop():
                yield from self._on_stop(now_s)
        if self._leave_by_s is not None and self._hiring.vacancies.parts:
            yield from self._hiring.fill(None)
        yield from self._hiring.advance(now_s)
        if self._leave_by_s is not None and (
            now_s >= self._leave_by_s or not self._ledger.contracts
        ):
            # After a pause, the time to leave can come before the contracts' own timers.
            yield from self._ledger.recall_all(now_s, by_s=now_s)
            yield self._reporter.load(now_s)
            yield Send(Leave(unsettled=tuple(self._ledger.contracts)), ORCHESTRATOR)

    def _on_stop(self, now_s: float) -> Actions:
        grace_s = 2 * self._controller.rules.timeouts.accept_s
        self._leave_by_s = now_s + 2 * grace_s
        yield Wake(reporter.TIMER, None)
        yield Wake("leave", self._leave_by_s)
        yield from self._controller.stop(now_s)
        yield from self._ledger.recall_all(now_s, by_s=now_s + grace_s)
