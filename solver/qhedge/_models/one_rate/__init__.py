"""The quantile hedge in a market with one rate."""
