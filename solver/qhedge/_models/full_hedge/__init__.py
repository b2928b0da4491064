"""The price of a full hedge."""
