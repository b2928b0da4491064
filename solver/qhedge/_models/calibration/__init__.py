"""From an option chain to a table of local volatilities.

The steps, in order: forwards from `parity`; each quote's implied volatility (`volatilities`); the
`screen` for stale quotes; and the `fit`, through `dupire`'s equation and with a `penalty`.
"""
