import json
from pathlib import Path

import pytest

from skylease_orchestrator.analysis.text import content
from skylease_protocol import decode

_FRAMES = json.loads((Path(__file__).parents[3] / "protocol" / "frames.json").read_bytes())
EXAMPLES = {each["message"]["type"]: decode(bytes.fromhex(each["hex"])).body for each in _FRAMES}


@pytest.mark.parametrize("type_", EXAMPLES)
def test_every_type_of_message_reads_as_one_line(type_):
    assert "\n" not in content(EXAMPLES[type_])


def test_a_status_says_what_a_station_has_and_wants():
    said = "has 2 UAVs for 540.0 Mb/s, wants 1 UAV for 90.0 Mb/s, unmet, knows of 6 UAVs"
    assert content(EXAMPLES["resource_status"]) == said
    assert content(EXAMPLES["neighbours"]) == f"site (0, 260) m [{said}]"
