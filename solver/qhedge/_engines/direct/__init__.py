"""One quote without a surface, for whole books at once.

Give up a fixed set of final spots, the best one for the dearest corner market, and replicate what
is left under the real frictions. That hedge can be run, so its cost is an upper bound, and it
misses the optimum only at second order in the friction. The deflator that its replication picks
gives a lower bound.

    lattice    what the frictions add to a claim's price, and the moments of that deflator
    bracket    how far below the price the lower bound lies
    cover      all of that for a book, at given probabilities
    budgets    the probabilities that budgets buy
"""
