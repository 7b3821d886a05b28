"""The horizons stage: forecast VaR and ES over holding periods of several days."""
