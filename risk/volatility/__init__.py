"""Volatility models, one module for each, and the code that fits them."""
