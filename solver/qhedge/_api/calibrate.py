"""Local volatilities from a desk's implied ones."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.checks import check_decimal, check_price, check_range
from .._core.cost import Cost
from .._core.errors import InvalidInputError, LimitError, SolveError, inside
from .._core.inputs import checked_number, limited_list, number, numbers
from .._core.progress import Progress, no_progress
from .._core.types import Array
from .._instruments.contract import MAX_MATURITY
from .._markets.dynamics import Dynamics
from .._markets.market import Market
from .._markets.term_structures import MAX_TABLE_TIMES, LocalTable
from .._models.calibration.dupire import Smile
from .._models.calibration.fit import (
    HIGHEST_VOLATILITY,
    LOWEST_VOLATILITY,
    check_forward,
    fit_cost,
    fit_table,
)
from .._numerics.arrays import grouped

MAX_QUOTES = 5000
_SHORTEST_MATURITY = 1e-5  # years: five minutes
_FURTHEST_STRIKE = 1000  # times the spot, either way
_QUOTE_FIELDS = "maturity", "strike", "implied_volatility"


@dataclass(frozen=True, slots=True)
class Calibration:
    """A table of local volatilities, and how well it fits.

    Attributes:
        local_volatility: ready for a Market. It has a row for each expiry that was quoted.
        errors: for each quote in order, the table's implied volatility less the quoted one.
    """

    local_volatility: LocalTable
    errors: tuple[float, ...]


def calibrate(
    *,
    spot: float,
    market: Mapping[str, Any],
    quotes: Iterable[Any],
    progress: Progress | None = None,
) -> Calibration:
    """Fit a table of local volatilities to quotes, which may hold arbitrage.

    Args:
        spot: today's price of the stock.
        market: the arguments of a Market, but for the volatility and the drift.
        quotes: each a mapping or a tuple of maturity, strike and implied_volatility; or a
            DataFrame of those. They are Black's volatilities on the forward at the lending rate.
        progress: called with the share of the work that is done.

    Returns:
        The table, and its error at each quote.

    Raises:
        InvalidInputError: if a quote or the market breaks its rules.
        LimitError: beyond 5,000 quotes or 200 expiries, or if the forward leaves all strikes.
        SolveError: if the fit does not settle.
    """
    return CalibrationPlan(spot, market, quotes).run(progress or no_progress)


class CalibrationPlan:
    """One call of `calibrate`, checked before any work is done."""

    def __init__(self, spot: object, market: Mapping[str, Any], quotes: Any) -> None:
        self._spot = checked_number("spot", spot, check_price)
        maturities, strikes, self._volatilities = _checked_quotes(quotes, self._spot).T
        by_expiry = dict(sorted(grouped(maturities.tolist()).items()))
        if len(by_expiry) > MAX_TABLE_TIMES:
            raise LimitError("quotes", f"have more than the limit of {MAX_TABLE_TIMES} expiries")
        self._indices = list(by_expiry.values())  # of each smile's quotes
        self._smiles = [
            Smile(maturity, strikes[indices], self._volatilities[indices])
            for maturity, indices in by_expiry.items()
        ]
        with inside("market"):
            self._dynamics = Dynamics(_market_of_rates(market), max(by_expiry))
        check_forward(self._dynamics, self._spot)

    @property
    def cost(self) -> Cost:
        return fit_cost(self._dynamics, self._smiles)

    def run(self, progress: Progress) -> Calibration:
        fitted = fit_table(self._dynamics, self._spot, self._smiles, progress)
        if not np.isfinite(fitted.volatilities).all():
            raise SolveError("quotes", "the fit did not settle")
        implied = np.empty_like(self._volatilities)
        implied[np.concatenate(self._indices)] = np.concatenate(fitted.implied)
        table = LocalTable(
            times=[smile.maturity for smile in self._smiles],
            spots=fitted.spots.tolist(),
            values=fitted.volatilities.tolist(),
        )
        errors = implied - self._volatilities
        return Calibration(local_volatility=table, errors=tuple(errors.tolist()))


def _market_of_rates(arguments: object) -> Market:
    """A Market with these rates and dividends. Its volatility and drift are stand-ins."""
    if not isinstance(arguments, Mapping):
        raise InvalidInputError(None, "must map the names of a Market's arguments to values")
    for name in (*arguments, *dict(arguments.get("curves") or ())):
        if name not in Market.__slots__ or name.endswith(("volatility", "drift")):
            raise InvalidInputError(name, "does not apply to a calibration")
    return Market(volatility=1.0, drift=0.0, **arguments)


def _checked_quotes(quotes: Any, spot: float) -> Array:
    """With a row for each: its maturity, its strike and its volatility."""
    records = quotes.to_dict("records") if hasattr(quotes, "columns") else quotes
    rows = []
    for index, quote in enumerate(limited_list("quotes", records, MAX_QUOTES)):
        with inside(f"quotes[{index}]"):
            rows.append(_checked_quote(quote, spot))
    if not rows:
        raise InvalidInputError("quotes", "must not be empty")
    return np.array(rows)


def _checked_quote(quote: Any, spot: float) -> tuple[float, float, float]:
    given: Sequence[Any]
    if isinstance(quote, Mapping):
        given = [quote.get(name) for name in _QUOTE_FIELDS]
    else:
        given = numbers("", quote)
    if len(given) != len(_QUOTE_FIELDS):
        raise InvalidInputError(None, f"must hold {', '.join(_QUOTE_FIELDS)}")
    maturity, strike, volatility = map(number, _QUOTE_FIELDS, given)
    check_range("maturity", maturity, _SHORTEST_MATURITY, MAX_MATURITY)
    check_range("strike", strike, spot / _FURTHEST_STRIKE, spot * _FURTHEST_STRIKE)
    check_decimal("implied_volatility", volatility, LOWEST_VOLATILITY, HIGHEST_VOLATILITY)
    return maturity, strike, volatility
