"""From a model and a series to fits, posteriors, tests and forecasts."""
