"""The two rules for the pay of a contract that the end of the run cuts short."""

import pytest

import skylease

SERVICE_S, HOVER_W, ENERGY_PRICE = 1000, 16.0, 1.2
ONE_UAV = {
    "duration_s": 300,
    "mechanism": "second-score",
    "contract": {"service_s": SERVICE_S, "learning_s": 60, "revenue_per_bit": 1e-6},
    "fleet": {"uavs": 1, "battery_wh": 1000, "positions_m": [[100, 0]]},
    "sites": [{"name": "West", "position_m": [0, 0]}],
    "crowds": [{"centre_m": [0, 0], "rate_bps": 400e6, "records_per_s": 8}],
}


def cut_short(changes):
    """The first contract, and what its award promised for the whole of it."""
    run = skylease.simulate(ONE_UAV, changes=changes)
    contract = next(run.contracts.itertuples())
    assert (contract.status, round(contract.end_s)) == ("recalled", 300)
    return contract, run.messages[run.messages.type == "award"].body.iloc[0]["payment"]


def test_the_papers_station_pays_pro_rata():
    contract, promised = cut_short({})
    served_s = contract.end_s - contract.start_s - contract.travel_s
    assert contract.payment == pytest.approx(promised * served_s / (SERVICE_S - contract.travel_s))


@pytest.mark.parametrize("changes", [{"station.policy": "proactive"}, {"mechanism": "batch"}])
def test_another_policy_or_a_batch_pays_the_whole_less_the_energy_saved(changes):
    contract, promised = cut_short(changes)
    saved_j = (HOVER_W + contract.power_w) * (contract.start_s + contract.length_s - contract.end_s)
    assert contract.payment == pytest.approx(promised - ENERGY_PRICE * saved_j)
