import json
from pathlib import Path

import pytest

SPEC = Path(__file__).parents[2] / "protocol"


@pytest.fixture(scope="session")
def spec():
    """The folder of the specification."""
    return SPEC


@pytest.fixture(scope="session")
def frames():
    """The published example of each type."""
    listed = json.loads((SPEC / "frames.json").read_text(encoding="utf-8"))
    return {frame["message"]["type"]: frame for frame in listed}
