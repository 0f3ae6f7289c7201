import numpy as np
import pytest

from skylease_models import Forecast, Predictor
from skylease_models.geometry.raster import Region
from skylease_models.planning.hotspot_planner import predict_demand_bits
from skylease_models.prediction.predictors import PREDICTORS, fit_users
from support.hotspots import CELL, SERVICE_S, WINDOW_S, cluster, plan, records_at, window

EAST = Region.from_labels((0.0, -500.0), 10.0, np.zeros((100, 50), dtype=np.intp))
# The east has a quarter of the users, and three quarters of the traffic.
RECORDS = window(cluster(-250, share=3), cluster(250, appetite=9), count=600)
EAST_USERS = (RECORDS.xy_m[:, 0] > 0).mean()
EAST_TRAFFIC = RECORDS.bits[RECORDS.xy_m[:, 0] > 0].sum() / RECORDS.bits.sum()


def forecast(name, records=RECORDS):
    return PREDICTORS[name](max_components=2).fit(records, window_s=WINDOW_S, cell=CELL, seed=0)


def demand_bits(name, records):
    settings = {"window_s": WINDOW_S, "cell": CELL, "service_s": SERVICE_S, "seed": 0}
    return predict_demand_bits(records, EAST, predictor=PREDICTORS[name](2), **settings)


@pytest.mark.parametrize("name", [name for name in PREDICTORS if name != "em"])
def test_demand_follows_the_traffic(name):
    assert demand_bits(name, RECORDS) == pytest.approx(SERVICE_S * 1e8 * EAST_TRAFFIC, rel=0.01)


def test_plain_em_spreads_demand_as_the_users_are():
    assert demand_bits("em", RECORDS) == pytest.approx(SERVICE_S * 1e8 * EAST_USERS, rel=0.01)


@pytest.mark.parametrize("name", PREDICTORS)
def test_density_integrates_to_the_rate(name):
    found = forecast(name)
    summed_bps = found.density(EAST.centres_m(), EAST.pixel_m).sum() * EAST.pixel_m**2
    assert summed_bps == pytest.approx(found.rate_bps(EAST), rel=0.01)


@pytest.mark.parametrize("name", PREDICTORS)
def test_one_seed_gives_one_forecast(name):
    first, second = (forecast(name).density(RECORDS.xy_m, 0.0) for _ in range(2))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("name", PREDICTORS)
def test_no_traffic_predicts_no_demand(name):
    assert demand_bits(name, records_at([(9, 9)], bits=0)) == 0


def test_direct_count_scales_up_the_bits_seen_in_the_region():
    records = records_at([(-1, 0), (1, 0), (2, 0)], np.array([100.0, 20, 4]))
    assert demand_bits("direct", records) == pytest.approx(24 * SERVICE_S / WINDOW_S)


def test_users_mixture_counts_records_not_bits():
    users = fit_users(RECORDS, CELL, 5, 0, warm=forecast("weighted-em").mixture)
    assert sorted(users.weights) == pytest.approx([EAST_USERS, 1 - EAST_USERS], abs=1e-3)


def test_a_predictor_needs_to_give_only_a_density():
    class Disc(Forecast):
        def density(self, xy_m, pixel_m):
            return 1000.0 * (np.hypot(*(xy_m - (250, 0)).T) < 100)

    class Oracle(Predictor):
        def fit(self, records, *, window_s, cell, seed):
            return Disc()

    expected_bits = SERVICE_S * 1000 * np.pi * 100**2
    assert plan(RECORDS, predictor=Oracle()).demand_bits == pytest.approx(expected_bits, rel=0.02)


@pytest.mark.parametrize("options", [{"max_components": 0}, {"start": "random"}])
def test_bad_settings_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        PREDICTORS["weighted-em"](**options)
