"""Which sorties are exported, and what is said when there are none."""

import pytest

from skylease_orchestrator.analysis import tables
from support.airfield import ORIGIN
from support.depot import depot_run
from support.doctor import doctored, without
from support.missions import index_of
from support.small import quiet_run

FORMATS = pytest.mark.parametrize("form", ["plan", "kml"])


def takeoffs_s(plans):
    return [float(row["takeoff_s"]) for row in index_of(plans)]


@pytest.mark.parametrize(
    ("flags", "query"),
    [
        ([], "takeoff_s > 0"),
        (["--agent", "uav-4", "--agent", "uav-1"], "uav in ('uav-4', 'uav-1')"),
        (["--since", 300], "landing_s >= 300"),
        (["--until", 300], "takeoff_s <= 300"),
        (["--since", 100, "--until", 100, "--agent", "uavs"], "takeoff_s <= 100 <= landing_s"),
    ],
)
def test_flags_choose_whole_sorties(export_plans, mapped, plans, flags, query):
    export_plans(mapped(), *flags)
    expected = tables.sorties(depot_run()).query(query).takeoff_s
    assert takeoffs_s(plans) == pytest.approx(sorted(expected), abs=0.01)


def test_a_round_chooses_the_sortie_that_served_it_under_its_usual_name(
    export_plans, mapped, plans
):
    export_plans(mapped(), "--round", "station-2:1")
    [uav] = tables.contracts(depot_run()).query("round == 'station-2:1'").uav
    assert [path.name for path in plans.glob("*.plan")] == [f"002-{uav}.plan"]


def test_a_station_chooses_the_sorties_that_it_hired(export_plans, mapped, plans):
    export_plans(mapped(), "--agent", "station-2")
    hired = tables.contracts(depot_run()).query("station == 'station-2'")["round"]
    assert [row["rounds"] for row in index_of(plans)] == list(hired)


@FORMATS
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--type", "award"], "--type chooses messages"),
        (["--limit", 0], "--limit chooses messages"),
        (["--agent", "uav-44"], "there is no agent 'uav-44'"),
        (["--round", "station-9:1"], "there is no round"),
        (["--since", 9, "--until", 1], "--since 9 is after --until 1"),
        (["--until", 5], "leave none of the run's"),
    ],
)
def test_flags_that_choose_no_sortie_are_refused(export, mapped, plans, form, flags, message):
    assert message in export(mapped(), "--format", form, "--out", plans, *flags, status=2)
    assert not plans.exists()


@FORMATS
def test_a_run_in_metres_is_told_to_set_an_origin(export, mapped, plans, form):
    assert "--set origin=" in export(
        mapped(origin=None), "--format", form, "--out", plans, status=2
    )
    assert not plans.exists()


@FORMATS
def test_a_run_with_no_depots_is_told_so(export, tmp_path, plans, form):
    doctored(quiet_run(), folder=tmp_path, origin=ORIGIN).close()
    assert "has no depots" in export(tmp_path, "--format", form, "--out", plans, status=2)


@FORMATS
def test_a_run_with_no_take_off_is_told_so(export, mapped, plans, form):
    run = mapped(without(lambda entry: entry.time_s > 5))
    assert "no UAV took off" in export(run, "--format", form, "--out", plans, status=2)


def test_a_run_in_progress_gives_the_sorties_that_have_landed(export_plans, mapped, plans):
    notes = export_plans(mapped(without(lambda entry: entry.time_s > 300), closed=False))
    sorties = tables.sorties(depot_run())
    landed, aloft = sorties.query("landing_s < 300"), sorties.query("takeoff_s < 300 < landing_s")
    assert takeoffs_s(plans) == pytest.approx(sorted(landed.takeoff_s), abs=0.01)
    assert "still in progress" in notes
    assert f"Left out {len(aloft)} sorties with no landing yet" in notes


def test_a_run_in_progress_with_no_landing_yet_is_told_so(export_plans, mapped, plans):
    run = mapped(without(lambda entry: entry.time_s > 100), closed=False)
    assert "still in progress" in export_plans(run, status=2)
    assert not plans.exists()


def test_a_sortie_whose_take_off_was_not_recorded_is_left_out(export_plans, mapped, plans):
    def is_leaving(entry):
        is_told = entry.message.type == "telemetry" and entry.message.sender == "uav-4"
        return is_told and entry.time_s < 30

    notes = export_plans(mapped(without(is_leaving)))
    assert "Left out 1 sortie with gaps in telemetry: 002-uav-4" in notes
    assert len(index_of(plans)) == len(tables.sorties(depot_run())) - 1
