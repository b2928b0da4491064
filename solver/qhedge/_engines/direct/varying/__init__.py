"""Books in a market with curves, tables or dividends.

The cheapest outcomes are those on which the state-price density G, times the payoff, is lowest. In
such a market G depends on the whole path. One forward sweep finds a few of its moments given the
final spot, at every expiry on the way. They describe its law well enough to price any strike and
probability by a sum over final spots. That is an approximation, and gives no bounds.

    quotes     the way through all of the following
    horizons   which trades share a sweep
    grid       its nodes and steps, and the market's coefficients on them
    sweep      the forward equations of the moments
    law        the final spot and G at one expiry, as tables
    life       a few numbers that size steps and errors
    payoffs    the trades' own, as arrays
    cover      the cheapest outcomes and their price at one rate; `one_rate` applies that to trades
    premium    what the frictions add
    expiry     what the trades of one expiry share
    book       their prices, hedges and budgets; `errors` has their estimates
    greeks     from sweeps of bumped markets
    cost       the time that all this is expected to take
"""
