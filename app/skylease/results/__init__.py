"""What sweeps, reports and the dashboard share: metrics, confidence intervals and CSV files."""
