"""The configuration file, `tailwatch.toml`."""

from tasks.settings.loading import DEFAULT_CONFIG, load_settings
from tasks.settings.pipeline import PortfolioSettings, Settings

__all__ = ["DEFAULT_CONFIG", "PortfolioSettings", "Settings", "load_settings"]
