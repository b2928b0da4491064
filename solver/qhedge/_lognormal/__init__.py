"""What engines share about a flat market: its units, its one-rate prices, and replication."""
