"""The methods of `estimate_betas` and `forecast_betas`."""
