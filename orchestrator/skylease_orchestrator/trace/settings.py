"""The keys of a trace's scenario that its readers use, with their types.

`Scenario` itself would refuse traces that must open. It checks that a scenario can run here and
now, so it rejects a later release's presets and sources of traffic, and it looks up time zones on
disk. A default here is for a key that the first release lacked, and says how that release behaved.
"""

from typing import Any

from pydantic import BaseModel

from skylease_orchestrator.scenario.backhaul import BackhaulKeys
from skylease_orchestrator.scenario.faults import Faults
from skylease_orchestrator.scenario.table import Amount, Positive
from skylease_orchestrator.scenario.traffic import CrowdKeys


class StationSettings(BaseModel, frozen=True):
    policy: str = "paper"
    capacity_bps: Positive
    cell_radius_m: Positive
    policy_options: dict[str, Any] = {}
    review_s: Positive | None = None
    separation_m: Amount = 0.0


class FleetSettings(BaseModel, frozen=True):
    uavs: int
    reposition: bool


class RadioSettings(BaseModel, frozen=True):
    interference: bool = False
    blind: bool = False


class AirspaceSettings(BaseModel, frozen=True):
    authorised: tuple[str, ...] = ()


class TimeoutSettings(BaseModel, frozen=True):
    reply_s: Positive
    """As the scenario gave it. A live run's rules may have a longer one."""


class CostSettings(BaseModel, frozen=True):
    currency: str | None = None
    per_uav_day: Amount = 0.0
    per_flight_hour: Amount = 0.0
    per_charger_day: Amount = 0.0
    per_battery_day: Amount = 0.0

    @property
    def has_prices(self) -> bool:
        return any(price for key, price in self if key != "currency")


class CellOnWheelsSettings(BaseModel, frozen=True):
    name: str
    cost_per_day: Amount
    enabled: bool


class BackhaulSettings(BackhaulKeys, extra="ignore"):
    """It skips the keys that a later release added, as the others do."""


class CrowdSettings(CrowdKeys, extra="ignore"):
    """So does this."""


class TableSettings(BaseModel, frozen=True):
    time_zone: str | None = None
    user_rate_bps: Positive | None = None


class RunSettings(BaseModel, frozen=True):
    name: str
    duration_s: Positive
    """In a run that lasts until it is stopped, the period with which its traffic repeats."""
    speed: Positive
    mechanism: str
    predictor: str
    station: StationSettings
    fleet: FleetSettings
    radio: RadioSettings
    airspace: AirspaceSettings = AirspaceSettings()
    timeouts: TimeoutSettings
    faults: Faults
    crowds: tuple[CrowdSettings, ...]
    costs: CostSettings = CostSettings()
    backhaul: BackhaulSettings = BackhaulSettings()
    data: TableSettings | None = None
    cells_on_wheels: tuple[CellOnWheelsSettings, ...] = ()
