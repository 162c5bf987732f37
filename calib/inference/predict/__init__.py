"""Running a fitted model on: forecasts, scenarios, sweeps and backtests."""
