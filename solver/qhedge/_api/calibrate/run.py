"""Run a calibration."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..._core.checks import check_price
from ..._core.cost import Cost
from ..._core.errors import InvalidInputError, LimitError, SolveError, inside
from ..._core.inputs import checked_number
from ..._core.progress import Progress, no_progress
from ..._core.types import Array
from ..._core.warnings import QHedgeWarning, warn
from ..._markets.doubts import market_warnings, time_warnings
from ..._markets.dynamics import Dynamics
from ..._markets.horizon import market_until
from ..._markets.market import Market
from ..._markets.term_structures import MAX_TABLE_TIMES, Curve, LocalTable
from ..._models.calibration.chain import Chain, Smile
from ..._models.calibration.fit import fit_cost, fit_table
from ..._models.calibration.opening import opening_of
from ..._models.calibration.parity import (
    Carry,
    ImpliedForward,
    carry_by_maturity,
    implied_forwards,
    implied_yields,
)
from ..._models.calibration.screen import screen
from ..._models.calibration.volatilities import smiles_of
from ..._results.calibration import Calibration, Dropped, Forward
from . import doubts
from .quotes import read_chain

_MOSTLY = 2 / 3  # of the prices. Old quotes in the money can spoil up to half.


def calibrate(
    *,
    spot: float,
    market: Mapping[str, Any],
    quotes: Iterable[Any],
    progress: Progress | None = None,
) -> Calibration:
    """Fit a table of local volatilities to an option chain, flaws and all.

    Quotes are read as European. Placeholders and stale quotes are dropped, each with its reason.

    Args:
        spot: today's price of the stock.
        market: the arguments of a Market, but for the volatility and the drift. Without dividends
            or a yield, calls and puts of one strike imply the yield.
        quotes: mappings, or a DataFrame. Each has a maturity and a strike; and a type, "put" or
            "call", with a bid and an ask or with a price; or else an implied_volatility, which is
            Black's on the forward at the lending rate. A tuple stands for maturity, strike and
            implied_volatility.
        progress: called with the share of the work that is done.

    Returns:
        The table, a market that holds it, and its error at each quote.

    Raises:
        InvalidInputError: if a quote or the market breaks its rules, or no quote can be fitted.
        LimitError: beyond 50,000 quotes or 200 expiries, or if the forward leaves all strikes.
        SolveError: if the fit breaks down. One that only misses its quotes draws a warning.
    """
    return CalibrationPlan(spot, market, quotes).run(progress or no_progress)


class CalibrationPlan:
    """One call of `calibrate`, checked before any work is done."""

    def __init__(self, spot: object, market: Mapping[str, Any], quotes: Any) -> None:
        self._spot = checked_number("spot", spot, check_price)
        self._read = read_chain(quotes, self._spot)
        self._chain = self._read.chain
        if len(self._read.reasons) == len(self._chain.strikes):
            raise _nothing_to_fit(self._read.reasons)
        self._maturities = list(self._chain.by_expiry())
        if len(self._maturities) > MAX_TABLE_TIMES:
            raise LimitError("quotes", f"have more than the limit of {MAX_TABLE_TIMES} expiries")
        has_room = len(self._maturities) < MAX_TABLE_TIMES
        self._opening = opening_of(self._maturities) if has_room else None
        self._arguments = market
        self._dynamics = self._dynamics_of(market)
        self._carries = carry_by_maturity(self._dynamics, self._spot, self._maturities)

    @property
    def cost(self) -> Cost:
        return fit_cost(self._dynamics, self._chain)

    def run(self, progress: Progress) -> Calibration:
        forwards = implied_forwards(self._chain, self._carries)
        arguments = self._with_implied_yield(forwards)
        dynamics = self._dynamics_of(arguments)
        carries = carry_by_maturity(dynamics, self._spot, self._maturities)

        quoted, without_volatility = smiles_of(self._chain, carries)
        _check_prices(self._chain, without_volatility)
        screened = screen(quoted)
        reasons = self._read.reasons | without_volatility | screened.reasons
        if not screened.smiles:
            raise _nothing_to_fit(reasons)

        fitted = fit_table(
            dynamics,
            self._spot,
            smiles=screened.smiles,
            to_reprice=quoted,
            opening=self._opening,
            progress=progress,
        )
        volatilities = np.exp([row.logs for row in fitted.rows])
        if not np.isfinite(volatilities).all():
            raise SolveError("quotes", "made the fit break down")
        table = LocalTable(
            times=[row.time for row in fitted.rows],
            spots=fitted.spots.tolist(),
            values=volatilities.tolist(),
        )
        quoted_volatilities = np.full(len(self._chain.strikes), np.nan)
        errors = quoted_volatilities.copy()
        for smile, implied in zip(quoted, fitted.implied, strict=True):
            quoted_volatilities[smile.indices] = smile.volatilities
            errors[smile.indices] = implied - smile.volatilities

        warn(self._read.warnings)
        warn(self._doubts_of_market(arguments, forwards, carries))
        warn(doubts.of_dropped_quotes(reasons, len(errors)))
        warn(doubts.of_the_fit(screened, table, errors))
        warn(doubts.of_the_short_end(screened.smiles, self._opening))
        return Calibration(
            local_volatility=table,
            errors=_none_for_nan(errors),
            market={**arguments, "local_volatility": table},
            forwards=tuple(Forward(one.maturity, one.forward) for one in forwards),
            dropped=tuple(Dropped(index, reason) for index, reason in sorted(reasons.items())),
            inside_spread=_share_inside_spread(screened.smiles, errors),
            implied_volatilities=_none_for_nan(quoted_volatilities),
        )

    def _dynamics_of(self, arguments: object) -> Dynamics:
        last = self._maturities[-1]
        with inside("market"):
            return Dynamics(market_until(_market_of_rates(arguments), last), last)

    def _with_implied_yield(self, forwards: Sequence[ImpliedForward]) -> Mapping[str, Any]:
        """The market's arguments, with a curve that meets the forwards unless it has its own."""
        if not forwards or _has_dividends(self._arguments):
            return self._arguments
        times = [one.maturity for one in forwards]
        yields = implied_yields(forwards, self._carries).tolist()
        if self._opening:
            yields.insert(0, float(np.interp(self._opening.month, times, yields)))
            times.insert(0, self._opening.time)
        curves = dict(self._arguments.get("curves") or ())
        return {**self._arguments, "curves": curves | {"dividend_yield": Curve(times, yields)}}

    def _doubts_of_market(
        self,
        arguments: Mapping[str, Any],
        forwards: Sequence[ImpliedForward],
        carries: Mapping[float, Carry],
    ) -> Iterator[QHedgeWarning]:
        """`arguments` and `carries` are those of the market with any yield that was implied."""
        yield from market_warnings(_market_of_rates(self._arguments), self._spot)
        yield from time_warnings("quotes", self._maturities)
        yield from doubts.of_missed_forwards(forwards, carries)
        if _has_dividends(self._arguments):
            return
        if forwards:
            yield from doubts.of_implied_yield(arguments["curves"]["dividend_yield"])
        elif np.isfinite(self._chain.prices).any():
            yield doubts.of_unknown_yield()


def _has_dividends(arguments: Mapping[str, Any]) -> bool:
    """Whether a market's arguments say what the stock pays. A yield of 0 does."""
    has_curve = "dividend_yield" in dict(arguments.get("curves") or ())
    has_number = arguments.get("dividend_yield") is not None
    return has_curve or has_number or bool(arguments.get("dividends"))


def _market_of_rates(arguments: object) -> Market:
    """A Market with these rates and dividends. Its volatility and drift are stand-ins."""
    if not isinstance(arguments, Mapping):
        raise InvalidInputError(None, "must map the names of a Market's arguments to values")
    for name in (*arguments, *dict(arguments.get("curves") or ())):
        if name not in Market.__slots__ or name.endswith(("volatility", "drift")):
            raise InvalidInputError(name, "does not apply to a calibration")
    return Market(volatility=1.0, drift=0.0, **arguments)


def _check_prices(chain: Chain, without_volatility: Mapping[int, str]) -> None:
    """If most prices are impossible, the rest are only possible by chance."""
    if len(without_volatility) > _MOSTLY * np.isfinite(chain.prices).sum():
        first = min(without_volatility)
        raise InvalidInputError(
            f"quotes[{first}]",
            f"has no volatility, like most of the prices: {without_volatility[first]}. Check the "
            "spot, and that they are the prices of options on one share",
        )


def _nothing_to_fit(reasons: Mapping[int, str]) -> InvalidInputError:
    first = min(reasons)
    return InvalidInputError(
        f"quotes[{first}]", f"cannot be fitted, and nor can any other quote: {reasons[first]}"
    )


def _none_for_nan(values: Array) -> tuple[float | None, ...]:
    return tuple(None if np.isnan(value) else value for value in values.tolist())


def _share_inside_spread(smiles: Sequence[Smile], errors: Array) -> float | None:
    half_spreads = np.concatenate([smile.half_spreads for smile in smiles])
    misses = np.abs(errors[np.concatenate([smile.indices for smile in smiles])])
    has_spread = half_spreads > 0
    if not has_spread.any():
        return None
    return float(np.mean(misses[has_spread] <= half_spreads[has_spread]))
