import pytest

from skylease.sweeps.grid import GridCell
from skylease.sweeps.sweep import Sweep
from skylease_orchestrator.scenario.load import load_scenario


@pytest.mark.parametrize("key", ["airspace.zones", "weather.file"])
def test_an_edited_zone_or_wind_file_makes_another_sweep(tmp_path, key):
    (path := tmp_path / "file").write_text("before")
    sweep = Sweep({}, [GridCell({}, load_scenario("stadium", {key: path}))], 1)
    before = sweep.identity()
    path.write_text("after")
    assert sweep.identity()["data"] != before["data"]


@pytest.mark.parametrize(
    "name", ["cellular_traffic.csv", "ann.gpx", "Bo.GPX.gz", "1.plt", "cy.csv.gz"]
)
def test_so_does_an_edited_file_in_a_folder_of_traffic(tmp_path, name):
    (tmp_path / name).write_text("before")
    sweep = Sweep({}, [GridCell({}, load_scenario({"data": {"traffic": str(tmp_path)}}))], 1)
    before = sweep.identity()
    (tmp_path / name).write_text("after")
    assert sweep.identity()["data"] != before["data"]
