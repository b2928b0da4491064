"""The price of a full hedge under frictions (Bergman, 1995).

`prices` is the way in. It takes `trinomial` in a flat market, where that is faster and stays
accurate far into the tails, and `finite_differences` in any other.
"""
