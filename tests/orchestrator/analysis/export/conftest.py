import pytest

from skylease.cli import main
from support.airfield import ORIGIN
from support.depot import depot_run
from support.doctor import doctored
from support.missions import importer


@pytest.fixture(scope="module")
def read_plan():
    with importer() as read:
        yield read


@pytest.fixture
def mapped(tmp_path):
    """Save a copy of the run with a depot, on the map and with these edits, and give its folder."""

    def save(*edits, **header):
        header.setdefault("origin", ORIGIN)
        doctored(depot_run(), *edits, folder=tmp_path / "run", **header).close()
        return tmp_path / "run"

    return save


@pytest.fixture
def export(capsys):
    """Run `skylease trace export ...`, and give its notes or its error."""

    def run(*arguments, status=0):
        assert main(["trace", "export", *map(str, arguments)]) == status
        return capsys.readouterr().err

    return run


@pytest.fixture
def plans(tmp_path):
    return tmp_path / "plans"


@pytest.fixture
def export_plans(export, plans):
    return lambda run, *flags, status=0: export(
        run, "--format", "plan", "--out", plans, *flags, status=status
    )
