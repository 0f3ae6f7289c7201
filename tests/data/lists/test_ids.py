"""Which column of a list holds its ids."""

import pytest

from skylease_data.errors import InputError
from support.tables import squares


def totals(*ids):
    """The first place is the busy one."""
    rows = [f"2025-05-10 18:00,{each},{9 if each == ids[0] else 1}\n" for each in ids]
    return "time,place,bps\n" + "".join(rows)


@pytest.fixture
def locate(load):
    """The row of the list, from 0, that gets the busy place's traffic, and the notes."""

    def locate(places, *ids, **keys):
        dataset = load(totals(*ids), places=places, interval_s=60, **keys)
        return dataset.peak_bps.argmax(), "\n".join(dataset.notes)

    return locate


@pytest.mark.parametrize(
    "places",
    [
        "code,x_m,y_m\n2,0,0\n3,900,0\n1,1800,0",
        "x_m,y_m,height,mast\n0,0,1,2\n900,0,1,3\n1800,0,2,1",
        ",code,x_m,y_m\n0,2,0,0\n1,3,900,0\n2,1,1800,0",
        "No,siteId,x_m,y_m\n1,2,0,0\n2,3,900,0\n3,1,1800,0",
        "id,cell_id,x_m,y_m\n0,2,0,0\n1,3,900,0\n2,1,1800,0",
    ],
    ids=range(5),
)
def test_a_column_that_could_be_the_id_beats_the_order_of_the_rows(locate, places):
    assert locate(places, 1, 2)[0] == 2


@pytest.mark.parametrize("dropped", ["oops,0", ","])
def test_a_dropped_row_does_not_shift_the_numbering(load, dropped):
    places = f"x_m,y_m\n0,0\n{dropped}\n1800,0\n2700,0"
    dataset = load(totals(3, 1, 4), places=places, interval_s=60)
    assert dataset.positions_m[dataset.peak_bps.argmax()].tolist() == [1800, 0]


def test_a_column_headed_as_an_id_is_never_passed_over(locate):
    with pytest.raises(InputError, match="only 0 of its 2 place ids"):
        locate("mast_id,x_m,y_m\n101,0,0\n101,900,0\n102,1800,0", 1, 2)


@pytest.mark.parametrize(
    ("places", "ids", "warning"),
    [
        ("id,x_m,y_m\n1,0,0\n7,900,0", (1, 20, 30), "only 1 of its 3 place ids are in"),
        ("id,x_m,y_m\n0,0,0\n1,900,0", (1, 2), "if they were one lower"),
        ("code,x_m,y_m\n11,0,0\n12,900,0", (1, 2), "none of the ids that are sought is in 'code'"),
        ("cell_id,bs_group_id,x_m,y_m\n1,2,0,0\n2,1,900,0", (1, 2), "'bs_group_id' has them too"),
    ],
    ids=["barely overlap", "off by one", "numbered", "two columns"],
)
def test_ids_that_may_be_the_wrong_ones_get_a_warning(locate, places, ids, warning):
    assert warning in locate(places, *ids)[1]


def test_two_equal_claims_are_for_the_user_to_settle(locate):
    places = "a,b,x_m,y_m\n1,2,0,0\n2,1,900,0"
    with pytest.raises(InputError, match=r"could be 'a' or 'b'.*data\.place_columns\.id"):
        locate(places, 1, 2)
    assert locate(places, 1, 2, place_columns={"id": "b"})[0] == 1


def test_a_property_beats_a_feature_s_own_id_and_the_notes_say_so(locate):
    row, notes = locate(squares(({"cellId": n + 1}, 9 + n / 50, 45) for n in range(4)), 1, 2)
    assert row == 0
    assert "the property 'cellId', not each feature's own id" in notes


def test_a_feature_s_own_id_serves_if_no_property_does(locate):
    assert locate(squares(({"fill": "red"}, 9 + n / 50, 45) for n in range(4)), 2, 0)[0] == 2


TOWERS = "LTE,1,1,9,501,0,10.0,50.0\nLTE,1,2,9,501,0,10.1,50.0\nLTE,1,2,9,777,0,10.2,50.0"


def test_opencellid_s_cells_are_found_by_whole_key_or_by_a_number_that_is_unique(locate):
    assert locate(TOWERS, "LTE-1-2-9-501")[0] == 1
    assert locate(TOWERS, 777)[0] == 2
    with pytest.raises(InputError, match="could be 'LTE-1-1-9-501' or 'LTE-1-2-9-501'"):
        locate(TOWERS, 501)
