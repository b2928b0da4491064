"""Local volatilities from a desk's implied ones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.checks import check_decimal, check_price, check_range
from .._core.cost import Cost
from .._core.errors import InvalidInputError, LimitError, SolveError, inside
from .._core.inputs import number, numbers, sequence
from .._core.progress import Progress, no_progress
from .._core.types import Array
from .._instruments.contract import MAX_MATURITY
from .._markets.dynamics import Dynamics
from .._markets.market import Market
from .._markets.term_structures import MAX_TABLE_TIMES, LocalTable
from .._models.calibration.dupire import Smile
from .._models.calibration.fit import check_forward, fit_cost, fit_table

MAX_QUOTES = 5000
_QUOTE = "maturity", "strike", "implied_volatility"


@dataclass(frozen=True, slots=True)
class Calibration:
    """errors: for each quote in order, the table's implied volatility less the quoted one."""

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

    market: the arguments of a Market, but for the volatility and the drift.
    quotes: each a mapping or a tuple of maturity, strike and implied_volatility; or a
        DataFrame of those. They are Black's volatilities on the forward at the lending rate.
    """
    spot, dynamics, table = check_calibration(spot, market, quotes)
    maturities, which = np.unique(table[0], return_inverse=True)
    smiles = [Smile(time, *table[1:, which == k]) for k, time in enumerate(maturities.tolist())]
    spots, values, implied = fit_table(dynamics, spot, smiles, progress or no_progress)
    errors = -table[2]
    for k, found in enumerate(implied):
        errors[which == k] += found
    if not np.isfinite(values).all():
        raise SolveError("quotes", "the fit did not settle")
    return Calibration(
        LocalTable(maturities.tolist(), spots.tolist(), values.tolist()), tuple(errors.tolist())
    )


def calibration_cost(spot: object, market: Mapping[str, Any], quotes: Any) -> Cost:
    """Raises what `calibrate` would, before it fits."""
    _, dynamics, table = check_calibration(spot, market, quotes)
    return fit_cost(dynamics, [Smile(t, *table[1:, table[0] == t]) for t in np.unique(table[0])])


def check_calibration(
    spot: object, market: Mapping[str, Any], quotes: Any
) -> tuple[float, Dynamics, Array]:
    """The last has a row of maturities, one of strikes and one of volatilities."""
    check_price("spot", checked_spot := number("spot", spot))
    listed = quotes.to_dict("records") if hasattr(quotes, "columns") else sequence("quotes", quotes)
    rows = []
    for index, quote in enumerate(listed):
        if index == MAX_QUOTES:
            raise LimitError("quotes", f"holds more than the limit of {MAX_QUOTES} entries")
        with inside(f"quotes[{index}]"):
            rows.append(_checked(quote, checked_spot))
    if not rows:
        raise InvalidInputError("quotes", "must not be empty")
    table = np.array(rows).T
    if len(set(table[0])) > MAX_TABLE_TIMES:
        raise LimitError("quotes", f"have more than the limit of {MAX_TABLE_TIMES} expiries")
    with inside("market"):
        if not isinstance(market, Mapping):
            raise InvalidInputError(None, "must map the names of a Market's arguments to values")
        for name in (*market, *dict(market.get("curves") or ())):
            if name not in Market.__slots__ or name.endswith(("volatility", "drift")):
                raise InvalidInputError(name, "does not apply to a calibration")
        rates = Market(volatility=1.0, drift=0.0, **market)
    dynamics = Dynamics(rates, table[0].max())
    check_forward(dynamics, checked_spot)
    return checked_spot, dynamics, table


def _checked(quote: Any, spot: float) -> tuple[float, ...]:
    given = (
        [quote.get(name) for name in _QUOTE] if isinstance(quote, Mapping) else numbers("", quote)
    )
    if len(given) != len(_QUOTE):
        raise InvalidInputError(None, f"must hold {', '.join(_QUOTE)}")
    maturity, strike, volatility = (number(*pair) for pair in zip(_QUOTE, given, strict=True))
    check_range("maturity", maturity, 1e-5, MAX_MATURITY)
    check_range("strike", strike, spot / 1000, spot * 1000)
    check_decimal("implied_volatility", volatility, 0.01, 4.0)
    return maturity, strike, volatility
