"""A table of local volatilities that reprices quotes of implied ones.

Dupire's formula on interpolated quotes gives negative variances on real data. So the table itself
is fitted, one expiry after another, by least squares through Dupire's forward equation. With k the
strike over the forward, and c a call's price over the discounted forward,

    c_t = sigma(t, k * forward)**2 * k**2 * c_kk / 2.

The unknowns are the logs of a row's volatilities, so no variance can be negative. Their slopes are
carried through the same steps, and a penalty on their second differences keeps the row smooth where
the quotes hold arbitrage or say nothing.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg.lapack import dgtsv
from scipy.optimize import least_squares
from scipy.special import ndtr

from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.errors import LimitError
from ..._core.progress import Progress
from ..._core.types import Array
from ..._markets.dividends import Dividend
from ..._markets.dynamics import Dynamics
from ..._numerics import normal
from ..._numerics.differences import difference_weights
from ..._numerics.time_stepping import apply_bands, tr_bdf2

_NODES, _STEPS = 601, 16  # along the strike; and for each expiry
_MOST_SPOTS = 40  # of the table
# In the log. It passes the rounding of single precision, and no listed strikes are this close. The
# penalty divides by the gap between two spots.
_SAME_STRIKE = 1e-6
_BOUNDS = math.log(0.01), math.log(4.0)
# Weights against a miss in volatility. More smoothing than this misses the DAX's quotes by over a
# quarter of a point, and less makes a table so rough that prices need finer meshes.
_BENDING, _SLOPING = 0.02, 0.001
_FURTHEST = 30.0  # in the log: the most that the mesh reaches beyond the strikes
_LEAST_PRICE = 1e-9  # of the forward: a cheaper option says nothing about its volatility


class Smile(NamedTuple):
    """The quotes of one expiry."""

    maturity: float
    strikes: Array
    volatilities: Array


def fit_table(
    dynamics: Dynamics, spot: float, smiles: Sequence[Smile], progress: Progress
) -> tuple[Array, Array, list[Array]]:
    """The table's spots and values, and the implied volatilities that it gives for each smile."""
    spots = _table_spots(np.concatenate([smile.strikes for smile in smiles]))
    calls, rows, implied = _Calls(dynamics, spot, smiles, spots), [], []
    for done, smile in enumerate(smiles, start=1):
        order = np.argsort(smile.strikes)
        start = np.log(np.interp(spots, smile.strikes[order], smile.volatilities[order]))
        rows.append(_fit_row(calls, smile, start.clip(_BOUNDS[0] + 1e-6, _BOUNDS[1] - 1e-6)))
        calls.advance(rows[-1], smile.maturity)
        moneyness = smile.strikes / calls.forward
        prices = calls.out_of_the_money(calls.prices[None], moneyness)[0]
        implied.append(implied_deviation(prices, moneyness) / math.sqrt(smile.maturity))
        progress(done / len(smiles))
    return spots, np.exp(rows), implied


def fit_cost(dynamics: Dynamics, maturities: Array, strikes: Array) -> Cost:
    """Given those of each quote. Every step carries a slope for each of the table's spots."""
    spots = len(_table_spots(strikes))
    steps = _STEPS * (len(np.unique(maturities)) + 1) + len(dynamics.breakpoints)
    seconds = seconds_for(fit_step_spot=steps * spots, fit_quote_spot=len(strikes) * spots)
    return Cost(seconds=seconds, megabytes=megabytes_for(fit=1, fit_quote=len(strikes)))


def check_forward(dynamics: Dynamics, spot: float) -> None:
    """Refuses a market whose forward leaves the spot further than any mesh would reach."""
    at = dynamics.at(np.zeros(1))
    growths = np.diff(dynamics.breakpoints) * (at.lending_rate - at.dividend_yield)[:, 0]
    forward = np.array(spot)
    for time, growth in zip(dynamics.breakpoints[1:].tolist(), growths, strict=True):
        forward = forward * math.exp(growth)
        for dividend in dynamics.dividends.get(time, ()):
            forward = dividend.after(forward)
        if not math.exp(-_FURTHEST) <= forward / spot <= math.exp(_FURTHEST):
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


def _fit_row(calls: "_Calls", smile: Smile, start: Array) -> Array:
    moneyness = smile.strikes / calls.march(start, smile.maturity)[1]
    root = math.sqrt(smile.maturity)
    quoted, vegas = black(smile.volatilities * root, moneyness)
    # The log of a price is nearly linear in the volatility, also far from the money.
    weights = quoted / (vegas * root + 1e-300) * (quoted > _LEAST_PRICE)
    gaps = np.diff(calls.log_spots)
    slopes = np.diff(np.eye(len(start)), axis=0) * (
        np.mean(gaps) / gaps[:, None] if len(gaps) else 1
    )
    penalty = np.vstack([_BENDING * np.diff(slopes, axis=0), _SLOPING * slopes])

    @lru_cache(maxsize=1)
    def prices(row: bytes) -> Array:
        found = calls.out_of_the_money(
            calls.march(np.frombuffer(row), smile.maturity)[0], moneyness
        )
        found[0] = np.maximum(found[0], 0.0) + 1e-4 * _LEAST_PRICE
        return found

    def misses(row: Array) -> Array:
        logs = np.log(prices(row.tobytes())[0] / (quoted + 1e-4 * _LEAST_PRICE))
        return np.concatenate([weights * logs, penalty @ row])

    def jacobian(row: Array) -> Array:
        found = prices(row.tobytes())
        return np.vstack([(weights * found[1:] / found[0]).T, penalty])

    return np.asarray(least_squares(misses, start, jacobian, _BOUNDS, ftol=1e-4, max_nfev=40).x)


class _Calls:
    """The prices c at the last expiry that was fitted."""

    def __init__(
        self, dynamics: Dynamics, spot: float, smiles: Sequence[Smile], spots: Array
    ) -> None:
        self._dynamics, self.log_spots = dynamics, np.log(spots)
        deviations = [smile.volatilities * math.sqrt(smile.maturity) for smile in smiles]
        narrow, wide = min(map(np.median, deviations)), max(map(np.max, deviations))
        reach = min(8 * wide + wide**2, _FURTHEST)
        reach += np.abs(self.log_spots - math.log(spot)).max()
        marks = np.linspace(-1, 1, _NODES) * math.asinh(reach / (2 * narrow))
        self._k = np.exp(2 * narrow * np.sinh(marks))
        self._bends = difference_weights(self._k, 3)[1] * self._k**2 / 2
        self.prices, self.forward, self._time = np.maximum(1 - self._k, 0.0), spot, 0.0
        # The mean of the kink over its cell, so that its error is that of a smooth payoff
        self.prices[_NODES // 2] = (self._k[_NODES // 2 + 1] - self._k[_NODES // 2 - 1]) / 24

    def advance(self, row: Array, maturity: float) -> None:
        values, self.forward = self.march(row, maturity)
        self.prices, self._time = values[0], maturity

    def march(self, row: Array, maturity: float) -> tuple[Array, float]:
        """The prices at a later expiry, above their slopes by the row; and the forward."""
        dynamics, start, forward = self._dynamics, self._time, self.forward
        values = np.vstack([self.prices, np.zeros((len(row), _NODES))])
        times = start + (maturity - start) * np.linspace(
            0, 1, _STEPS * (1 if start else 2) + 1
        ) ** (1.5 if start else 2.5)
        inner = dynamics.breakpoints[
            (start < dynamics.breakpoints) & (dynamics.breakpoints < maturity)
        ]
        at, hats = dynamics.at(np.zeros(1)), np.eye(len(row))
        for earlier, time in pairwise(np.union1d([*times[:-1], maturity], inner).tolist()):
            step = time - earlier
            growth = step * (at.lending_rate - at.dividend_yield).item(
                dynamics.period_of(earlier + step / 2)
            )
            x = np.log(self._k * forward) + growth / 2
            parts = (
                np.array([np.interp(x, self.log_spots, hat) for hat in hats]) * np.exp(row)[:, None]
            )
            volatility = parts.sum(axis=0)
            bands = (self._bends * volatility**2)[:, None]
            before, values[:1] = values[0].copy(), tr_bdf2(bands, values[:1], step)
            # The slopes only guide the search, so an implicit step will do for them.
            bend = apply_bands(self._bends, (before + values[:1]) / 2)
            system = -step * bands[:, 0]
            right = values[1:] + 2 * step * bend * volatility * parts
            values[1:] = dgtsv(system[0, 1:], 1 + system[1], system[2, :-1], right.T)[3].T
            forward *= math.exp(growth)
            for dividend in dynamics.dividends.get(time, ()):
                values, forward = self._after(dividend, values, forward)
        return values, forward

    def out_of_the_money(self, values: Array, moneyness: Array) -> Array:
        found: Array = CubicSpline(self._k, values, axis=1)(moneyness)
        found[0] -= np.maximum(1 - moneyness, 0.0)
        return found

    def _after(self, dividend: Dividend, values: Array, forward: float) -> tuple[Array, float]:
        """The spot becomes  S / 2 + (S - 2 * amount)^+ / 2,  so a call becomes two half calls."""
        if not dividend.amount:
            return values, forward * (1 - (dividend.fraction or 0.0))
        spline, amount = CubicSpline(self._k, values, axis=1), dividend.amount / forward

        def calls(k: Array) -> Array:
            inside = k.clip(self._k[0], self._k[-1])
            found: Array = spline(inside)
            found[0] += np.maximum(inside - k, 0.0)
            return found

        kept = calls(np.array([2 * amount]))
        left = (1 + kept[0, 0]) / 2
        k = self._k * left
        return np.where(
            k < amount, (calls(2 * k) + kept) / 2, calls(k + amount)
        ) / left, forward * left


def black(deviation: Array, moneyness: Array) -> tuple[Array, Array]:
    """The price of the option that is out of the money, over the forward; and its slope."""
    side, d = np.where(moneyness < 1, -1.0, 1.0), -np.log(moneyness) / deviation + deviation / 2
    return side * (ndtr(side * d) - moneyness * ndtr(side * (d - deviation))), normal.density(d)


def implied_deviation(prices: Array, moneyness: Array) -> Array:
    """By bisection, which cannot fail."""
    log = np.full(len(prices), math.log(1e-6))
    for width in 18 * 0.5 ** np.arange(1, 48):
        log += width * (black(np.exp(log + width), moneyness)[0] < prices)
    return np.asarray(np.exp(log))
