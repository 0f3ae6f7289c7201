import pytest

from skylease_models.flight.power import PowerCurve
from skylease_models.flight.presets import craft_values


def test_a_new_speed_moves_the_draw_along_the_presets_curve():
    curve = PowerCurve(900, 850, 15, 8)
    assert craft_values("multirotor", {}).propulsion_w == pytest.approx(850)
    assert craft_values("multirotor", {"speed_mps": 8}).propulsion_w == curve.power_w(8)


def test_a_given_draw_holds_at_any_speed():
    assert craft_values("multirotor", {"speed_mps": 8, "propulsion_w": 700}).propulsion_w == 700


def test_a_payload_adds_mass_and_raises_both_draws():
    laden = craft_values("multirotor", {"payload_kg": 24})
    assert (laden.mass_kg, laden.hover_w, laden.propulsion_w) == pytest.approx((32, 7200, 6800))


def test_another_craft_gets_an_airframe_from_its_speed_and_hover_power():
    craft = craft_values("paper", {"speed_mps": 2, "hover_w": 220})
    assert (craft.mass_kg, craft.climb_mps, craft.descent_mps) == (2, 2, 2)
    assert (craft.launch_s, craft.max_wind_mps) == (0, 1.6)
