"""Deployments name the download flow by this module too. It lives in `flows.download`."""

from flows.download import download_prices

__all__ = ["download_prices"]
