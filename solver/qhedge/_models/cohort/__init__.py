"""A cohort's quantile hedge, from one life's price curve v(p), whichever method gave that.

The count N of survivors is independent of the market, and has the distribution function F. On one
outcome of the market, covering j lives costs j times one life's payoff, and succeeds with the
chance F(j). Only the corners of F's concave envelope are ever worth covering. Its k-th side is a
"layer": it adds L_k lives, and with them the chance c_k.

Each layer is hedged as L_k copies of one life, with a probability p_k of its own. The price is

    min of  sum of L_k * v(p_k)      such that      F(0) + sum of c_k * p_k = p.

At the minimum every layer pays the same for more of p: there is one marginal price q, with

    v'(p_k) = q * c_k / L_k.

The "worth" c_k / L_k falls from layer to layer, and so does p_k. A layer is therefore covered only
on outcomes where all before it are, which is why their chances add up.

One life's curve is 0 up to its free probability p0, the chance that nothing is due. It rises to the
full price V at p = 1. It is read from a Slice: anything that quotes a spot and a probability.

    layers   the envelope
    curve    samples of v, and what lies between them
    split    the p_k for a probability or a budget, by a bisection on q
    quotes   one life's quotes at those p_k, added up
    greeks   the like for greeks
    expiry   quotes when no time is left, and v is a step
"""
