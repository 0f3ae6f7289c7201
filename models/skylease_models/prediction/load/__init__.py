"""Forecasts of a load over time. `rates` is the core, and `forecaster` wraps it for pandas.

Without training, it finds where the load last changed and goes on from there, so it follows a jump
at once. With 120 samples, or a day and a half, it backtests smoothers, medians, and daily and
weekly profiles. Longer histories add a median regression, and from 1,000 samples over two days,
scikit-learn's gradient boosting and extra trees. It averages up to three with the least absolute
error, and takes quantiles from their past errors.
"""
