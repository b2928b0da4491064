"""Several assets in a flat market.

At one rate the cheapest states are bought first, which `sorting` does on Sobol points. With
frictions `frictions` replicates that choice on a lattice, and bounds the optimum from below.
"""
