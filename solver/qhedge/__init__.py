"""Quantile hedging: the least capital that covers a European payoff with a given probability.

    market = Market(volatility=0.25, drift=0.05, lending_rate=0.0, borrowing_rate=0.05)
    surface = solve(Contract(put(30), 1.0, market))
    surface.price(30, 0.8).price

The names below are the whole public interface. Modules that start with an underscore may change.
"""

from ._backtest.run import backtest
from ._backtest.statistics import Backtest
from ._basket.basket import Asset, Basket
from ._basket.pricing import BasketQuote, basket_price
from ._calibrate import Calibration, calibrate
from ._contract import Contract
from ._dates import years_between
from ._driver import Driver
from ._errors import InvalidInputError, LimitError, QHedgeError, SolveError
from ._exact import closed_form_price, closed_form_probability
from ._market import Market
from ._measures import Bounds, Delivered, Greeks, Uncovered
from ._options import Pcpt
from ._payoff import Payoff, call, cash, digital_call, digital_put, portfolio, put, stock
from ._quote import Hedge, Quote
from ._quoting import price, probability
from ._replication import replication_price
from ._result import Surface
from ._shapes import Curve, Dividend, LocalTable
from ._solve import solve

__version__ = "0.2.0"
__all__ = [
    "Asset",
    "Backtest",
    "Basket",
    "BasketQuote",
    "Bounds",
    "Calibration",
    "Contract",
    "Curve",
    "Delivered",
    "Dividend",
    "Driver",
    "Greeks",
    "Hedge",
    "InvalidInputError",
    "LimitError",
    "LocalTable",
    "Market",
    "Payoff",
    "Pcpt",
    "QHedgeError",
    "Quote",
    "SolveError",
    "Surface",
    "Uncovered",
    "backtest",
    "basket_price",
    "calibrate",
    "call",
    "cash",
    "closed_form_price",
    "closed_form_probability",
    "digital_call",
    "digital_put",
    "portfolio",
    "price",
    "probability",
    "put",
    "replication_price",
    "solve",
    "stock",
    "years_between",
]
