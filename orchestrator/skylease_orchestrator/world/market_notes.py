"""Notes on the settings of operators and batches that do nothing in a scenario."""

from collections.abc import Iterator

from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.scenario.table import ScenarioTable


def market_notes(scenario: Scenario) -> Iterator[str]:
    contract, fleet = scenario.contract, scenario.fleet
    if scenario.hires_in_batches:
        idle, why = _changed("contract", contract, "reserve"), "Under"
    else:
        idle, why = _changed("contract", contract, "reserve_share", "longest_s"), "Without"
        idle += _changed("timeouts", scenario.timeouts, "gather_s")
    if idle:
        yield f'{why} mechanism = "batch", these settings do nothing: {", ".join(idle)}.'
    if not scenario.operators:
        return
    if fleet.uavs not in (None, scenario.uavs):
        yield f"The operators' {scenario.uavs} UAVs take the place of fleet.uavs ({fleet.uavs})."
    if idle := _changed("fleet", fleet, "strategy", "kinds"):
        yield f"These settings apply only to UAVs that no operator owns: {', '.join(idle)}."


def _changed(name: str, table: ScenarioTable, *keys: str) -> list[str]:
    fields = type(table).model_fields
    return [f"{name}.{key}" for key in keys if getattr(table, key) != fields[key].default]
