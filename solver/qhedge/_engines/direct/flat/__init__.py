"""One quote without a surface, for whole books at once.

Each trade gets a "reference market": the corner market in which its closed-form price is highest.
The hedge covers that market's success set, a fixed set of final spots, and replicates the payoff on
it under the real frictions. That hedge can be run, so its cost is an upper bound, and it misses the
optimum only at second order in the friction. The rates that it pays along each path make a
state-price density, the "deflator", which gives a lower bound.

    book         many trades as arrays
    reference    their reference markets and success sets
    lattice      what the frictions add to a claim's price, and the moments of the deflator
    duality_gap  how far below the price the lower bound lies
    replication  all of that as quotes at given probabilities; `capped` adds a cap on the shortfall
    budgets      the probabilities that budgets buy
    greeks, uncovered
                 the measures
"""
