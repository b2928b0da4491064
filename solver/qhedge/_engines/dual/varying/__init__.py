"""Curves, tables, dividends and caps on the shortfall: any equation whose coefficients vary.

With x the log spot, s the volatility and m the drift of x, let the level be
l = log q - phi(x) - shift(t), and theta the slope of phi. With f = s * theta, and e a market's
price of risk less f, the dual function W = u / q solves

    dW / d(time left) = s**2 / 2 * W_xx + m * W_x + N(W),
    N = max over markets of  e * (s * Y_x + f * Y) + e**2 * C / 2 + speed * Y,
    speed = rate + f**2 / 2 - theta * m - s**2 * theta' / 2 - shift'.

That is the flat market's N, with the ends of e's interval depending on the time and the spot. So
only the mesh in x and the stepper are this package's own. One march passes through all later times.
"""
