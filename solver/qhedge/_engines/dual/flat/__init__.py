"""A flat market, where the heat term is exact and the frame can follow ridges."""
