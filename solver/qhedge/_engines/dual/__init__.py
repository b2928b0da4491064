"""The dual equation, by finite differences.

problem      the payoff and the market of one tile, and its full price
frame        coordinates in which the kinks of the dual function stand still
mesh, ruler  the nodes in time and in the spot, and the levels of q
operator     the equation's nonlinear term, on the differences of `stencils`
stepper      the march from expiry to today
legendre     from the dual function to `curves` of price against probability
estimate     what a mesh's errors are likely to be
controller   which mesh to try next
solution     the result, held above the `floor`, as a surface's table wants it
tuning       every number that was chosen by experiment
"""
