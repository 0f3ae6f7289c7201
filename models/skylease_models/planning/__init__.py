"""From a station's prediction to a plan: how many UAVs, where, and what each carries."""

from skylease_models.geometry.raster import Region
from skylease_models.planning.hotspot_planner import plan_hotspot, predict_demand_bits
from skylease_models.planning.plan import Part, Plan
from skylease_models.prediction.density import Component

__all__ = ["Component", "Part", "Plan", "Region", "plan_hotspot", "predict_demand_bits"]
