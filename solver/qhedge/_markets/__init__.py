"""Market data: numbers, curves, local tables and dividends, and the dynamics that they imply."""
