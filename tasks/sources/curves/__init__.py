"""Yield curves from a file, the US Treasury, the European Central Bank, or this package."""
