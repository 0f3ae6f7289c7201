"""Generated tracks, in `skylease learn` and in scenarios."""

import json

import pandas as pd
import pytest

import skylease
from skylease.cli import main
from skylease_data.dataset import load_dataset
from skylease_data.settings import DataSettings
from support.tracks import START_S, crowd


@pytest.fixture
def learn(tmp_path, capsys):
    def learn(table, *options):
        table.to_csv(path := tmp_path / "tracks.csv", index=False)
        assert main(["learn", str(path), "--json", *options]) == 0
        return json.loads(capsys.readouterr().out)

    return learn


@pytest.mark.parametrize("step_s", [0.2, 1, 10])
def test_twenty_people_want_twenty_users_rates(learn, step_s):
    table = crowd(step_s=step_s).rename(columns={"user_id": "bib"})
    assert learn(table, "--user-id", "bib")["cell"]["rate_bps"] == pytest.approx(1.2e6)


@pytest.mark.parametrize("seed", range(5))
def test_the_hotspot_is_the_crowd_and_not_one_person_who_stands_still(learn, seed):
    assert learn(crowd(seed=seed))["hotspot"]["rate_bps"] > 0.6e6


def test_a_region_holds_people_only_while_they_are_in_it(learn):
    table = crowd(1, 400, 100).assign(x=[1000, 1100, 1200, 1300], y=500)
    learnt = learn(table, "--region", "900,0,1150,900", "--window-s", "300")
    assert learnt["cell"]["rate_bps"] == pytest.approx(30e3)


def test_a_mean_over_hours_with_nobody_present_gets_a_warning(learn):
    today = crowd(3, 60)
    notes = learn(pd.concat([today, today.assign(time=today.time + 7200)]))["notes"]
    assert any("nobody is present for" in note for note in notes)


def over_days():
    """One person far away, and a week later three for five minutes, of whom one comes back."""
    three, one = crowd(3), crowd(1)
    return pd.concat(
        [
            one.assign(time=one.time - 7 * 86400, x=one.x + 9000),
            three,
            one.assign(time=one.time + 9000),
        ]
    )


@pytest.mark.parametrize("options", [[], ["--window-s", "120"], ["--start", str(START_S)]])
def test_tracks_over_days_are_learnt_while_people_are_present(learn, options):
    assert learn(over_days(), *options)["cell"]["rate_bps"] == pytest.approx(180e3)


def test_so_they_are_in_a_listed_stations_cell(learn, tmp_path):
    (path := tmp_path / "sites.csv").write_text("id,x_m,y_m\na,500,500\nb,9500,500\n")
    assert learn(over_days(), "--stations", str(path))["cell"]["rate_bps"] == pytest.approx(180e3)


def test_a_run_on_tracks_over_days_has_their_busiest_time_and_only_its_stations():
    settings = DataSettings(traffic=over_days())
    dataset = load_dataset(settings, cell_radius_m=500, seed=0, history=True)
    assert dataset.peak_bps == pytest.approx([180e3])
    assert not len(dataset.history(0).rates_bps)
    assert "left out" not in "".join(dataset.notes)


@pytest.mark.parametrize(("policy", "least"), [("paper", 0.7), ("proactive", 0.9)])
def test_a_station_relieves_a_crowd_along_tracks(tmp_path, policy, least):
    data = {"traffic": crowd(80, 1200, 10), "hours": 1 / 3, "user_rate_bps": 5e6}
    scenario = {"data": data, "station": {"policy": policy}, "fleet": {"uavs": 4}}
    run = skylease.simulate(scenario, out=tmp_path / "run")
    assert len(run.contracts) > 0
    assert run.summary["relief"] > least
    assert main(["trace", "check", str(tmp_path / "run")]) == 0


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_station_hires_for_the_crowd_and_not_for_one_person(seed):
    data = {"traffic": crowd(20, 1200, 10, seed), "hours": 1 / 3, "user_rate_bps": 20e6}
    assert skylease.simulate({"data": data, "fleet": {"uavs": 4}}).summary["relief"] > 0.7


def test_a_message_names_the_option_as_it_is_typed(learn):
    assert "with --user-id" in learn(crowd(3, 60).drop(columns="user_id"))["notes"][0]
