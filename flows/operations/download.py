"""An alias of `flows.download`, for deployments that name the download flow by this path."""

from flows.download import download_prices

__all__ = ["download_prices"]
