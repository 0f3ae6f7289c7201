"""Fills the vacant parts of a station's hotspot: a turn on the channel, and a round for each."""

from collections.abc import Callable, Sequence
from math import dist, inf
from typing import Annotated, NamedTuple

from skylease_agents.machine import Actions, Save, Saved, Timer, Wake, backoff_s, first_number
from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.station import lock_client, round
from skylease_agents.station.ledger import Ledger, LedgerEntry
from skylease_agents.station.meter import Meter
from skylease_agents.wire.radio import capacity_curve, link_terms
from skylease_models.flight.model import fleet_reach_m
from skylease_models.market.contract import Menu
from skylease_protocol.codec import Message
from skylease_protocol.fields import OMITTED_IF_NONE, Model
from skylease_protocol.messages.hiring import Accept, Request
from skylease_protocol.messages.lock import Area, Grant
from skylease_protocol.messages.observation import Hotspot, Part
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import LOCK, round_id


class HiringRules(NamedTuple):
    """What a controller decides about hiring, besides when."""

    longest_retry: int
    """Retries slow down to this many times the first wait."""
    shares_parts: bool
    """Whether traffic beyond a UAV's capacity is left for later contracts to count."""
    has_successors: bool = False
    """Whether the controller itself sees to what follows a contract that is shorter than T."""


class Vacancies(Model):
    rounds: int
    """How many rounds the station has held."""
    hotspot: int = 0
    parts: tuple[int, ...] = ()
    """The parts that have no contract, in the order to try them."""
    shared_by: Annotated[int | None, OMITTED_IF_NONE] = None
    """How many parts share one region. Each is then a hotspot, numbered on from `hotspot`."""

    @property
    def hotspots(self) -> range:
        return range(self.hotspot, self.hotspot + (self.shared_by or 1))

    def address(self, index: int) -> tuple[int, int]:
        """The `hotspot` and the `part` of a request for one of the plan's parts."""
        return (self.hotspot + index, 0) if self.shared_by else (self.hotspot, index)

    def index_of(self, request: Request) -> int | None:
        """None if the request was for an earlier plan."""
        is_current = request.hotspot in self.hotspots
        return request.hotspot - self.hotspot + request.part if is_current else None


class Hiring:
    def __init__(
        self,
        welcome: Welcome,
        saved: Saved,
        mechanism: Mechanism,
        meter: Meter,
        due_s: Callable[[float, float], dict[int, float]],
        hiring_rules: HiringRules,
    ) -> None:
        """`due_s` says when to hire for each vacant part, from the earliest time and now."""
        assert welcome.station is not None
        self._name, self._setup, self._rules = welcome.name, welcome.station, welcome.rules
        self._mechanism, self._meter, self._due_s = mechanism, meter, due_s
        self._longest_retry, self._shares_parts, self._has_successors = hiring_rules
        timeouts, travel_s = self._rules.timeouts, mechanism.terms.max_travel_s
        self._reach_m = fleet_reach_m(self._rules.fleet, travel_s)
        hiring_s = self._setup.retry_s + timeouts.accept_s + 4 * self._rules.bidding_s
        self.lead_s = min(travel_s + hiring_s, self._rules.service_s / 2)
        """How long ahead to ask for a UAV: the longest flight, and time to hire."""
        self.ledger = Ledger(self._setup, mechanism, meter, saved, self._on_contract_end)
        self._lock = lock_client.LockClient(timeouts, welcome.life, saved)
        self.vacancies = Vacancies(rounds=first_number(welcome.life, welcome.last_round))
        if "vacancies" in saved:
            self.vacancies = Vacancies.model_validate_json(saved["vacancies"])
        self.round: round.Round | None = None
        # The parts left in this turn, fixed at its start so that the channel is always freed.
        self._turn: list[int] | None = None
        self._retry_at_s, self._failures = 0.0, 0
        self.is_unmet = False
        """Whether its latest round found nobody."""
        self.uavs_heard = 0
        """How many different UAVs it knows to have bid in batches."""

    @property
    def rounds(self) -> list[round.Round]:
        """Those that may still add a UAV."""
        return [self.round] if self.round else []

    @property
    def hotspots(self) -> set[int]:
        """The numbers of the hotspots that are being served or hired for."""
        in_round = {each.request.hotspot for each in self.rounds}
        return self.ledger.hotspots | {*self.vacancies.hotspots} | in_round

    def part(self, index: int) -> Part:
        """A part of the plan that is being hired for."""
        hotspot, part = self.vacancies.address(index)
        return self._meter.hotspots[hotspot].plan.parts[part]

    def fill(
        self, hotspot: Hotspot | None, parts: Sequence[int] = (), shared_by: int | None = None
    ) -> Actions:
        """Hire for these parts from now on, or for none."""
        self._turn = None if self._turn is None else []
        self._retry_at_s, self._failures, self.is_unmet = 0.0, 0, False
        if hotspot is None:
            yield self._keep(parts=())
        else:
            yield self._keep(hotspot=hotspot.number, parts=tuple(parts), shared_by=shared_by)

    def keep_vacant(self, count: int) -> Actions:
        """Give up all but the first few vacancies."""
        if len(self.vacancies.parts) > count:
            self._turn = None if self._turn is None else []
            yield self._keep(parts=self.vacancies.parts[:count])

    def stop(self) -> Actions:
        yield from self.fill(None)
        for each in self.rounds:
            yield from each.abort("stopped")

    def handle(self, event: Message | Timer, now_s: float) -> Actions:
        lease = self._lock.lease(now_s)
        match event:
            case Message() if event.sender == LOCK:
                yield from self._lock.on_message(event.body, now_s)
            case Message() if self.round and self.round.concerns(event):
                if lease:
                    yield from self.round.on_message(event, lease, now_s)
            case Message(round=str(round_)):
                yield from self.ledger.on_message(event, round_, now_s)
            case Timer(name=lock_client.TIMER):
                yield from self._lock.on_timer(now_s)
            case Timer(name=round.TIMER) if self.round and lease:
                yield from self.round.on_timer(lease, now_s)
            case Timer(name=name):
                yield from self.ledger.on_timer(name, now_s)

    def advance(self, now_s: float) -> Actions:
        """Take the next step toward filling the vacancies. Called after every event."""
        lease = self._lock.lease(now_s)
        if self.round and not self.round.outcome and not lease:
            yield from self.round.abort("lease_lost")
        if self.round and self.round.outcome:
            yield from self._close(self.round, now_s)
        if self.round:
            return
        if lease and self._turn is None:
            due = self._due(now_s)
            self._turn = [p for p in due if due[p] <= now_s and self._inside_area(self.part(p))]
        if lease and self._turn:
            yield from self._open(self._turn.pop(0), lease, now_s)
            return
        if self._lock.state is lock_client.LockState.HELD or not self.vacancies.parts:
            yield from self._lock.release()
        self._turn = None
        if self.vacancies.parts and self._lock.state is lock_client.LockState.FREE:
            next_s = min(self._due(now_s).values())
            if next_s <= now_s:
                yield from self._lock.ask(self._area(), now_s)
            else:
                yield Wake("vacancy", next_s if next_s < inf else None)

    def _open(self, index: int, lease: Grant, now_s: float) -> Actions:
        part, terms = self.part(index), self._mechanism.terms
        hotspot, number = self.vacancies.address(index)
        request = Request(
            demand_bits=part.demand_bits,
            service_point_m=part.service_point_m,
            kappa=terms.kappa,
            gamma=Menu.of_paper(part.demand_bits, terms).gamma,
            min_power_w=part.min_power_w,
            hotspot=hotspot,
            part=number,
            token=lease.token,
            expires_s=lease.expires_s,
            **link_terms(part, self._mechanism.max_power_w),
        )
        yield self._keep(rounds=self.vacancies.rounds + 1)
        name = round_id(self._name, self.vacancies.rounds)
        self.round = round.Round(name, self._mechanism.announce(request), self._mechanism)
        yield from self.round.open(now_s)

    def _close(self, ended: round.Round, now_s: float) -> Actions:
        self.round = None
        yield Wake(ended.timer, None)
        if isinstance(ended.outcome, Accept):
            yield from self._hire(ended, ended.outcome, now_s)
        elif self._is_vacant(ended.request):
            self._turn = []
            yield self._retry_later(ended.request, now_s)

    def _hire(self, ended: round.Round, accept: Accept, now_s: float) -> Actions:
        request, award = ended.request, ended.award
        assert award is not None
        part = self._meter.hotspots[request.hotspot].plan.parts[request.part]
        capacity_bps = capacity_curve(part).rate_bps(award.power_w)
        contract = LedgerEntry(
            round=ended.id,
            request=request,
            award=award,
            capacity_bps=capacity_bps,
            limit_bps=self._rules.efficiency * capacity_bps if self._shares_parts else None,
            start_s=accept.start_s,
            end_s=accept.start_s + (award.length_s or self._rules.service_s),
            through_s=accept.start_s,
        )
        self._failures, self.is_unmet = 0, False
        if self._is_vacant(request):
            yield self._keep(parts=self._vacant_besides(request))
        yield from self.ledger.open(contract, now_s)

    def _retry_later(self, request: Request, now_s: float) -> Save:
        """The part that found nobody goes last."""
        retry_s = self._setup.retry_s
        self._retry_at_s = now_s + backoff_s(retry_s, self._failures, self._longest_retry * retry_s)
        self._failures, self.is_unmet = self._failures + 1, True
        return self._keep(parts=(*self._vacant_besides(request), self.vacancies.index_of(request)))

    def _is_vacant(self, request: Request) -> bool:
        return self.vacancies.index_of(request) in self.vacancies.parts

    def _vacant_besides(self, request: Request) -> tuple[int, ...]:
        index = self.vacancies.index_of(request)
        return tuple(other for other in self.vacancies.parts if other != index)

    def _on_contract_end(self, contract: LedgerEntry, now_s: float) -> Actions:
        """A part whose UAV left early, or was hired for less than T, is vacant again."""
        assert contract.settle is not None
        status, service_s = contract.settle.status, self._rules.service_s
        was_short = status == "completed" and (contract.award.length_s or service_s) < service_s
        is_vacant = (was_short and not self._has_successors) or status in ("abandoned", "lost")
        if is_vacant and (index := self.vacancies.index_of(contract.request)) is not None:
            yield self._keep(parts=(*self.vacancies.parts, index))

    def _due(self, now_s: float) -> dict[int, float]:
        return self._due_s(max(now_s, self._retry_at_s), now_s) if self.vacancies.parts else {}

    def _area(self) -> Area | None:
        if not self._rules.regional:
            return None
        points_m = [self.part(index).service_point_m[:2] for index in self.vacancies.parts]
        x_m, y_m = (sum(axis) / len(points_m) for axis in zip(*points_m, strict=True))
        spread_m = max(dist((x_m, y_m), point_m) for point_m in points_m)
        return Area(centre_m=(x_m, y_m), radius_m=self._reach_m + spread_m + 1.0)

    def _inside_area(self, part: Part) -> bool:
        """False if the hotspot has moved since the station asked for its area."""
        area = self._lock.acquire.area
        point_m = part.service_point_m[:2]
        return area is None or dist(area.centre_m, point_m) + self._reach_m <= area.radius_m

    def _keep(self, **changes: object) -> Save:
        self.vacancies = self.vacancies.model_copy(update=changes)
        return Save("vacancies", self.vacancies)
