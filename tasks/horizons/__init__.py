"""The horizons stage: VaR and ES over several days."""
