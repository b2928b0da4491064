"""Curves, tables, dividends and caps on the shortfall: any equation whose coefficients vary.

It is the flat market's equation, with the range of markets depending on the time and the spot. So
only the frame, the mesh in the spot and the stepper are this package's own. One march passes
through all later times.
"""
