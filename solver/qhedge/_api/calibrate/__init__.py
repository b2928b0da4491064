"""From an option chain to a market: read the `quotes`, `run` the fit, and voice `doubts`."""
