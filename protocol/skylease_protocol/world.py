"""The parts of the world that the orchestrator hands to an agent when it joins."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import FailFast, Field

from skylease_protocol.airspace import Airframe, FlightRules
from skylease_protocol.backhaul import Backhaul
from skylease_protocol.buildings import Skyline
from skylease_protocol.fields import (
    OMITTED_IF_NONE,
    Amount,
    Count,
    Model,
    OptionsJson,
    Point2,
    Point3,
    Positive,
    Real,
    Share,
    Text,
)
from skylease_protocol.names import number_of, owner_of
from skylease_protocol.parking import Parking
from skylease_protocol.radio import Radio
from skylease_protocol.traffic import Source


class Craft(Model):
    """One kind of UAV."""

    speed_mps: Positive
    """Its speed in any direction, in metres a second."""
    battery_j: Positive
    """What a full battery holds, in joules."""
    propulsion_w: Amount
    """m: the draw in flight, in watts."""
    hover_w: Positive
    """p_h: the draw in service, besides the transmit power, in watts."""
    max_power_w: Positive
    """p_max: the limit on transmit power, in watts."""
    energy_price: Positive
    """α: what a joule costs its operator, in money."""
    recharge_s: Positive
    """How long a recharge takes, from any level, in seconds. At a depot, from empty."""
    airframe: Annotated[Airframe | None, OMITTED_IF_NONE] = None
    """In a run with depots, how it takes off and lands."""
    cost_per_hour: Annotated[Amount | None, OMITTED_IF_NONE] = None
    """What an hour in the air costs besides energy, in money, in place of that in `flight`."""


class Timeouts(Model):
    """In scenario seconds, already stretched to suit the speed of the clock."""

    reply_s: Positive
    """How many seconds a station collects replies for."""
    resend_s: Positive
    """How many seconds a sender first waits for an answer before it repeats itself."""
    accept_s: Positive
    """How many seconds a station waits for the answer to an award."""
    lease_s: Positive
    """How many seconds a grant lasts unless renewed."""
    report_s: Positive
    """The seconds between a hired UAV's progress reports."""
    patience_s: Positive
    """How many seconds overdue a report or its confirmation may be before the contract ends."""


class BatchRules(Model):
    """The settings of the mechanism `batch`."""

    reserve_share: Share
    """The share of a lot's value, for a prompt service of length T, that its station keeps."""
    longest_s: Positive
    """The longest contract, flight included, in seconds."""
    gather_s: Positive
    """How many seconds the lock waits for other stations' lots before it grants a ticket."""


class Ownership(Model):
    """One of the scenario's operators."""

    name: Text
    """Its name."""
    uavs: Count
    """How many UAVs it has. Their numbers follow those of the operator before it."""


_Operators = Annotated[tuple[Ownership, ...], Field(fail_fast=True)]


class Rules(Model):
    """What every agent knows."""

    mechanism: Text
    """The name of a built-in mechanism, or a user's own."""
    service_s: Positive
    """T: the length of a contract, flight included, in seconds."""
    learning_s: Positive
    """τ: how long a station collects records, in seconds."""
    efficiency: Share
    """η: the share of service time that carries data."""
    kappa: Share
    """κ: the longest flight, as a share of T."""
    revenue_per_bit: Amount
    """β: what users pay the station, in money a bit."""
    bandwidth_hz: Positive
    """w: each UAV's bandwidth, in hertz."""
    fleet: Annotated[tuple[Craft, ...], Field(min_length=1), FailFast()]
    """The kinds of UAV in the run. θ and γ use the α and p_h of the first."""
    min_power_w: Positive
    """The lowest power on the general menu, in watts."""
    reserve: Real
    """The least score that wins an auction, in money."""
    penalty: Amount
    """What an auction's winner pays if it does not arrive within κT, in money."""
    regional: bool
    """Whether stations that cannot compete for a UAV may hold rounds at the same time."""
    timeouts: Timeouts
    """How long each side waits for the other."""
    mechanism_options: OptionsJson = None
    """The mechanism's settings, if it was given any, as a JSON object."""
    recall_pay: Text | None = None
    """`whole` if a recalled UAV is paid in full, less the energy it saves. By default, pro rata."""
    flight: Annotated[FlightRules | None, OMITTED_IF_NONE] = None
    """In a run with depots, how UAVs fly."""
    batch: Annotated[BatchRules | None, OMITTED_IF_NONE] = None
    """Under the mechanism `batch`, its settings."""
    operators: Annotated[_Operators | None, OMITTED_IF_NONE] = None
    """Who owns the first UAVs. With operators, stations collect bids for 3 × `reply_s`."""

    @property
    def depot_mode(self) -> bool | None:
        """The `depots` of a `tick` or a `join`, which is absent unless it is true."""
        return self.flight is not None or None

    @property
    def batch_mode(self) -> bool | None:
        """The `batch` of a `tick` or a `join`, likewise."""
        return self.batch is not None or None

    @property
    def fits_sorties(self) -> bool:
        """Whether UAVs fly from depots and fit each contract to their battery."""
        return self.flight is not None and self.batch is not None

    @property
    def longest_s(self) -> float:
        """The longest that a contract can be."""
        return self.batch.longest_s if self.batch else self.service_s

    @property
    def bidding_s(self) -> float:
        """How long bids are collected. An operator needs time to hear its UAVs and answer them."""
        return self.timeouts.reply_s * (3 if self.operators else 1)

    def cost_per_hour(self, craft: Craft) -> float:
        if craft.cost_per_hour is not None:
            return craft.cost_per_hour
        return self.flight.cost_per_hour if self.flight else 0.0

    def operator_of(self, uav: str) -> str:
        """An outside key's UAVs are one operator's, and a UAV of nobody's is its own."""
        if (owner := owner_of(uav)) and owner.operator:
            return owner.operator
        return next((name for name, own in self._numbers() if number_of(uav) in own), uav)

    def uavs_of(self, operator: str) -> list[str]:
        """The names that the scenario gives an operator's UAVs, in order."""
        return [f"uav-{n}" for name, own in self._numbers() if name == operator for n in own]

    def _numbers(self) -> Iterator[tuple[str, range]]:
        first = 1
        for operator in self.operators or ():
            yield operator.name, range(first, first := first + operator.uavs)


class OperatorSetup(Model):
    """How a built-in operator decides the bids of its UAVs."""

    strategy: Text
    """The name of its class."""
    strategy_options: OptionsJson = None
    """Its settings, if it was given any, as a JSON object."""
    seed: Count
    """For its random choices."""


class UavSetup(Model):
    """A UAV's craft, starting state and strategy."""

    craft: Craft
    """Its limits and its costs."""
    position_m: Point3
    """Where it starts: east, north and altitude, in metres."""
    battery_j: Amount
    """The energy that it starts with, in joules."""
    strategy: Text
    """How a built-in UAV bids."""
    reposition: bool
    """Whether to move toward recent requests while idle."""
    seed: Count
    """For its random choices."""
    skyline: Skyline | None = None
    """In a run with buildings and no depot, the altitudes at which a flight clears them."""
    strategy_options: OptionsJson = None
    """The strategy's settings, if it was given any, as a JSON object."""
    depot: Annotated[Count | None, OMITTED_IF_NONE] = None
    """In a run with depots, the index of its own. `position_m` is then its pad."""
    operator: Annotated[OperatorSetup | None, OMITTED_IF_NONE] = None
    """For a built-in UAV, if its operator may have it bid other than the truth."""


class History(Model):
    """A cell's load before the run."""

    step_s: Positive
    """The seconds that each sample covers."""
    rates_bps: Annotated[tuple[Amount | None, ...], FailFast()]
    """Mean rates, in bits a second, with nil for a gap. The last one ends as the run begins."""


class Reviews(Model):
    """What a station with a policy other than the paper's is told."""

    interval_s: Positive
    """The seconds between its policy's decisions."""
    separation_m: Amount
    """The least distance between the service points of its UAVs, in metres."""
    history: History | None = None
    """Its load before the run, if that is known."""
    parking: Annotated[Parking | None, OMITTED_IF_NONE] = None
    """Under the policy `parked`, the positions that it holds, if any."""


class StationSetup(Model):
    """A station's site, traffic and settings."""

    position_m: Point2
    """East and north, in metres."""
    capacity_bps: Amount
    """It is overloaded while its load is above this, in bits a second."""
    source: Source
    """Its cell and its traffic."""
    period_s: Positive | None = None
    """In a run without end, the traffic starts over after this many seconds."""
    radio: Radio
    """The link that it plans for."""
    predictor: Text
    """How it predicts its hotspot."""
    max_components: Count
    """The most Gaussians in a mixture."""
    start: Literal["k-means++", "paper"]
    """How EM is started."""
    max_parts: Count
    """The most UAVs for one hotspot."""
    retry_s: Positive
    """The first wait after a round that hired nobody, in seconds."""
    handover: bool
    """Whether to hire early, so that one UAV relieves the last."""
    headroom: Amount = 0.0
    """The spare capacity that parts are sized with, as a share of their demand."""
    predictor_options: OptionsJson = None
    """The predictor's settings, if it was given any, as a JSON object."""
    meter_s: Positive | None = None
    """The seconds over which a UAV's traffic is held to its capacity. By default, each report's."""
    policy: Text | None = None
    """What decides when it hires and recalls. By default, the paper's cycle."""
    policy_options: OptionsJson = None
    """The policy's settings, if it was given any, as a JSON object."""
    reviews: Reviews | None = None
    """How the policy is consulted."""
    backhaul: Annotated[Backhaul | None, OMITTED_IF_NONE] = None
    """The backhaul that it plans for. By default, one without limit."""
    position_error_m: Annotated[Positive | None, OMITTED_IF_NONE] = None
    """The root mean square error of the positions that it sees, in metres. By default, none."""


class Outage(Model):
    """A crash or a pause that the scenario injects."""

    kind: Literal["crash", "pause"]
    """A crash ends the life. A pause holds up its inputs."""
    start_s: Amount
    """When it begins, in seconds."""
    end_s: Amount
    """When the agent is back, in seconds."""
