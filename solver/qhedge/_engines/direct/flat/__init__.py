"""Books in flat markets, where the reference market's price has a closed form.

The hedge covers that market's success set, a fixed set of final spots, and replicates the payoff on
it under the real frictions. That hedge can be run, so its cost is an upper bound. The rates that it
pays along each path make a state-price density, the "deflator", which gives a lower bound.

    quotes       the way through all of the following
    book         many trades as arrays
    reference    their reference markets and success sets
    lattice      what the frictions add to a claim's price, and the moments of the deflator
    duality_gap  how far below the price the lower bound lies
    replication  all of that as quotes at given probabilities; `capped` adds a cap on the shortfall
    budgets      the probabilities that budgets buy
    greeks, uncovered
                 the measures
"""
