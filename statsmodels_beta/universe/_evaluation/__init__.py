"""Forecasts scored against the betas that followed."""
