"""A trade written flat, as flags and CSV files have it.

The command reads this before it may import NumPy.
"""

from .files.column import Column

COLUMNS = {
    "id": Column("text", "your own label", "trade id, trade, deal id, contract symbol"),
    "type": Column(
        "option",
        "put, call, digital_put or digital_call",
        "put/call, call/put, p/c, c/p, option type",
        "payoff",
    ),
    "strike": Column("amount", "the option's strike", "strike price", "payoff"),
    "quantity": Column("amount", "units of the option; default: 1", "qty, units", "payoff"),
    "maturity": Column(
        "years", "years to expiry; or give the two dates", "maturity (years), years to expiry"
    ),
    "valuation_date": Column(
        "date", "an ISO date, or a date-time with an offset", "val date, as of, as of date"
    ),
    "expiry_date": Column(
        "date", "in the same form", "expiry, expiration, expiration date, maturity date"
    ),
    "day_count": Column("text", "ACT/365F (default) or ACT/360"),
    "volatility": Column(
        "decimal", "of the spot", "vol, sigma, implied volatility, implied vol, iv", "market"
    ),
    "drift": Column("decimal", "the spot's real-world growth rate", "", "market"),
    "lending_rate": Column("decimal", "earned on positive cash", "", "market"),
    "borrowing_rate": Column(
        "decimal", "paid on negative cash; default: the lending rate", "", "market"
    ),
    "dividend_yield": Column("decimal", "default: 0", "div yield", "market"),
    "short_fee": Column("decimal", "paid on stock held short; default: 0", "", "market"),
    "spot": Column("amount", "today's price of the stock", "spot price, underlying price"),
    "probability": Column("decimal", "the chance of covering the payoff; or give a budget", "prob"),
    "budget": Column("amount", "the capital at hand"),
    "max_shortfall": Column("amount", "the most by which the hedge may fall short"),
    "lives": Column("amount", "a cohort: the payoff is owed to each that is left", "", "cohort"),
    "survival": Column("decimal", "one life's chance of being left at expiry", "", "cohort"),
    "scenarios": Column(
        "text", "in place of survival: survivals with weights, as 0.5:0.25,0.8:0.75", "", "cohort"
    ),
    "method": Column("text", "auto (default), closed_form, direct, discrete, dual or pcpt"),
    "rebalances": Column("amount", "evenly spaced dates on which the hedge trades"),
    "max_shares": Column("amount", "for method discrete: the largest position"),
    "share_range": Column("text", "for method discrete: the lowest and the highest position"),
    "transaction_cost": Column("decimal", "for method discrete: a share of the value traded"),
    "shares_held": Column("amount", "for method discrete: the position before today's trade"),
    "criterion": Column("text", "for method discrete: probability (default) or cvar"),
    "accuracy": Column("text", "fast, standard (default) or high"),
    "measures": Column("text", "any of greeks, bounds and uncovered, between commas"),
}
_NOT_IN_BACKTESTS = "id", "budget", "measures", "transaction_cost"  # it has its own of the last
BACKTEST_FLAGS = [name for name in COLUMNS if name not in _NOT_IN_BACKTESTS]
TRIAL = {
    "paths": "default: 10000",
    "seed": "default: 0",
    "shortfall_tolerance": "money; default: a hundredth of the payoff's size",
    "transaction_cost": "a share of the value traded; default: 0",
    "actual_volatility": "that the spots follow, if not the market's",
    "actual_drift": "the same for the drift",
    "ledger": "a path's index, from 0: adds its account, date by date",
}
CHAIN_FLAGS = "spot", "valuation_date", "day_count", "lending_rate", "dividend_yield"
