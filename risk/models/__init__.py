"""Models: scale, volatility and tail put together, and the catalogue that names them."""
