"""Forecasts over several days: by simulated paths, overlapping sums or the square root of time."""
