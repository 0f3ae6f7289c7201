"""Every key of a scenario. The docstrings here are the source of the manual's tables."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from skylease_data.settings import DataSettings
from skylease_data.text import printable
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.backhaul import BackhaulKeys
from skylease_orchestrator.scenario.contract import ContractKeys, TimeoutKeys
from skylease_orchestrator.scenario.faults import Faults
from skylease_orchestrator.scenario.fleet import MAX_UAVS, Fleet
from skylease_orchestrator.scenario.flight import AirspaceKeys, CostKeys, DepotKeys, WeatherKeys
from skylease_orchestrator.scenario.operators import OperatorKeys
from skylease_orchestrator.scenario.places import metres_of
from skylease_orchestrator.scenario.radio import RadioKeys
from skylease_orchestrator.scenario.station import StationKeys
from skylease_orchestrator.scenario.table import (
    Label,
    LonLat,
    Options,
    Positive,
    ScenarioTable,
    Span,
    omitted_at,
    options_json,
)
from skylease_orchestrator.scenario.traffic import City, CrowdKeys, SiteKeys
from skylease_orchestrator.scenario.wheels import CellOnWheelsKeys
from skylease_protocol.world import BatchRules, Craft, Ownership, Rules

FORMAT = 1


class Scenario(ScenarioTable):
    format: Literal[1] = 1
    """The version of this file format."""
    name: Label = "scenario"
    """By default, the file's name."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 0
    """Fixes the traffic, the fleet and the faults."""
    duration_s: Annotated[Span, Field(ge=1)] | None = None
    """By default `data.hours`, or an hour. Contracts open at the end are recalled."""
    speed: Annotated[Positive, Field(ge=0.01, le=1e4)] = 60.0
    """Scenario seconds for each wall second, in a live run."""
    origin: LonLat | None = None
    """The longitude and latitude of [0, 0], which put a scenario in metres on the map."""
    mechanism: Label = "contract"
    """Who wins and what is paid: a [built-in one](extending.md#mechanism), or `module:Class`."""
    mechanism_options: Options = Field({})
    """The mechanism's settings."""
    predictor: Label = "weighted-em"
    """`weighted-em`, `em`, `knn-1`, `knn-3`, `knn-10`, `direct` or `module:Class`."""
    predictor_options: Options = Field({})
    """The predictor's settings."""
    channel: Literal["single", "regional"] = "single"
    """The paper's `single` channel, or `regional` ones."""
    plugin_path: str | None = None
    """A folder in which to look for `module:Class`. By default, the file's own."""
    journal: bool = True
    """Whether agents record their inputs, which `trace replay` needs."""

    contract: ContractKeys = ContractKeys()
    radio: RadioKeys = RadioKeys()
    station: StationKeys = StationKeys()
    fleet: Fleet = Fleet()
    timeouts: TimeoutKeys = TimeoutKeys()
    faults: Faults = Faults()

    backhaul: BackhaulKeys = omitted_at(BackhaulKeys())
    operators: tuple[OperatorKeys, ...] = omitted_at((), max_length=1000)
    depots: tuple[DepotKeys, ...] = omitted_at((), max_length=1000)
    airspace: AirspaceKeys = omitted_at(AirspaceKeys())
    weather: WeatherKeys = omitted_at(WeatherKeys())
    costs: CostKeys = omitted_at(CostKeys())
    cells_on_wheels: tuple[CellOnWheelsKeys, ...] = omitted_at((), max_length=1000)

    sites: tuple[SiteKeys, ...] = ()
    crowds: tuple[CrowdKeys, ...] = ()
    city: City | None = None
    data: DataSettings | None = None

    _classes: dict[str, type] = PrivateAttr({})

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(map(bool, (self.sites, self.city, self.data))) != 1:
            raise ValueError("give the traffic in exactly one of [data], [city] and [[sites]]")
        if self.crowds and not self.sites:
            raise ValueError("[[crowds]] go with [[sites]]")
        return self

    @model_validator(mode="after")
    def _names_are_unique(self) -> Self:
        for table in ("depots", "operators", "cells_on_wheels"):
            names = [row.name for row in getattr(self, table)]
            for number, name in enumerate(names):
                if (first := names.index(name)) < number:
                    shown = printable(repr(name))
                    raise ValueError(
                        f"{table}.{number}.name: {shown} is the name of {table}.{first} too"
                    )
        return self

    @model_validator(mode="after")
    def _has_room_for_the_operators(self) -> Self:
        depots = [depot.name for depot in self.depots]
        for number, operator in enumerate(self.operators):
            if operator.depot and operator.depot not in depots:
                known = f"they are {', '.join(map(repr, depots))}" if depots else "there are none"
                cause = printable(f"{operator.depot!r} is not one of the [[depots]]: {known}", 500)
                raise ValueError(f"operators.{number}.depot: {cause}")
        if (self.uavs or 0) > MAX_UAVS:
            raise ValueError(
                f"operators: they have {self.uavs:,} UAVs, and the limit is {MAX_UAVS:,}"
            )
        return self

    @model_validator(mode="after")
    def _can_fly_from_depots(self) -> Self:
        if not self.depots:
            return self
        if (ceiling_m := self.airspace.ceiling_m) < (lowest_m := self.radio.min_altitude_m):
            raise ValueError(
                f"airspace.ceiling_m ({ceiling_m:g}) is under radio.min_altitude_m ({lowest_m:g})"
            )
        for key, craft in self.crafts_by_key().items():
            if craft.propulsion_w == 0:
                raise ValueError(f"{key}: propulsion_w is 0, and with depots a flight draws power")
        return self

    @model_validator(mode="after")
    def _serves_where_the_donor_link_holds(self) -> Self:
        if self.backhaul.kind != "donor":
            return self
        from skylease_models.radio.backhaul import DONOR_HEIGHTS_M  # It brings in NumPy.

        lowest_m, highest_m = DONOR_HEIGHTS_M
        if self.radio.min_altitude_m < lowest_m or self.radio.max_altitude_m > highest_m:
            raise ValueError(
                f"backhaul.kind: the donor link holds from {lowest_m:g} to {highest_m:g} m, so "
                "keep radio.min_altitude_m and radio.max_altitude_m within those"
            )
        return self

    @model_validator(mode="after")
    def _put_traffic_in_metres(self) -> Self:
        """Whatever reads a scenario, or a trace's copy of it, then needs no projection."""
        if not any(s.lonlat for s in self.sites) and not any(c.lonlat for c in self.crowds):
            return self
        origin = self.origin or self.sites[0].lonlat
        changes: dict[str, object] = {"origin": origin}
        for table, key in (("sites", "position_m"), ("crowds", "centre_m")):
            rows = list(getattr(self, table))
            for number, row in enumerate(rows):
                if row.lonlat:
                    try:
                        spot_m = metres_of(row.lonlat, origin, f"{table}.{number}.lonlat")
                    except InputError as error:
                        raise ValueError(str(error)) from None
                    rows[number] = row.model_copy(update={key: spot_m, "lonlat": None})
            changes[table] = tuple(rows)
        return self.model_copy(update=changes)

    @property
    def classes(self) -> Mapping[str, type]:
        """The plug-ins that were given from Python as classes, by the names that stand for them."""
        return self._classes

    def with_classes(self, classes: Mapping[str, type]) -> Self:
        copy = self.model_copy()
        copy._classes = dict(classes)
        return copy

    @property
    def length_s(self) -> float:
        return self.duration_s or 3600 * (self.data.hours if self.data else 1)

    @property
    def uavs(self) -> int | None:
        """How many start the run, if the scenario says. Operators replace `fleet.uavs`."""
        return sum(each.uavs for each in self.operators) if self.operators else self.fleet.uavs

    @property
    def hires_in_batches(self) -> bool:
        return self.mechanism == "batch"

    def crafts(self) -> tuple[Craft, ...]:
        return tuple(self.crafts_by_key().values())

    def crafts_by_key(self) -> dict[str, Craft]:
        """By the table that describes each: the fleet's kinds, and then each operator's."""
        fleet, airframes = self.fleet, bool(self.depots)
        keys = [f"fleet.kinds.{n}" for n in range(len(fleet.kinds))] or ["fleet"]
        crafts = dict(zip(keys, map(self._priced, fleet.crafts(airframes)), strict=True))
        for number, operator in enumerate(self.operators):
            craft = fleet.craft(operator, airframes)
            crafts[f"operators.{number}"] = self._priced(craft, operator.per_flight_hour)
        return crafts

    def _priced(self, craft: Craft, per_hour: float | None = None) -> Craft:
        """Hours cost money only with depots, whose rules have the usual price, or in batches."""
        if not (self.depots or self.hires_in_batches):
            return craft
        if per_hour is None and not self.depots:
            per_hour = self.costs.per_flight_hour or None
        return craft.model_copy(update={"cost_per_hour": per_hour})

    def flown_crafts(self) -> dict[str, Craft]:
        """Those that start the run. With operators, the fleet's are only for UAVs that join it."""
        flown = {f"operators.{n}" for n, operator in enumerate(self.operators) if operator.uavs}
        return {key: c for key, c in self.crafts_by_key().items() if key in flown or not flown}

    def rules(self, speed: float = 0.0) -> Rules:
        """The world adds `flight`. Virtual time has no wall clock, and so no speed."""
        batch, recalls = self._batch_rules(speed), self.station.policy != "paper"
        return Rules(
            mechanism=self.mechanism,
            mechanism_options=options_json(self.mechanism_options),
            bandwidth_hz=self.radio.bandwidth_hz,
            fleet=self.crafts(),
            regional=self.channel == "regional",
            recall_pay="whole" if recalls or batch else None,
            timeouts=self.timeouts.at_speed(speed),
            batch=batch,
            operators=tuple(Ownership(name=o.name, uavs=o.uavs) for o in self.operators) or None,
            **self.contract.model_dump(exclude=set(BatchRules.model_fields)),
        )

    def _batch_rules(self, speed: float) -> BatchRules | None:
        """The paper's station cannot recall a UAV, so by default it takes none for over T."""
        if not self.hires_in_batches:
            return None
        contract, timeouts = self.contract, self.timeouts
        usual_s = contract.service_s * (1 if self.station.policy == "paper" else 2)
        return BatchRules(
            reserve_share=contract.reserve_share,
            longest_s=contract.longest_s or usual_s,
            gather_s=max(timeouts.gather_s, 2 * timeouts.wall_s * speed),
        )
