"""The dual equation, by finite differences.

What every market shares:

    discretisation  what a market's own meshes must offer; `flat` and `shaped` are the two kinds
    zones, frame    coordinates in which the kinks of the dual function stand still
    ruler           where to put the levels of q
    operator        the equation's nonlinear term, on the differences of `stencils`
    legendre        from the dual function to `curves` of price against probability
    estimate        what a mesh's errors are likely to be
    controller      which mesh to try next
    solution        the result, as a surface's table wants it
    tuning          the numbers that were chosen by experiment
"""
