"""A table of local volatilities that reprices quotes of implied ones.

Dupire's formula on interpolated quotes gives negative variances on real data. So the table itself
is fitted, one expiry after another, by least squares through Dupire's forward equation, much as in
Andreasen and Huge (2011). The unknowns are the logs of a row's volatilities, so no variance can be
negative. A penalty keeps the row smooth where the quotes hold arbitrage or say nothing.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.errors import LimitError
from ..._core.progress import Progress
from ..._core.types import Array
from ..._markets.dynamics import ANY_SPOT, Dynamics
from ..._numerics.floating import TINY
from .black import black_price, black_vega, implied_deviation
from .dupire import FURTHEST_LOG_STRIKE, STEPS_PER_EXPIRY, ForwardCalls, Smile

LOWEST_VOLATILITY = 0.01
HIGHEST_VOLATILITY = 4.0
_LOG_BOUNDS = math.log(LOWEST_VOLATILITY), math.log(HIGHEST_VOLATILITY)
_INSIDE_BOUNDS = 1e-6  # the search must start strictly inside them
_MOST_SPOTS = 40  # of the table
# In the log. It passes the rounding of single precision, and no listed strikes are this close. The
# penalty divides by the gap between two spots.
_SAME_STRIKE = 1e-6
# Weights against a miss in volatility. More smoothing than this misses the DAX's quotes by over a
# quarter of a point, and less makes a table so rough that prices need finer meshes.
_CURVATURE_PENALTY = 0.02
_SLOPE_PENALTY = 0.001
_LEAST_PRICE = 1e-9  # of the forward: a cheaper option says nothing about its volatility
_PRICE_FLOOR = 1e-4 * _LEAST_PRICE  # is added to prices, so that their logs are finite
_SETTLED = 1e-4  # the search ends once a step lowers the sum of squares by this share
_MAX_EVALUATIONS = 40


class FittedTable(NamedTuple):
    spots: Array
    volatilities: Array  # with the axes (expiry, spot)
    implied: list[Array]  # for each smile, the volatilities that the table gives its quotes


def fit_table(
    dynamics: Dynamics, spot: float, smiles: Sequence[Smile], progress: Progress
) -> FittedTable:
    """`smiles` are in order of maturity. Of `dynamics`, only rates and dividends are used."""
    spots = _table_spots(np.concatenate([smile.strikes for smile in smiles]))
    calls = ForwardCalls(dynamics, spot, smiles, spots)
    rows = []
    implied = []
    for done, smile in enumerate(smiles, start=1):
        row = _fit_row(calls, smile, start=_implied_row(smile, spots))
        calls.advance(row, smile.maturity)
        moneyness = smile.strikes / calls.forward
        (prices,) = calls.out_of_the_money(calls.prices[None], moneyness)
        rows.append(row)
        implied.append(implied_deviation(prices, moneyness) / math.sqrt(smile.maturity))
        progress(done / len(smiles))
    return FittedTable(spots=spots, volatilities=np.exp(rows), implied=implied)


def fit_cost(dynamics: Dynamics, smiles: Sequence[Smile]) -> Cost:
    """Every step, and every quote, carries a slope for each of the table's spots."""
    strikes = np.concatenate([smile.strikes for smile in smiles])
    spots = len(_table_spots(strikes))
    steps = STEPS_PER_EXPIRY * (len(smiles) + 1) + len(dynamics.breakpoints)
    seconds = seconds_for(fit_step_spot=steps * spots, fit_quote_spot=len(strikes) * spots)
    return Cost(seconds=seconds, megabytes=megabytes_for(fit=1, fit_quote=len(strikes)))


def check_forward(dynamics: Dynamics, spot: float) -> None:
    """Refuses a market whose forward leaves the spot further than any mesh would reach."""
    market = dynamics.at(ANY_SPOT)
    log_growths = dynamics.period_lengths * (market.lending_rate - market.dividend_yield)[:, 0]
    forward = np.array(spot)
    for time, log_growth in zip(dynamics.breakpoints[1:].tolist(), log_growths, strict=True):
        forward = forward * math.exp(log_growth)
        for dividend in dynamics.dividends.get(time, ()):
            forward = dividend.after(forward)
        if not math.exp(-FURTHEST_LOG_STRIKE) <= forward / spot <= math.exp(FURTHEST_LOG_STRIKE):
            raise LimitError(
                "market",
                f"takes the forward to {forward:.3g} within {time:.3g} years, too far from the "
                "strikes for a quote to say anything; check the dividends and the rates",
            )


def _table_spots(strikes: Array) -> Array:
    """The strikes, or evenly chosen ones if they are many. Those that all but coincide are one."""
    spots = np.unique(strikes)
    is_apart = np.diff(np.log(spots), prepend=-np.inf) > _SAME_STRIKE
    spots = spots[is_apart]
    if len(spots) > _MOST_SPOTS:
        return np.asarray(np.quantile(spots, np.linspace(0, 1, _MOST_SPOTS)))
    return spots


def _implied_row(smile: Smile, spots: Array) -> Array:
    """The first guess: local volatilities equal to the implied ones."""
    order = np.argsort(smile.strikes)
    logs = np.log(np.interp(spots, smile.strikes[order], smile.volatilities[order]))
    low, high = _LOG_BOUNDS
    return np.asarray(logs.clip(low + _INSIDE_BOUNDS, high - _INSIDE_BOUNDS))


def _fit_row(calls: ForwardCalls, smile: Smile, start: Array) -> Array:
    """The log volatilities, up to this smile's expiry, with the least squared misses and penalty.

    A quote's miss is  log(price / quoted price) * quoted price / vega.  To first order that is the
    miss in implied volatility, and it stays close to it far from the money, where the log of a
    price is nearly linear in the volatility.
    """
    _, forward = calls.march(start, smile.maturity)
    moneyness = smile.strikes / forward
    root = math.sqrt(smile.maturity)
    quoted = black_price(smile.volatilities * root, moneyness)
    vegas = black_vega(smile.volatilities * root, moneyness) * root
    weights = quoted / (vegas + TINY) * (quoted > _LEAST_PRICE)
    penalty = _roughness_penalty(calls.log_spots)

    @lru_cache(maxsize=1)  # SciPy asks for the misses and their slopes in turn, at the same row
    def prices_and_slopes(row: bytes) -> tuple[Array, Array]:
        values, _ = calls.march(np.frombuffer(row), smile.maturity)
        at_quotes = calls.out_of_the_money(values, moneyness)
        return np.maximum(at_quotes[0], 0.0) + _PRICE_FLOOR, at_quotes[1:]

    def misses(row: Array) -> Array:
        prices, _ = prices_and_slopes(row.tobytes())
        return np.concatenate([weights * np.log(prices / (quoted + _PRICE_FLOOR)), penalty @ row])

    def jacobian(row: Array) -> Array:
        prices, slopes = prices_and_slopes(row.tobytes())
        return np.vstack([(weights * slopes / prices).T, penalty])

    fitted = least_squares(
        misses, start, jacobian, _LOG_BOUNDS, ftol=_SETTLED, max_nfev=_MAX_EVALUATIONS
    )
    return np.asarray(fitted.x)


def _roughness_penalty(log_spots: Array) -> Array:
    """The matrix from a row to its weighted curvatures and slopes, per mean gap between spots."""
    slopes = np.diff(np.eye(len(log_spots)), axis=0)
    if len(log_spots) > 1:
        gaps = np.diff(log_spots)
        slopes *= np.mean(gaps) / gaps[:, None]
    return np.vstack([_CURVATURE_PENALTY * np.diff(slopes, axis=0), _SLOPE_PENALTY * slopes])
