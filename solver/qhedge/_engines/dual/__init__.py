"""The optimum under frictions, from the dual equation by finite differences.

A Legendre transform in the probability p turns the price v into

    v(p) = max over q of  u(q) - (1 - p) * q,       u(q) = sup over markets of E[min(q, G * g)].

Here g is the payoff, and G the state-price density of a one-rate market that may change along the
path, within the family that the frictions allow. The best q is the marginal price, dv / dp.
docs/proof.md has the proof. The unknown of the equation is W = u / q, which lies between 0 and 1.

Its axes are the time, the spot, and the "level" l = log q - phi. The function phi of the time and
the spot is the "frame". It is chosen so that the kinks of W move as little as they can.

    engine          plans a solve, with its `cost`, and finds `greeks`
    discretisation  what a market's own meshes must offer; `flat` and `varying` are the two kinds
    stepper         the march in time, on a `mesh` with the steps of a `schedule`
    richardson      one result from two marches
    diffusion       the equation's linear term
    zones, frame    the frame of a flat market
    level_grid      where to put the levels
    operator        the equation's nonlinear term, on the differences of `stencils`
    legendre        from W back to `price_curves` against the probability
    floor           the one-rate prices, below which none may lie
    estimate        what a mesh's errors are likely to be
    controller      which mesh to try next
    solution        the result, as a surface's table wants it
    tuning          the numbers that were chosen by experiment
"""
