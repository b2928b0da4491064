"""The quantile hedge in a market with one rate, in closed form (Föllmer and Leukert, 1999).

A state w is the final Brownian motion as a standard normal. If the payoff there is g(w), covering
that state has the "cost", per unit of its real-world probability,

    g(w) * exp(-sharpe * w) * exp(-interest - sharpe**2 / 2).

By the lemma of Neyman and Pearson, the cheapest hedge covers the states whose cost is below some
threshold. They are the "success set". The threshold is also the marginal price, d price / dp. A
"log cost" leaves out the last factor, which is the same for all states.

On a linear piece of the payoff,  g(w) = intercept + weight * exp(deviation * w),  where the weight
is the slope times the median of the final spot. There the cost turns at most once. So the states
fall into a few "segments", on each of which the cost only rises, from a cheap end to a costly one.
The success set takes each segment from its cheap end to some edge, and the price and the hedge are
sums of normal integrals.

A claim's "exposure" is the slope of its price by today's w. That is the money in the stock times
the deviation.

    integrals     those normal integrals
    pieces        the payoffs of many problems as arrays, cut into segments
    cost_curves   the state at which such a segment has a given cost
    success_sets  the threshold that a probability or a budget sets
    hedges        the quotes of many problems
    segments, single_hedge
                  the same for one problem in plain floats, which is many times faster for it
    exact_slice   either of the two, as a surface is read
"""
