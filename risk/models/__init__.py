"""Risk models, each made of a scale, a volatility and a tail, and the catalogue of their names."""
