"""The price of a full hedge under frictions (Bergman, 1995).

`prices` is the way in. It takes `trinomial` in a flat market, and `finite_differences` in any
other. The first keeps its relative accuracy far into the tails, where the second rounds to 0.
"""
