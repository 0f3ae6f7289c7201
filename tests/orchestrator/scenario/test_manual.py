"""The manual lists every key as the schema has it."""

import json
from pathlib import Path

import pytest

from skylease_orchestrator.scenario import (
    backhaul,
    contract,
    faults,
    fleet,
    flight,
    operators,
    radio,
    schema,
    station,
    traffic,
    wheels,
)

MANUAL = Path(__file__).parents[3] / "docs"
TABLES = [
    schema.Scenario,
    traffic.SiteKeys,
    traffic.CrowdKeys,
    traffic.City,
    wheels.CellOnWheelsKeys,
    station.StationKeys,
    fleet.Fleet,
    fleet.KindKeys,
    operators.OperatorKeys,
    flight.DepotKeys,
    flight.AirspaceKeys,
    flight.WeatherKeys,
    flight.CostKeys,
    contract.ContractKeys,
    radio.RadioKeys,
    backhaul.BackhaulKeys,
    contract.TimeoutKeys,
    faults.Faults,
    faults.Partition,
    faults.OutageKeys,
]


def rows(table):
    for key, field in table.model_fields.items():
        if field.description:
            blank = field.is_required() or field.default in (None, ())
            default = "required" * field.is_required() if blank else f"`{as_toml(field.default)}`"
            yield f"| `{key}` | {default} | {field.description} |"


def as_toml(value):
    return f"{value:g}".replace("e+0", "e") if isinstance(value, float) else json.dumps(value)


@pytest.mark.parametrize("table", TABLES)
def test_each_key_is_in_the_manual_with_its_default_and_meaning(table):
    lines = {line for page in MANUAL.glob("*.md") for line in page.read_text().splitlines()}
    assert [row for row in rows(table) if row not in lines] == []
