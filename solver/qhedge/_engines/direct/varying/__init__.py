"""Books in a market with curves, tables or dividends.

The cheapest outcomes are those on which the state-price density G, times the payoff, is lowest. In
such a market G depends on the whole path. One forward sweep finds a few of its moments given the
final spot, at every expiry on the way. They describe its law well enough to price any strike and
probability by a sum over final spots. That is an approximation, and gives no bounds.

    horizons   which trades share a sweep
    grid       its nodes and steps, and the market's coefficients on them
    sweep      the forward equations of the moments
    law        the final spot and G at one expiry; `payoffs` are the trades' own, as arrays
    cover      the cheapest outcomes, and what they cost at one rate
    premium    what the frictions add to that
    hedges     one expiry's prices on one grid
    quotes     prices from two grids, hedges and budgets; `errors` are their estimates
    greeks
"""
