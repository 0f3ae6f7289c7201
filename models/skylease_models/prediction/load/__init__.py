"""Forecasts of a load over time. `rates` is the core, and `forecaster` wraps it for pandas."""
