"""Solved prices: how they are tabulated, read and stored."""
