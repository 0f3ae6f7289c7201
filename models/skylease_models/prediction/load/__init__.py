"""Forecasts of a load over time. `rates` is the core, and `forecaster` its face for pandas."""
