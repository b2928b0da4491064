"""A table of local volatilities that reprices quotes of implied ones.

Dupire's formula on interpolated quotes gives negative variances on real data. So the table itself
is fitted by least squares through Dupire's forward equation, much as in Andreasen and Huge (2011).
Its rows, of a volatility for each spot, are fitted in turn, one for each expiry. The unknowns are
their logs, so no variance can be negative. A penalty keeps a row smooth, and like the one before,
where the quotes say little.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.progress import Progress
from ..._core.types import Array
from ..._markets.dynamics import Dynamics
from ..._numerics.floating import TINY
from .black import black_price, black_vega, implied_deviation
from .chain import Chain, Smile
from .dupire import ForwardCalls, steps_between
from .opening import Opening
from .penalty import bends, hats, slopes
from .volatilities import HIGHEST_VOLATILITY, LOWEST_VOLATILITY

_LOG_BOUNDS = math.log(LOWEST_VOLATILITY), math.log(HIGHEST_VOLATILITY)
_INSIDE_BOUNDS = 1e-6  # the search must start strictly inside them
_MOST_SPOTS = 40  # of the table
# In the log. It passes the rounding of single precision, and no listed strikes are this close. The
# penalty divides by the gap between two spots.
_SAME_STRIKE = 1e-6
# The penalty's weights, against a miss in volatility. `benchmarks.chains --weights` varies them.
# On the second difference from one quoted strike to the next. More misses the DAX's quotes by over
# a quarter of a point, and less makes a table so rough that prices need finer meshes.
_BEND_PENALTY = 0.02
_LEAST_BEND_PENALTY = 0.0015  # however close the strikes. More flattens an index's call wing.
_SLOPE_PENALTY = 0.0005  # only enough to settle a row that has one quote
_WING_PENALTY = 0.01  # beyond the quotes: the row levels off, where it would run on to a bound
_CHANGE_PENALTY = 0.002  # less lets the noise between expiries a day apart into the table
_LEVEL_SHARE = 0.5  # of that weight, for the level, which weekends and events really do change
_SECONDARY_WEIGHT = 0.1  # a price in the money also bears errors of the rate, and early exercise
# Neighbouring quotes share their errors, so more than this many are no further evidence. It also
# keeps the balance with the penalty when a chain is thinned.
_INDEPENDENT_QUOTES = 25
_PRICE_FLOOR = 1e-13  # of the forward. It is added to prices, so that their logs are finite.
_SETTLED = 1e-3  # the search ends once a step lowers the sum of squares by this share
_MAX_EVALUATIONS = 40


class Row(NamedTuple):
    """A row of the table, which holds up to its time."""

    time: float
    logs: Array  # of the volatility at each of the table's spots


class FittedTable(NamedTuple):
    spots: Array
    rows: list[Row]
    implied: list[
        Array
    ]  # for each smile to reprice, the volatilities that the table gives its quotes


def fit_table(
    dynamics: Dynamics,
    spot: float,
    *,
    smiles: Sequence[Smile],
    to_reprice: Sequence[Smile],
    opening: Opening | None,
    progress: Progress,
) -> FittedTable:
    """Fits a row to each of `smiles`, and values those `to_reprice`, dropped quotes and all.

    Both are in order of maturity. Of `dynamics`, only rates and dividends are used.
    """
    spots = _table_spots(np.concatenate([smile.strikes for smile in smiles]))
    calls = ForwardCalls(dynamics, spot, smiles, spots)
    rows: list[Row] = []
    if opening:
        month = min(smiles, key=lambda smile: abs(smile.maturity - opening.month))
        rows.append(Row(opening.time, _fit_row(calls, month, previous=None)))
        calls.advance(rows[-1].logs, opening.time)
    for done, smile in enumerate(smiles, start=1):
        rows.append(Row(smile.maturity, _fit_row(calls, smile, rows[-1] if rows else None)))
        calls.advance(rows[-1].logs, smile.maturity)
        progress(done / len(smiles))

    implied = _implied_volatilities(ForwardCalls(dynamics, spot, smiles, spots), rows, to_reprice)
    return FittedTable(spots=spots, rows=rows, implied=implied)


def fit_cost(dynamics: Dynamics, chain: Chain) -> Cost:
    """Every step carries a slope for each of the table's spots."""
    spots = len(_table_spots(chain.strikes))
    times = [0.0, *np.unique(chain.maturities).tolist()]
    steps = sum(map(steps_between, times, times[1:])) + len(dynamics.breakpoints)
    quotes = len(chain.strikes)
    seconds = seconds_for(fit_step=steps, fit_step_spot=steps * spots, fit_quote=quotes)
    return Cost(seconds=seconds, megabytes=megabytes_for(fit=1, fit_quote=quotes))


def _table_spots(strikes: Array) -> Array:
    """The strikes, or evenly chosen ones if they are many. Those that all but coincide are one."""
    spots = np.unique(strikes)
    is_apart = np.diff(np.log(spots), prepend=-np.inf) > _SAME_STRIKE
    spots = spots[is_apart]
    if len(spots) > _MOST_SPOTS:
        return np.asarray(np.quantile(spots, np.linspace(0, 1, _MOST_SPOTS)))
    return spots


def _implied_volatilities(
    calls: ForwardCalls, rows: Sequence[Row], smiles: Sequence[Smile]
) -> list[Array]:
    """Those of the table at each smile's strikes. `calls` are today's. The last row goes on."""
    later_rows = list(rows)
    prices = []
    moneyness = []
    for smile in smiles:
        while len(later_rows) > 1 and later_rows[0].time < smile.maturity:
            row = later_rows.pop(0)
            calls.advance(row.logs, row.time)
        calls.advance(later_rows[0].logs, smile.maturity)
        moneyness.append(smile.strikes / calls.forward)
        prices.append(calls.out_of_the_money(calls.prices[None], moneyness[-1])[0])
    deviations = implied_deviation(np.concatenate(prices), np.concatenate(moneyness))
    by_smile = np.split(deviations, np.cumsum([len(one) for one in prices])[:-1])
    return [one / math.sqrt(smile.maturity) for one, smile in zip(by_smile, smiles, strict=True)]


def _fit_row(calls: ForwardCalls, smile: Smile, previous: Row | None) -> Array:
    """The log volatilities, up to this smile's expiry, with the least squared misses and penalty.

    A quote's miss is  log(price / quoted price) * quoted price / vega.  To first order that is the
    miss in implied volatility, and it stays close to it far from the money, where the log of a
    price is nearly linear in the volatility.
    """
    start = _first_guess(smile, calls.log_spots, previous)
    _, forward = calls.march(start, smile.maturity, with_slopes=False)
    moneyness = smile.strikes / forward
    root = math.sqrt(smile.maturity)
    quoted = black_price(smile.volatilities * root, moneyness)
    vegas = black_vega(smile.volatilities * root, moneyness) * root
    weights = _weights(smile) * quoted / (vegas + TINY)
    penalty, penalty_target = _penalty(smile, calls.log_spots, previous)

    @lru_cache(maxsize=1)  # SciPy asks for the misses and their slopes in turn, at the same row
    def prices_and_slopes(row: bytes) -> tuple[Array, Array]:
        values, _ = calls.march(np.frombuffer(row), smile.maturity, with_slopes=True)
        at_quotes = calls.out_of_the_money(values, moneyness)
        return np.maximum(at_quotes[0], 0.0) + _PRICE_FLOOR, at_quotes[1:]

    def misses(row: Array) -> Array:
        prices, _ = prices_and_slopes(row.tobytes())
        of_quotes = weights * np.log(prices / (quoted + _PRICE_FLOOR))
        return np.concatenate([of_quotes, penalty @ row - penalty_target])

    def jacobian(row: Array) -> Array:
        prices, price_slopes = prices_and_slopes(row.tobytes())
        return np.vstack([(weights * price_slopes / prices).T, penalty])

    fitted = least_squares(
        misses, start, jacobian, _LOG_BOUNDS, ftol=_SETTLED, max_nfev=_MAX_EVALUATIONS
    )
    return np.asarray(fitted.x)


def _first_guess(smile: Smile, log_spots: Array, previous: Row | None) -> Array:
    """The row before; or for the first, local volatilities equal to the implied ones."""
    if previous:
        logs = previous.logs
    else:
        order = np.argsort(smile.strikes)
        logs = np.interp(log_spots, np.log(smile.strikes[order]), np.log(smile.volatilities[order]))
    low, high = _LOG_BOUNDS
    return np.asarray(logs.clip(low + _INSIDE_BOUNDS, high - _INSIDE_BOUNDS))


def _weights(smile: Smile) -> Array:
    """1 for a quote with the usual spread, and about usual / own for one with a wider."""
    spreads = smile.half_spreads
    weights = np.where(smile.is_secondary, _SECONDARY_WEIGHT, 1.0)
    primary = spreads if smile.is_secondary.all() else spreads[~smile.is_secondary]
    if usual := np.median(primary):
        weights *= math.sqrt(2) * usual / np.hypot(spreads, usual)
    worth = np.sum(weights**2)  # so many quotes of weight 1
    return np.asarray(weights * math.sqrt(min(_INDEPENDENT_QUOTES / worth, 1.0)))


def _penalty(smile: Smile, log_spots: Array, previous: Row | None) -> tuple[Array, Array]:
    """A matrix P and a vector t, for the penalty  |P row - t|**2.

    With f the row, and z the spot in deviations from the forward, that is the integral over z of

        (bend weight * f_zz)**2 + (slope weight * f_z)**2 + (change weight * (f - previous f)_z)**2,

    and a term for the change of f at the forward. Over quotes a distance h apart, squared second
    differences add up to h**3 times the integral of f_zz**2; hence the bend weight.
    """
    z = smile.in_deviations(np.exp(log_spots))
    strikes = np.unique(smile.in_deviations(smile.strikes))
    spacing = min(np.diff(strikes).mean(), 1.0) if len(strikes) > 1 else 1.0
    bend_weight = max(_BEND_PENALTY * spacing**1.5, _LEAST_BEND_PENALTY)
    is_wing = (z[1:] <= strikes[0]) | (z[:-1] >= strikes[-1])
    slope_weights = np.where(is_wing, _WING_PENALTY, _SLOPE_PENALTY)
    roughness = np.vstack([bend_weight * bends(z), slope_weights[:, None] * slopes(z)])
    if not previous:
        return roughness, np.zeros(len(roughness))

    # The briefer a row is beside the time before it, the less its quotes can tell about it.
    change_weight = _CHANGE_PENALTY * math.sqrt(previous.time / (smile.maturity - previous.time))
    centre = hats(np.zeros(1), z).T
    change = change_weight * np.vstack([slopes(z), _LEVEL_SHARE * centre])
    target = np.concatenate([np.zeros(len(roughness)), change @ previous.logs])
    return np.vstack([roughness, change]), target
