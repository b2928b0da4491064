"""Several assets in a flat market.

At one rate the closed form's rule still holds: cover the states that cost least per unit of
probability. Here those are sampled, and sorted. With frictions the engine follows the direct
method: it replicates that choice on a lattice, and bounds the optimum from below.

    factors      the final spots in terms of independent normal factors
    sampling     the points at which those are sampled
    price_curve  every quote at one rate, from one sort
    lattice      what the frictions add to a claim's price
    frictions    the price of a hedge that can be run, and the lower bound
    engine       a request: its checks, its cost and its quote
"""
