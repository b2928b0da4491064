"""Quantile hedging: the least capital that covers a European payoff with a given probability.

For example::

    market = Market(volatility=0.25, drift=0.05, lending_rate=0.0, borrowing_rate=0.05)
    surface = solve(Contract(put(30), 1.0, market))
    surface.price(30, 0.8).price

The names below are the whole public interface. Modules that start with an underscore may change.
"""

from ._api.backtest.run import backtest
from ._api.basket_price import basket_price
from ._api.calibrate.run import calibrate
from ._api.closed_form import closed_form_price, closed_form_probability
from ._api.price import price, probability
from ._api.replication import replication_price
from ._api.solve import solve
from ._api.surface import Surface
from ._core.errors import InvalidInputError, LimitError, QHedgeError, SolveError
from ._core.warnings import QHedgeWarning
from ._engines.options import Pcpt
from ._instruments.basket import Asset, Basket
from ._instruments.cohort import Cohort
from ._instruments.contract import Contract
from ._instruments.dates import years_between
from ._instruments.payoff import (
    Payoff,
    call,
    cash,
    digital_call,
    digital_put,
    portfolio,
    put,
    stock,
)
from ._markets.dividends import Dividend
from ._markets.driver import Driver
from ._markets.market import Market
from ._markets.term_structures import Curve, LocalTable
from ._results.backtest import Backtest
from ._results.basket_quote import BasketQuote
from ._results.calibration import Calibration
from ._results.measures import Bounds, Delivered, Greeks, Uncovered
from ._results.quote import Hedge, Quote

__version__ = "0.3.0"
__all__ = [
    "Asset",
    "Backtest",
    "Basket",
    "BasketQuote",
    "Bounds",
    "Calibration",
    "Cohort",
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
    "QHedgeWarning",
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
