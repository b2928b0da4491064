"""A hedge that trades on a finite number of dates, by dynamic programming.

The policy:
    spot_grid, transitions, spot_lattice   each date's spots, their moves, and the full hedge
    loss                                   what is minimised: failure, a cap's breach, the shortfall
    programme, trading                     the best band of positions for each spot and wealth
    solution                               sizes the grid in wealth, and runs those

Its price:
    trials                                 the policy on simulated paths
    capital, reserve                       the capital for a probability, and for a CVaR
    sure_hedge                             the cheapest that cannot fail, which no price passes
    quoting                                picks among those, and makes the quote

`engine` checks the limits and serves the rest of the library. `work` estimates time and memory.
"""
