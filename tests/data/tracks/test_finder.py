"""Which tables are tracks, and whose each row is."""

import numpy as np
import pandas as pd
import pytest

from skylease_data.errors import InputError
from skylease_data.settings import DataSettings
from support.tracks import START_S, crowd, fixes

STEPS = np.arange(120)
ISO = pd.to_datetime(START_S + STEPS, unit="s")
WALK = {"lat": 48.1 + 1e-5 * STEPS, "lon": 11.5 + 1e-5 * STEPS}
RECEIVER = {"speed": 1.2, "accuracy": 4, "altitude": 520.5, "bearing": 45, "activity": ""}


@pytest.fixture
def people(load):
    """The most people that a table's cells hold, and its notes."""

    def people(table, **keys):
        text = table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)
        dataset = load(text, user_rate_bps=1, **keys)
        return round(dataset.peak_bps.sum(), 6), "\n".join(dataset.notes)

    return people


@pytest.mark.parametrize(
    "name", ["uid", "User ID", "deviceId", "device_uuid", "participant", "traj_id", "id"]
)
def test_the_usual_names_of_users_are_known(people, name):
    assert people(crowd(4, 60).rename(columns={"user_id": name}).assign(**RECEIVER))[0] == 4


def test_a_person_comes_before_their_trips_and_the_rows_ids(people):
    table = crowd(2, 120).assign(id=range(240), trajectory_id=np.arange(240) // 20)
    assert "the user from 'user_id'" in people(table)[1]


def test_another_column_of_users_is_asked_for_and_can_be_named(people):
    table = crowd(4, 60).rename(columns={"user_id": "bib"})
    with pytest.raises(InputError, match=r"name their users with data\.columns\.user_id"):
        people(table)
    assert people(table, columns={"user_id": "bib"})[0] == 4


@pytest.mark.parametrize(
    "table", [crowd(4, 60).drop(columns="user_id"), crowd(4, 60).assign(duration=1)]
)
def test_fixes_that_are_taken_for_sessions_get_a_warning(people, table):
    assert "if the rows are fixes" in people(table)[1]


def test_ids_that_never_move_are_people_if_the_rows_are_said_to_be_tracks(people):
    table = crowd(3, 60).rename(columns={"user_id": "id"}).assign(x=900, y=900)
    assert people(table, rows="tracks")[0] == 3


@pytest.mark.parametrize(
    "table",
    [
        {"time": ISO, **WALK},
        {"time": (START_S + STEPS) * 10**9, "seconds_elapsed": STEPS, **RECEIVER, **WALK},
        {"timestamp": (START_S + STEPS) * 1000, "id": STEPS, "name": "", **WALK},
        {"time": ISO, "lat": 48.1 + 1e-5 * (STEPS % 3), "lon": 11.5, **RECEIVER},
    ],
    ids=["bare", "nanoseconds", "numbered rows", "standing"],
)
def test_one_phones_log_is_one_person(people, table):
    count, notes = people(table)
    assert count == 1
    assert "read as one person's track" in notes


@pytest.mark.parametrize("keys", [{"count": True}, {"rows": "records"}])
def test_fixes_stay_sessions_if_the_user_says_so(people, keys):
    assert people(crowd(2, 60), **keys)[0] == 120 * 60


@pytest.mark.parametrize(
    "table",
    [
        fixes(*((7200 * hour, user, user) for hour in range(5) for user in range(4))),
        fixes(*((100 * call, call % 5, 900 * (call % 2)) for call in range(30))),
        crowd(2, 60).assign(duration_s=30),
        crowd(2, 60).rename(columns={"user_id": "id"}).assign(x=900, y=900),
    ],
    ids=["hours apart", "calls at masts", "durations", "ids that never move"],
)
def test_a_log_of_sessions_is_not_taken_for_tracks(people, table):
    assert people(table)[0] == people(table, count=True)[0]


def test_an_amount_with_no_unit_is_still_asked_about(people):
    with pytest.raises(InputError, match="seems to be the amount"):
        people(crowd(2, 60).assign(traffic=5))


def test_tracks_need_positions_and_have_no_volumes(people):
    with pytest.raises(InputError, match="found no position column"):
        people(crowd(2, 60)[["time", "user_id"]], rows="tracks")
    with pytest.raises(InputError, match="only amount can be a rate"):
        people(crowd(2, 60).assign(size=1), rows="tracks", columns={"bytes": "size"})


def records_of(*users):
    rows = (f"{START_S + t},{user},{t},0,{t + 1}\n" for t, user in enumerate(users))
    return "time,user_id,x_m,y_m,bits\n" + "".join(rows)


def test_records_keep_their_bits_and_gain_their_users(load):
    seen = load(records_of("007", "b", "7", "", "")).source(0).observed
    assert (seen.bits, seen.along_tracks) == ((1, 2, 3, 4, 5), None)
    assert (seen.user, seen.user_ids[:2]) == ((0, 1, 0, 2, 3), ("007", "b"))
    assert len(set(seen.user_ids)) == 4


def test_ids_too_long_for_the_wire_give_way_to_numbers(load):
    seen = load(records_of("a", "x" * 600 + "1", "x" * 600 + "2")).source(0).observed
    assert seen.user_ids == ("a", "#1", "#2")


def test_the_keys_are_not_dumped_until_they_are_set():
    dumped = DataSettings(traffic="t.csv").model_dump()
    assert not {"max_gap_s", "user_id"} & {*dumped, *dumped["columns"]}


@pytest.mark.parametrize(
    "header",
    [
        "UnixTimeMillis,LatitudeDegrees,LongitudeDegrees,AccuracyMeters",
        "loggingTime(txt),locationLatitude(WGS84),locationLongitude(WGS84),locationSpeed(m/s)",
        "timestamp,position_lat,position_long,heart_rate",
        "timestampMs,location-lat,location-long,step_count",
        "tst,latDeg,lngDeg,sat_count",
        "fixtime,lat,lon,activity_confidence",
    ],
)
def test_the_headers_of_phones_loggers_are_known(people, header):
    columns = [START_S + STEPS, WALK["lat"], WALK["lon"], 7]
    assert people(dict(zip(header.split(","), columns, strict=True)))[0] == 1


def test_a_point_may_have_a_height(people):
    points = [f"POINT Z ({x} {y} 963.1)" for x, y in zip(WALK["lon"], WALK["lat"], strict=True)]
    assert people({"WKT": points, "time": ISO})[0] == 1


def test_a_count_beside_named_users_is_doubted(people):
    assert "if they are fixes, set data.rows to 'tracks'" in people(crowd(2).assign(count=3))[1]


def test_unknown_position_columns_are_asked_for(people):
    with pytest.raises(InputError, match=r"for tracks, set data\.columns\.lon and"):
        people({"time": ISO, "breite": WALK["lat"], "laenge": WALK["lon"]})


@pytest.mark.parametrize("text", ['{"locations": [{"latitudeE7": 4}]}', '{"semanticSegments": []}'])
def test_googles_location_history_is_named(people, text):
    with pytest.raises(InputError, match="Google's location history; convert it to GPX"):
        people(text)
