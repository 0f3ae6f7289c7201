"""A station's load before the start."""

import numpy as np
import pytest

from skylease_data.history import MAX_SAMPLES

PLACES = "id,x,y\na,0,0\nb,900,0\n"
MIDNIGHT_S = 1710288000


def totals(rates_bps, step_s=3600):
    rows = (
        f"{MIDNIGHT_S + step * step_s},a,{rate}\n{MIDNIGHT_S + step * step_s},b,7\n"
        for step, rate in enumerate(rates_bps)
    )
    return "time,place,bps\n" + "".join(rows)


def history(load, table, start, **keys):
    return load(table, places=PLACES, start=start, history=True, **keys).history(0)


def test_history_ends_at_the_start_is_scaled_and_has_nan_for_gaps(load):
    past = history(load, totals([1, "", 3, 4, 5]), "2024-03-13 04:00", scale=10)
    assert past.step_s == 3600
    np.testing.assert_allclose(past.rates_bps, [10, np.nan, 30, 40])


@pytest.mark.parametrize("later", [5, 5000])
def test_an_interval_that_holds_the_start_is_no_part_of_history(load, later):
    past = history(load, totals([2, 4, later, later]), "2024-03-13 02:30")
    np.testing.assert_allclose(past.rates_bps, [3, 4])


def test_a_run_from_the_first_row_has_no_history(load):
    assert history(load, totals([1, 2]), None).rates_bps.size == 0


def test_a_long_fine_history_is_cut_to_four_weeks_and_averaged(load):
    past = history(load, totals([1, 3] * 5000, step_s=300), "2024-04-15")
    assert past.step_s == 600
    np.testing.assert_allclose(past.rates_bps, [2] * MAX_SAMPLES)


def test_records_give_a_rate_for_each_minute_and_zero_when_there_are_none(load):
    rows = "".join(f"{MIDNIGHT_S + s},{s},0,{60 * (s + 1)}\n" for s in (0, 59, 179, 180))
    dataset = load("time,x,y,bits\n" + rows, stations=PLACES, start=MIDNIGHT_S + 180, history=True)
    np.testing.assert_allclose(dataset.history(0).rates_bps, [61, 0, 180])
