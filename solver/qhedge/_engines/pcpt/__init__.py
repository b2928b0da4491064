"""Piecewise constant policy timestepping (PCPT): monotone, slow, and good for any driver.

From Bénézet, Chassagneux and Reisinger, "A numerical scheme for the quantile hedging problem",
sections 3 and 4. The success probability p is a martingale, whose volatility is the "control".

    lamperti  the coordinate in which the spot's volatility is constant
    layout    the grid, and its `cfl` conditions
    scheme    the march, on the `meshes` in p; each step solves `lines`, by a tridiagonal `system`
    tables    its prices as a surface, with errors measured against another method
"""
