"""The volatility part of a model: one module for each recursion."""
