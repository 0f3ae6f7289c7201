"""The folder of plans, and its index."""

import pytest

from skylease_orchestrator.analysis.export import plans as module
from skylease_orchestrator.errors import RunError
from support.airfield import ORIGIN
from support.depot import YARD, with_depot
from support.missions import index_of


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_command_says_that_the_plans_are_drafts(export_plans, mapped, plans):
    said = export_plans(mapped())
    assert f"Wrote {len(list(plans.glob('*.plan')))} plans and index.csv to {plans}" in said
    assert "drafts for a pilot to check. No autopilot has flown them." in said


@pytest.mark.parametrize("offset", ["", "+11:00"])
def test_the_index_of_a_dated_run_has_clock_times(export_plans, mapped, plans, offset):
    export_plans(mapped(start=f"2014-02-22T23:59:00{offset}"))
    first = index_of(plans)[0]
    assert (first["uav"], first["depot"], first["takeoff_s"]) == ("uav-4", "Yard", "22.00")
    assert first["takeoff_time"] == f"2014-02-22T23:59:22{offset}"
    assert first["landing_time"].startswith("2014-02-23T00:03:")


def test_times_that_are_plain_numbers_are_no_clock_times(export_plans, mapped, plans):
    export_plans(mapped(start="1970-01-01T00:10:00"))
    assert "takeoff_time" not in index_of(plans)[0]


def test_a_depots_name_is_no_formula_in_the_index(export_plans, plans, tmp_path):
    changes = {"duration_s": 40, "origin": ORIGIN, "depots": [YARD | {"name": '=1+1,"Süd"'}]}
    with_depot(changes, tmp_path / "run").close()
    export_plans(tmp_path / "run")
    assert index_of(plans)[0]["depot"] == '\'=1+1,"Süd"'


@pytest.mark.parametrize("name", ["001-uav-4.plan", "survey.PLAN", "index.csv"])
def test_a_folder_with_earlier_plans_is_refused_and_kept(export_plans, mapped, plans, name):
    plans.mkdir()
    (plans / name).write_text("checked")
    assert f"already holds {name}" in export_plans(mapped(), status=2)
    assert contents(plans) == {name: b"checked"}


def test_plans_can_go_beside_the_run(export, mapped):
    before = contents(run := mapped())
    export(run, "--format", "plan", "--out", run)
    assert contents(run)["trace.sqlite"] == before["trace.sqlite"]
    assert index_of(run)


def test_a_file_in_the_folders_place_is_refused_and_kept(export_plans, mapped, plans):
    plans.write_text("notes")
    assert "is a file" in export_plans(mapped(), status=2)
    assert plans.read_text() == "notes"


@pytest.mark.parametrize("flags", [["--format", "plan"], ["--out", "one.plan"]])
def test_plans_need_a_folder(export, mapped, monkeypatch, tmp_path, flags):
    monkeypatch.chdir(tmp_path)
    assert "name a folder" in export(mapped(), *flags, status=2)
    assert not (tmp_path / "one.plan").exists()


def test_a_full_disk_leaves_no_plans(export_plans, mapped, plans, monkeypatch):
    def write_two(path, content):
        if len(contents(plans)) == 2:
            raise RunError(f"cannot write {path}: No space left on device")
        path.write_bytes(content)

    monkeypatch.setattr(module, "write_file", write_two)
    assert "No space left" in export_plans(mapped(), status=1)
    assert not contents(plans)
