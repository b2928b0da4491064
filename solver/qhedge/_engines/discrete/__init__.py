"""A hedge that trades on a finite number of dates, by dynamic programming.

    P(date, spot, wealth) = max over |shares| <= limit of  E[P(next date, next spot, next wealth)],

with P = 1 where wealth covers the payoff at expiry, and P = 0 once wealth is negative. `lattice`
has the spots and the full hedge, `programme` finds the positions, and `capital` simulates them.
"""
