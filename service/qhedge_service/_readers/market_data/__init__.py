"""Market data as vendors and desks keep it: chains, closes, curves and correlations."""
