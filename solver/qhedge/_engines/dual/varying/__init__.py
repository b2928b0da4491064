"""Curves, tables, dividends and caps on the shortfall: any equation whose coefficients vary.

It is the flat market's equation, with the range of markets depending on the time and the spot. The
stepper, the frame's main part and the floor are the flat market's too, so prices do not jump as a
market stops being flat. One march passes through all later times.

    problem   one tile's full prices and probabilities, which need no level
    frame     the flat frame, carried over to this market
    axes      the nodes in the spot; `table_diffusion` is the linear term under a table
    equation  the coefficients and the dividends, as the stepper asks for them
    levels    where to put those
    meshes    all of those at any resolution
    floors    the flat market's, where they still hold
    tables    surfaces and greeks
"""
