"""The check stage: find stored forecasts that no longer fit the prices or the settings."""
