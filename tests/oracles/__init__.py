"""Slow, plain references that share no numerics with the library."""
